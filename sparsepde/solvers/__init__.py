"""Linear solvers. They see operators and vectors, never a problem."""

from typing import Any

from .amg import AMG
from .auto import Auto
from .base import SOLVERS, Solver, as_solver
from .direct import Banded, Direct
from .fourier import Fourier, FourierCG
from .krylov import CG, GMRES, BiCGStab
from .multigrid import Multigrid
from .petsc import Petsc
from .prepared import LinearResult, PreparedSolver
from .splittings import Splitting, splitting
from .stationary import SOR, Jacobi, Seidel

__all__ = [
    "AMG",
    "CG",
    "GMRES",
    "SOR",
    "Auto",
    "Banded",
    "BiCGStab",
    "Direct",
    "Fourier",
    "FourierCG",
    "Jacobi",
    "LinearResult",
    "Multigrid",
    "Petsc",
    "PreparedSolver",
    "Seidel",
    "Solver",
    "Splitting",
    "splitting",
]

_TABLE = (Auto, Banded, Direct, CG, BiCGStab, GMRES, Fourier, FourierCG, AMG, Multigrid, Jacobi, Seidel, SOR, Petsc)
SOLVERS.update({solver.name: solver for solver in _TABLE})


def linsolve(A: Any, b: Any, solver: Any = "auto", rtol: float = 1e-8, *, x0: Any = None) -> LinearResult:
    """Solve ``A x = b`` for any SciPy sparse matrix, until ``||b - A x|| <= rtol ||b||``.

    Raises
    ------
    ConvergenceError
        If the iteration fails.
    ProblemError
        If the matrix is singular, or the solver does not apply to it.
    """
    return as_solver(solver).prepare(A).solve(b, x0, rtol)
