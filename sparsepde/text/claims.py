"""What a problem claims of its solution: in an equation, at the start, on a side or in a region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._support.arrays import Array
from .entries import Key
from .formulas.formula import evaluate
from .formulas.tree import ONE, ZERO, Node
from .samples import Points, Samples

NO_MATCH = -1


class Choice:
    """The tests of some pieces or regions, of which the first that holds wins."""

    def __init__(self, tests: Sequence[Node]) -> None:
        self.tests = tests
        self._winners: dict[tuple[tuple[str, float], ...], Array] = {}

    def winners(self, samples: Samples, held: Mapping[str, float]) -> Array:
        """The number of the test that wins at each of the points ``samples.at(held)``, or `NO_MATCH`."""
        place = tuple(held.items())
        if place not in self._winners:
            self._winners[place] = self._first_matches(samples.at(held))
        return self._winners[place]

    def _first_matches(self, points: Points) -> Array:
        winners = np.array(NO_MATCH)
        for rank, test in enumerate(self.tests):
            holds = evaluate(test, points) != 0
            winners = np.where(holds & (winners == NO_MATCH), rank, winners)
        return winners


@dataclass(eq=False)
class Claim:
    """``left = right``, as stated by ``key``. A relation has all its terms on the left, and a value is on the right.

    It holds where the variables in ``at`` have those values and test number ``rank`` of its ``choice`` wins.
    """

    key: Key
    left: Node
    right: Node = ZERO
    at: Mapping[str, float] = field(default_factory=dict)
    choice: Choice = field(default_factory=lambda: Choice([ONE]))
    rank: int = 0

    @property
    def residual(self) -> Node:
        return self.left - self.right


@dataclass(frozen=True)
class Periodicity:
    """That an unknown is the same at both ends of an axis, as stated by ``key``."""

    key: Key
    axis: str
    unknown: str
