"""The formulas of the cycle on one level: Gauss-Seidel colour by colour, down and up."""

import functools

from ....native.flat.operands import Assignment, Kind
from ....native.flat.programs import Program, Stage
from ....operators.stencil import Offset, moved, opposite
from ....text.formulas.tree import Node, total
from .fields import (
    COARSE_CORRECTION,
    COARSE_LOAD,
    CORRECTION,
    LOAD,
    RECIPROCAL,
    ROW_SUM,
    Field,
    Pattern,
    around,
    colour_at,
    colours,
    share,
)

ERROR = Field("error", Kind.SINGLE)
_RESIDUAL = Field("residual", Kind.SINGLE)


class Sweeps:
    """Two forwards from zero, and two in the opposite order, so that the cycle is symmetric.

    The second of each pair finds its data in the cache, and costs less than the iterations that it saves.
    """

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.order = colours(pattern.ndim)
        if len(pattern.stored) == 1 + pattern.ndim:  # With no slanting links, a chessboard has two colours in effect.
            self.order.sort(key=lambda colour: sum(colour) % 2)
        # The others have no residual after a sweep forwards, and a sweep backwards does not read them.
        self.unsettled = [colour for colour in self.order if self._earlier(colour) != pattern.links]

    def _earlier(self, colour: Offset) -> list[Offset]:
        """The links to the colours that come before it."""
        before = self.order[: self.order.index(colour)]
        return [link for link in self.pattern.links if colour_at(moved(colour, link)) in before]

    def pull(self, node: Offset, links: list[Offset], field: Field = CORRECTION) -> Node:
        return total(*(self.pattern.entry(node, link, Kind.SINGLE) * field(moved(node, link)) for link in links))

    def _relaxation(self, colour: Offset, links: list[Offset]) -> Stage:
        return [Assignment(CORRECTION(colour), RECIPROCAL(colour) * (LOAD(colour) - self.pull(colour, links)))]

    def _sweep(self, order: list[Offset]) -> list[Stage]:
        return [self._relaxation(colour, self.pattern.links) for colour in order]

    def _residual(self, colour: Offset) -> Stage:
        """From differences, in which fewer digits cancel."""
        z = CORRECTION(colour)
        rises = {link: CORRECTION(moved(colour, link)) - z for link in self.pattern.links}
        flows = [self.pattern.entry(colour, link, Kind.SINGLE) * rise for link, rise in rises.items()]
        return [Assignment(_RESIDUAL(colour), LOAD(colour) - total(ROW_SUM(colour) * z, *flows))]

    def down(self) -> list[Stage]:
        """From the load to that of the next level."""
        stages = [self._relaxation(colour, self._earlier(colour)) for colour in self.order]
        stages += self._sweep(self.order)
        stages += map(self._residual, self.unsettled)
        nodes = [opposite(way) for colour in self.unsettled for way in around(colour)]
        restricted = total(*(share(node, opposite(node)) * _RESIDUAL(node) for node in nodes))
        return [*stages, [Assignment(COARSE_LOAD(self.pattern.centre), restricted)]]

    def up(self) -> list[Stage]:
        """From the next level's correction to its own."""
        stages: list[Stage] = []
        for colour in self.unsettled:
            shares = [share(colour, way) * COARSE_CORRECTION(moved(colour, way)) for way in around(colour)]
            stages.append([Assignment(CORRECTION(colour), total(CORRECTION(colour), *shares))])
        return stages + 2 * self._sweep(self.order[::-1])


@functools.cache
def down(pattern: Pattern) -> Program:
    return Program(Sweeps(pattern).down(), pattern.ndim)


@functools.cache
def up(pattern: Pattern) -> Program:
    return Program(Sweeps(pattern).up(), pattern.ndim)


@functools.cache
def between_the_coarse_nodes(pattern: Pattern) -> Program:
    """A sweep on the error, with no load, that leaves those as they are."""
    sweeps = Sweeps(pattern)
    stages = []
    for colour in reversed(sweeps.order[1:]):
        stages.append([Assignment(ERROR(colour), -RECIPROCAL(colour) * sweeps.pull(colour, pattern.links, ERROR))])
    return Program(stages, pattern.ndim)
