"""The leaves of the formulas."""

import enum
from typing import NamedTuple

import numpy as np

from ...text.formulas.tree import Node

LANES = 16  # Places that a loop takes at once: a line of the cache, in single precision.


class Kind(enum.IntEnum):
    SINGLE = enum.auto()  # An array in that precision.
    DOUBLE = enum.auto()
    LOCAL = enum.auto()  # An array in double precision that lasts only within its stage.
    NUMBER = enum.auto()  # One for all places, which is given with each run.
    SUM = enum.auto()  # What is assigned to it is added up over all places.


TYPES = {Kind.SINGLE: np.float32, Kind.DOUBLE: np.float64}  # The kinds that are arrays of the caller's.


class Operand(NamedTuple):
    """``offset`` leads from the place that is worked on to the one that is meant, by axis."""

    kind: Kind
    key: str
    offset: tuple[int, ...] = ()

    @property
    def leaf(self) -> Node:
        return Node("name", value=self)


class Assignment(NamedTuple):
    target: Node
    formula: Node


def operands_in(tree: Node) -> list[Operand]:
    return [node.value for node in tree.walk() if node.is_name]
