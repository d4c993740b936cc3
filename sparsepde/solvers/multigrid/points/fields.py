"""What a level holds, as leaves of formulas. `layout` explains positions and colours."""

import functools
import itertools
from typing import NamedTuple

from ....native.flat.operands import Kind, Operand
from ....operators.stencil import Offset, moved, opposite
from ....text.formulas.tree import ONE, Node


def colours(ndim: int) -> list[Offset]:
    return list(itertools.product((0, 1), repeat=ndim))


def colour_at(position: Offset) -> Offset:
    return tuple(place % 2 for place in position)


def around(position: Offset) -> list[Offset]:
    """The offsets from a node to the coarse ones that have a share in it."""
    return list(itertools.product(*((-1, 1) if parity else (0,) for parity in colour_at(position))))


class Field(NamedTuple):
    """A number at each node, in an array for each colour. Called with a position, it gives the number there."""

    name: str
    kind: Kind

    def __call__(self, position: Offset) -> Node:
        cell = tuple(place // 2 for place in position)
        return Operand(self.kind, self.key(colour_at(position)), cell).leaf

    def key(self, colour: Offset) -> str:
        return _key(self, colour)


@functools.cache
def _key(field: Field, colour: Offset) -> str:
    return f"{field.name}, {field.kind.name} at {colour}"


LOAD = Field("load", Kind.SINGLE)
CORRECTION = Field("correction", Kind.SINGLE)
RECIPROCAL = Field("reciprocal of the diagonal", Kind.SINGLE)
ROW_SUM = Field("row sum", Kind.SINGLE)

# These have only the coarse nodes.
COARSE_LOAD = Field("coarse load", Kind.SINGLE)
COARSE_CORRECTION = Field("coarse correction", Kind.SINGLE)


def coarse_diagonal(offset: Offset) -> Field:
    return Field(f"coarse diagonal {offset}", Kind.DOUBLE)


def diagonal(offset: Offset, kind: Kind = Kind.DOUBLE) -> Field:
    return Field(f"diagonal {offset}", kind)


def shares(to_coarse: Offset) -> Field:
    return Field(f"share of {to_coarse}", Kind.SINGLE)


def share(position: Offset, to_coarse: Offset) -> Node:
    """The entry of the interpolation."""
    if not any(to_coarse):
        return ONE
    return shares(to_coarse)(position)


class Pattern(NamedTuple):
    """A symmetric stencil's centre, and the offsets after it. Only their diagonals are stored."""

    stored: tuple[Offset, ...]

    @classmethod
    def full(cls, ndim: int) -> "Pattern":
        return cls(tuple(offset for offset in itertools.product((-1, 0, 1), repeat=ndim) if offset >= (0,) * ndim))

    @property
    def centre(self) -> Offset:
        return self.stored[0]

    @property
    def ndim(self) -> int:
        return len(self.centre)

    @property
    def links(self) -> list[Offset]:
        return sorted([*self.stored[1:], *map(opposite, self.stored[1:])])

    @property
    def offsets(self) -> list[Offset]:
        return [self.centre, *self.links]

    def entry(self, position: Offset, offset: Offset, kind: Kind = Kind.DOUBLE) -> Node:
        """In the row of the node at that position."""
        if offset < self.centre:
            return diagonal(opposite(offset), kind)(moved(position, offset))
        return diagonal(offset, kind)(position)
