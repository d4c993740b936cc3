"""What a system may have that not every scheme can take."""

from enum import Enum


class Feature(Enum):
    """Each is independent of the others. The value is how a refusal names it."""

    NONLINEAR = "a nonlinear problem"
    MIXED_DERIVATIVES = "mixed derivatives"
    FOURTH_ORDER = "order=4"
    GENERAL = "the general form, which Equations and most problems of order 4 to 8 have"
    LIMITED = 'advection="limited"'
    SHAPED = "a shaped body"
    DISTRIBUTED = "a distributed run"
