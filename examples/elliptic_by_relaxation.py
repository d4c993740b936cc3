"""An elliptic problem by Jacobi, Seidel and SOR, with the classical start and stop."""

import sparsepde as spd
from sparsepde import gallery, solvers

classical = {"start": "interpolate", "eps": 1e-3}
for solver in (solvers.Jacobi(**classical), solvers.Seidel(**classical), solvers.SOR(omega=1.5, **classical)):
    solution = spd.solve(gallery.stationary_elliptic(), n=10, solver=solver)
    print(f"{solver.name:7} {solution.iterations} iterations, error {solution.error():.2e}")
