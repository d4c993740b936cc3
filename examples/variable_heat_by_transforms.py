"""u_t = div(k grad u) by backward Euler: a banded solve in 1D, and the sine-transform iteration in 2D."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import sparsepde as spd

plate = spd.gallery.variable_heat()  # k = 1 + 4 x y
rod = replace(plate, domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), diffusion="1 + 4 x", initial="4 x (1 - x)")
options = {"steps": 10, "scheme": "implicit"}

cooling = spd.solve(rod, n=64, save_at=np.linspace(0, rod.t_end, 6), **options)
print("1D:", cooling)

print("\n2D: iterations in each step")
print(f"{'n':>4} {'constant k':>11} {'B at mid-range':>15} {'B at a corner':>14} {'fourier-cg':>11}")
runs = [
    (replace(plate, diffusion=3), "fourier"),
    (plate, "fourier"),
    (plate, spd.solvers.Fourier(k=1)),
    (plate, "fourier-cg"),
]
counts = {}
for n in (16, 32, 64, 128):
    counts[n] = [spd.solve(problem, n=n, solver=solver, **options).iterations / 10 for problem, solver in runs]
    print(f"{n:4}", *(f"{count:{width}.1f}" for count, width in zip(counts[n], (11, 15, 14, 11), strict=True)))

figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4.2), layout="constrained")
spd.plotting.slices(cooling, left)
spd.solve(plate, n=64, **options).plot(right)
figure.savefig("variable_heat.png")
