"""Time schemes. Each hands out the sparse matrices of its stages."""

from .base import BUILT_IN, SCHEMES, Scheme
from .bdf2 import BDF2
from .box import Box
from .central import FTCS, MacCormack, TransportLeapfrog
from .dufort_frankel import DuFortFrankel
from .esdirk import ESDIRK4
from .for_odes import ETDRK4, RK23, RK45, ROCK4, Rodas5P
from .limited import MC, WENO5, Godunov, Minmod, Superbee, VanLeer
from .rational import Rational5
from .splitting import ADI, FractionalSteps
from .stage import Stage
from .theta import CrankNicolson, Explicit, Implicit, Theta
from .transport import BeamWarming, Fromm, ImplicitUpwind, LaxFriedrichs, LaxWendroff, OneSided3, Quickest, Upwind
from .trbdf2 import TRBDF2
from .waves import Leapfrog, Newmark

__all__ = [
    "ADI",
    "BDF2",
    "Box",
    "FTCS",
    "MacCormack",
    "TransportLeapfrog",
    "DuFortFrankel",
    "BeamWarming",
    "Fromm",
    "LaxFriedrichs",
    "ESDIRK4",
    "ETDRK4",
    "RK23",
    "RK45",
    "ROCK4",
    "TRBDF2",
    "CrankNicolson",
    "Explicit",
    "FractionalSteps",
    "Implicit",
    "ImplicitUpwind",
    "LaxWendroff",
    "Leapfrog",
    "Newmark",
    "OneSided3",
    "Quickest",
    "Rational5",
    "Rodas5P",
    "Scheme",
    "Stage",
    "Theta",
    "Upwind",
    "MC",
    "WENO5",
    "Godunov",
    "Minmod",
    "Superbee",
    "VanLeer",
]

# The first scheme for each kind of problem is its default.
_TABLE = (
    *(TRBDF2, Explicit, Implicit, CrankNicolson, ADI, FractionalSteps, Rational5, BDF2, DuFortFrankel),
    *(Leapfrog, Newmark),
    *(Quickest, Upwind, ImplicitUpwind, LaxWendroff, OneSided3),
    *(LaxFriedrichs, BeamWarming, Fromm, MacCormack, Box, TransportLeapfrog, FTCS),
    *(MC, Minmod, VanLeer, Superbee, WENO5, Godunov),
    *(ESDIRK4, RK23, RK45, ROCK4, ETDRK4, Rodas5P),
)
BUILT_IN.extend(_TABLE)
for _scheme in _TABLE:
    SCHEMES.setdefault(_scheme.name, _scheme)
