"""u_xx + u_yy = -2 u_x - 3 u by the iterations of Jacobi and Seidel and by over-relaxation."""

import matplotlib.pyplot as plt
import numpy as np

import sparsepde as spd
from sparsepde import solvers

problem = spd.gallery.stationary_elliptic()
A = spd.discretize(problem, n=10).matrix
print(f"Jacobi's spectral radius: {solvers.splitting(A, 'jacobi').spectral_radius():.6f}")
print(f"Best omega: {solvers.splitting(A, 'sor').omega:.4f}\n")

plt.style.use("tableau-colorblind10")
figure, ((top_left, top_right), bottom) = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
classical = {"start": "interpolate", "eps": 1e-3}
print("The classical start and stop, at 10 intervals. A small change is not a small error:")
runs = {}
for solver in (solvers.Jacobi(**classical), solvers.Seidel(**classical), solvers.SOR(omega=1.5, **classical), "sor"):
    name = getattr(solver, "name", "converged")
    runs[name] = solution = spd.solve(problem, n=10, solver=solver)
    print(f"  {name:9} {solution.iterations} iterations, error {solution.error():.2e}")
    top_right.semilogy(solution.grid.coords[0][1:-1], solution.error_along("x")[1:-1], "o-", label=name)
top_right.set(xlabel="x", ylabel="largest error over y")
top_right.legend()
spd.plotting.slices(runs["converged"], top_left, y=np.pi / 20 * np.array([1, 4, 7]))

sizes = [10, 20, 40, 80]
together = spd.convergence(problem, n=sizes)
print(f"\nBoth steps refined\n{together}")
alone = [spd.convergence(problem, n=[(n, 40)[::order] for n in sizes]) for order in (1, -1)]
for ax, study in zip(bottom, alone, strict=True):
    print(f"\n{study.refined} alone\n{study}")
    study.plot(ax)
figure.savefig("elliptic_by_relaxation.png")
