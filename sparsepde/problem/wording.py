"""What the text of a problem called things."""

from collections.abc import Mapping
from typing import NamedTuple

from ..mesh.grid import FrozenMapping
from ..mesh.stretching import Stretching
from ..text.formulas.tree import Node
from .coefficients import Coefficient

UNKNOWN = "u"  # What the coefficients of the scalar classes call it, and the name that it has if none is given.


class Wording(NamedTuple):
    """``parameters`` are by their plain spelling, and their trees may name the ``arrays``.

    ``stretchings`` are those of the axes that the text grades.
    """

    unknowns: tuple[str, ...]
    parameters: Mapping[str, Node]
    arrays: Mapping[str, Coefficient]
    stretchings: Mapping[str, Stretching] = FrozenMapping({})
