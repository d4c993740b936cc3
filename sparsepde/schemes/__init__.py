"""Time schemes. Each hands out the sparse matrices of its stages."""

from .base import SCHEMES, Scheme, Stage
from .splitting import ADI, FractionalSteps
from .theta import CrankNicolson, Explicit, Implicit, Theta
from .trbdf2 import TRBDF2

__all__ = [
    "ADI",
    "TRBDF2",
    "CrankNicolson",
    "Explicit",
    "FractionalSteps",
    "Implicit",
    "Scheme",
    "Stage",
    "Theta",
]

# The first scheme for each kind of problem is its default.
_TABLE = (TRBDF2, Explicit, Implicit, CrankNicolson, ADI, FractionalSteps)
SCHEMES.update({scheme.name: scheme for scheme in _TABLE})
