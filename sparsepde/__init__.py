"""Finite-difference PDEs in which every scheme is an explicit sparse operator."""

from . import operators, schemes, solvers
from .assembly import System, discretize
from .boundary import Dirichlet, Flux, Neumann, Periodic, Robin, Unbounded
from .errors import AccuracyWarning, ConvergenceError, ProblemError, SparsePDEError, StabilityError
from .grid import Grid
from .problems import Elliptic, Parabolic, Transport, Wave
from .running import solve
from .solution import Solution
from .solvers import linsolve
from .studies.stability import stability

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "ConvergenceError",
    "Dirichlet",
    "Elliptic",
    "Flux",
    "Grid",
    "Neumann",
    "Parabolic",
    "Periodic",
    "ProblemError",
    "Robin",
    "Solution",
    "SparsePDEError",
    "StabilityError",
    "System",
    "Transport",
    "Unbounded",
    "Wave",
    "discretize",
    "linsolve",
    "operators",
    "schemes",
    "solve",
    "solvers",
    "stability",
]
