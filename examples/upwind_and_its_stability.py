"""u_t + u_x = 0 on the whole line by the upwind scheme: its error, its spectrum and its maximum principle."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import sparsepde as spd

problem, h = spd.gallery.cauchy_transport(), 0.1
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")

solution = spd.solve(problem, n=10, dt=0.5 * h, scheme="upwind", save_at=[0, 0.5, 1])
print(f"Error at Courant 0.5: {solution.error():.6f}. The theory gives h t (1 - g) = {h * 0.5:.6f}.\n")
spd.plotting.slices(solution, left)

study = spd.convergence(problem, n=[10, 20, 40, 80], steps=[20, 40, 80, 160], scheme="upwind")
print(study)

reports = {g: spd.stability(problem, n=10, dt=g * h, scheme="upwind") for g in (0.25, 0.5, 1, 1.2)}
for g, report in reports.items():
    print(f"\nCourant {g}: {report}")
    report.plot(middle)

# A parabola holds no short waves to grow, so show the blow-up on a step.
step = replace(
    problem, initial=lambda x: np.where(x < 0.1, 1, 0), exact=lambda x, t: np.where(x - t < 0.1, 1, 0), t_end=0.3
)
spd.plotting.slices(spd.solve(step, n=40, dt=1.2 / 40, scheme="upwind", check_stability=False), right)
right.set_title("Courant 1.2, unchecked")
figure.savefig("upwind.png")
