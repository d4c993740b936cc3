"""Finite-difference PDEs in which every scheme is an explicit sparse operator."""

from . import gallery, operators, plotting, schemes, solvers
from .assembly import System, discretize
from .boundary import Dirichlet, Flux, Neumann, Periodic, Robin, Unbounded
from .errors import AccuracyWarning, ConvergenceError, Interrupted, ProblemError, SparsePDEError, StabilityError
from .grid import Grid
from .io.matrices import load_matrix, save_matrix
from .problems import Elliptic, Parabolic, Transport, Wave
from .running import march, solve
from .solution import Solution, load_solution
from .solvers import linsolve
from .studies.comparison import compare_solvers
from .studies.convergence import convergence
from .studies.stability import stability

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "ConvergenceError",
    "Dirichlet",
    "Elliptic",
    "Flux",
    "Grid",
    "Interrupted",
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
    "compare_solvers",
    "convergence",
    "discretize",
    "gallery",
    "linsolve",
    "load_matrix",
    "load_solution",
    "march",
    "operators",
    "plotting",
    "save_matrix",
    "schemes",
    "solve",
    "solvers",
    "stability",
]
