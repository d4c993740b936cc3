"""Changing to a costlier cycle during a solve, once it is clear that it will pay.

The matrix does not tell beforehand: conjugate gradients get over many lost conductors in a few iterations if they are
alike, and algebraic levels are costly.
"""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..._support.arrays import Array
from ...errors import NotApplicableError
from ...operators.base import Operator
from ..iterations import Inverse, Iteration, Norms

# All in iterations with the plain cycle.
_FEWEST_WATCHED = 4  # A rate from fewer means little.
_WATCHED_FOR_ALL = 35  # Before all the nodes are handed over: a mistake costs most there, and the rate often improves.
_COST_FOR_ALL = 100  # Of the algebraic levels. It falls about as the root of the share of the nodes that they take.
_LEAST_SAVING = 15  # For less, the levels are not even looked at.
_FOR_A_DIGIT = 2  # What a sound cycle needs.


class Cycle(Protocol):
    """It ``is_watched`` if there is a change that may help it."""

    is_watched: bool

    def __call__(self, r: Array, scratch: Array | None = None) -> Array: ...

    def next_change(self) -> "Change": ...


class Change(NamedTuple):
    """The iterations that are watched before it, what it costs in iterations, and what makes the new cycle."""

    watched: float
    cost: float
    made: Callable[[], Cycle]


def algebraic_change(share_of_nodes: float, made: Callable[[], Cycle]) -> Change:
    return Change(_WATCHED_FOR_ALL * share_of_nodes, _COST_FOR_ALL * math.sqrt(share_of_nodes), made)


class Rescue:
    """An iteration that watches its own rate, and changes ``cycle`` for this solve and all later ones."""

    def __init__(self, cycle: Cycle, iteration_with: Callable[[Cycle], Iteration]) -> None:
        self.cycle = cycle
        self._iteration_with = iteration_with
        self._iteration = iteration_with(cycle)
        self._change: Change | None = None  # It is looked for only when needed.

    def inverse(self, r: Array, scratch: Array | None = None) -> Array:
        return self.cycle(r, scratch)

    def __call__(self, A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
        while True:
            norms = []
            with contextlib.closing(self._iteration(A, M, b, x, r, target)) as iteration:
                for norm in iteration:
                    yield norm
                    norms.append(norm)
                    if self._pays(norms, target):
                        break
                else:
                    return
            self._make_the_change()
            A.apply(x, -1.0, b, out=r)

    def _pays(self, norms: list[float], target: float) -> bool:
        if not self.cycle.is_watched or len(norms) < _FEWEST_WATCHED:
            return False
        saving = _expected_saving(norms, target)
        if saving < _LEAST_SAVING:
            return False
        if self._change is None:
            self._change = self.cycle.next_change()
        return len(norms) >= self._change.watched and saving > self._change.cost

    def _make_the_change(self) -> None:
        assert self._change is not None
        try:
            self.cycle = self._change.made()
        except (NotApplicableError, MemoryError):  # The present cycle may still get there.
            self.cycle.is_watched = False
        self._change = None
        self._iteration = self._iteration_with(self.cycle)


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
