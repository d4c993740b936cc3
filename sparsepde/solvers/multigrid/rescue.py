"""Changing to algebraic levels during a solve, once it is clear that they will pay.

The matrix does not tell beforehand: conjugate gradients get over many lost conductors in a few iterations if they are
alike, and algebraic levels are costly.
"""

import math
from collections.abc import Iterator

from ..._support.arrays import Array
from ...errors import NotApplicableError
from ...operators.base import Operator
from ..iterations import Inverse, Iteration
from .cycle import VCycle

# All in iterations with the plain cycle.
_FEWEST_WATCHED = 4  # A rate from fewer means little.
_WATCHED_FOR_ALL = 35  # Before all the nodes are handed over: a mistake costs most there, and the rate often improves.
_COST_FOR_ALL = 100  # Of the algebraic levels. It falls about as the root of the share of the nodes that they take.
_LEAST_SAVING = 15  # For less, the levels are not even looked at.
_FOR_A_DIGIT = 2  # What a sound cycle needs.


class Rescue:
    """An iteration that watches its own rate, and changes ``cycle`` for this solve and all later ones."""

    def __init__(self, iteration: Iteration, cycle: VCycle) -> None:
        self._iteration = iteration
        self._cycle = cycle
        self._depth: int | None = None  # From which level on to hand over next. It is looked for only when needed.
        self._has_options = bool(cycle.levels)

    def __call__(self, A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Iterator[float]:
        while True:
            norms = []
            for norm in self._iteration(A, M, b, x, r, target):
                yield norm
                norms.append(norm)
                if self._pays(norms, target):
                    break
            else:
                return
            self._hand_over()
            A.apply(x, -1.0, b, out=r)

    def _pays(self, norms: list[float], target: float) -> bool:
        if not self._has_options or len(norms) < _FEWEST_WATCHED:
            return False
        saving = _expected_saving(norms, target)
        if saving < _LEAST_SAVING:
            return False
        if self._depth is None:
            self._depth = self._cycle.first_failing_level()
        share = self._cycle.share_of_nodes(self._depth)
        return len(norms) >= _WATCHED_FOR_ALL * share and saving > _COST_FOR_ALL * math.sqrt(share)

    def _hand_over(self) -> None:
        assert self._depth is not None
        try:
            self._cycle.hand_over(self._depth)
        except (NotApplicableError, MemoryError):  # The plain cycle may still get there.
            self._has_options = False
        if self._depth == 0:
            self._has_options = False
        self._depth = 0


def _expected_saving(norms: list[float], target: float) -> float:
    """The iterations to come at the rate of the later half so far, beyond those that a sound cycle would need.

    The residual jumps up and down, so only its records count.
    """
    later = len(norms) // 2
    before = min(norms[:-later])
    now = min(norms)
    if not 0 < target < now:
        return 0
    gained = math.log10(before / now)
    if not gained > 0:
        return math.inf
    return math.log10(now / target) * (later / gained - _FOR_A_DIGIT)
