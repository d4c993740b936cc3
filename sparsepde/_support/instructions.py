"""What `kernels.programs` can do to a block of numbers. ``x, y, z, w`` are its operands, and ``a, b`` its weights."""

from enum import IntEnum, auto

BLOCK = 256  # Numbers. The blocks that a flux has in use at once then stay in the first cache.
MOST_OPERANDS = 4


class Operation(IntEnum):
    MIX = auto()  # a x + b y
    PRODUCT = auto()  # a x y
    ADD_PRODUCT = auto()  # a x y + b z
    RECIPROCAL = auto()
    LEAST = auto()
    GREATEST = auto()
    LESS = auto()
    LESS_OR_EQUAL = auto()
    CHOICE = auto()  # y if x else z
    MAGNITUDE = auto()
    ROOT = auto()
    POWER = auto()
    MINMOD = auto()
    VAN_LEER = auto()
    MONOTONISED_CENTRAL = auto()
    SUPERBEE = auto()
    WENO5 = auto()
