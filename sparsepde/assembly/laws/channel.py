"""The side of a flow such as shallow water, where one of the depth and the discharge is given.

The other must follow from the wave that comes in. Left to the balance of its half cell, it can drift until no wave
leaves through the side, and then nothing brings it back.
"""

from collections.abc import Callable

from ...text.formulas.tree import ZERO, Node, call, number
from .board import shared
from .placing import Placing, Spot

_REFINEMENTS = 4  # Of the speed of the wave, which depends on the state that it leaves behind.


class Channel:
    """``speeds`` gives the slowest and the fastest inward speed at a spot."""

    def __init__(self, placing: Placing, d: int, inward: int, speeds: Callable[[Spot], tuple[Node, Node]]) -> None:
        self.law = law = placing.law
        self.placing = placing
        self.inward = number(inward)
        self.speeds = speeds
        self.passengers = law.passengers(d)
        self.core = [k for k in range(law.count) if k not in self.passengers]
        self.applies = len(self.core) == 2 and law.density in self.core
        if self.applies:
            self.depth, self.discharge = sorted(self.core, key=lambda k: k != law.density)
            self.applies = law.fluxes[d][self.depth] == law.stored[self.discharge]

    def behind_the_wave(self, own: Spot, stored: list[Node], wanted: list[Node], held: list[Node]) -> list[Node]:
        """A given discharge keeps the balance of the depth, and so the mass, for as long as some wave leaves."""
        depth = self.depth
        discharge = self.discharge
        slowest, _ = self.speeds(self.placing.holding(own, wanted))
        finds_discharge = call(">", held[depth], held[discharge])
        finds_depth = call("and", call(">", held[discharge], held[depth]), call(">", slowest, ZERO))

        found = list(stored)
        for _ in range(_REFINEMENTS):
            _, speed = self.speeds(own.towards(self.placing.holding(own, found), number(0.5)))
            enters = call(">", speed, ZERO)
            speed = shared(self.inward * speed)  # By the jump condition, the discharge changes so much faster.
            found = list(wanted)
            for k, test, change in (
                (discharge, finds_discharge, speed * shared(wanted[depth] - stored[depth])),
                (depth, finds_depth, shared(wanted[discharge] - stored[discharge]) / speed),
            ):
                found[k] = call("where", call("and", test, enters), stored[k] + change, wanted[k])
        for k in self.passengers:
            is_as_it_was = call("or", held[k], call("==", found[depth], stored[depth]))
            found[k] = call("where", is_as_it_was, wanted[k], found[depth] * own.primitives[k])
        return found
