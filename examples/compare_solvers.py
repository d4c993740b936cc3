"""Every linear solver on one problem, and how the cost of the fast ones grows."""

import matplotlib.pyplot as plt
import numpy as np

import sparsepde as spd

problem = spd.Elliptic(
    domain={"x": (0, 1), "y": (0, 1)},
    diffusion=lambda x, y: 1 + 9 * x * y,
    source=lambda x, y: np.exp(x - 2 * y),
    boundary=spd.Dirichlet(0),
)
everyone = spd.compare_solvers(problem, n=48)
print(everyone, end="\n\n")
growth = spd.compare_solvers(problem, n=[32, 64, 128, 256], solvers=["direct", "cg", "amg", "fourier-cg"])
print(growth)

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained", width_ratios=[1.2, 1])
everyone.plot(left)
growth.plot(right)
figure.savefig("compare_solvers.png")
