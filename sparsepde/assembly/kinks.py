"""Keeping the unknowns from leaping over a whole piece of a formula, such as the range in which a solid melts.

The Jacobian on neither side knows of that piece, so Newton's method would go to and fro over it.
"""

from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from ..text.formulas.formula import Formula
from ..text.formulas.means import switches
from ..text.formulas.tree import Node
from .ways import Way

_SAME = 1e-12  # Kinks nearer than this share of the way are one.


class Kinks:
    def __init__(self, parts: Sequence[Node], unknowns: tuple[str, ...]) -> None:
        found = dict.fromkeys(switch for part in parts for switch in switches(part, unknowns))
        self._switches = [Formula(switch) for switch in found]

    def __bool__(self) -> bool:
        return len(self._switches) > 1

    def shares(self, way: Way) -> Array:
        """Of its way, by node. One that would pass two kinks stops halfway between the first and the second."""
        is_passed = np.array([way.changes_sign(switch) for switch in self._switches])
        leaps = is_passed.sum(axis=0) > 1
        places = np.full(is_passed.shape, np.inf)
        for switch, place, passes in zip(self._switches, places, is_passed & leaps, strict=True):
            if passes.any():
                place[passes] = way.share_at_zero(switch, np.nonzero(passes))
        first = places.min(axis=0)
        second = np.where(places > first + _SAME, places, np.inf).min(axis=0)
        return np.minimum((first + second) / 2, 1)
