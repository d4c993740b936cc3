"""Pictures. Each function draws on the axes that it is given, or on new ones, and returns them.

matplotlib is loaded on first use, and no display is needed.
"""

from .analysis import amplification, convergence, cost, residuals
from .animation import animate
from .fields import comparison, field, modes, slices, space_time
from .matrices import sparsity, spectrum
from .schemes import profiles
from .step_errors import dispersion

__all__ = [
    "amplification",
    "animate",
    "comparison",
    "convergence",
    "cost",
    "dispersion",
    "field",
    "modes",
    "profiles",
    "residuals",
    "slices",
    "space_time",
    "sparsity",
    "spectrum",
]
