"""The fields and the coefficients of a tiled formula, laid out for `native.lines`."""

import math

import numpy as np

from ..._support.arrays import Array
from ..._support.threaded import fill
from ...errors import NotApplicableError
from ...native import BYTES, LANES
from ...native.lines import Earlier, Entry, Layout, Neighbour, OfTheStep, Source, Triple
from ...operators.stencil import Offset
from ...text.formulas.tree import ONE, ZERO, Node, name

EARLIER = name("earlier")
AMPLITUDE = name("amplitude")


def real(values: Array | float) -> Array:
    if np.iscomplexobj(values):
        raise NotApplicableError("Tiled steps take no complex values.")
    return np.asarray(values)


def in_3d(by_axis: tuple[int, ...], filler: int) -> Triple:
    """A 2D grid has one line in each plane."""
    if len(by_axis) == 2:
        return by_axis[0], filler, by_axis[1]
    first, second, third = by_axis
    return first, second, third


class Fields:
    """Two fields, as the rows of one array. Their margins are zero, and each line starts a line of the cache."""

    def __init__(self, box: tuple[int, ...], periodic: tuple[bool, ...], reach: tuple[int, ...]) -> None:
        self.box = box
        planes, lines, nodes = in_3d(box, 1)
        margins = in_3d(reach, 0)
        line = LANES * (math.ceil(nodes / LANES) + 1 + periodic[-1])
        plane = line * (lines + margins[1])
        wraps = tuple(map(bool, in_3d(periodic, False)))
        self.layout = Layout((planes, lines, nodes), (plane, line, 1), wraps, margins)
        self.first = margins[0] * plane + margins[1] * line + LANES
        self.length = 2 * self.first + planes * plane

    def new(self, count: int = 2) -> Array:
        memory = np.zeros(count * self.length + LANES)
        start = -(memory.ctypes.data // BYTES) % LANES
        return memory[start : start + count * self.length].reshape(count, -1)

    def copied(self, fields: Array) -> Array:
        copy = self.new()
        for new, old in zip(copy, fields, strict=True):
            fill(new, old)
        return copy

    def address(self, field: Array) -> int:
        return field.ctypes.data + BYTES * self.first

    def nodes(self, field: Array, margin: int = 0) -> Array:
        """A view in the shape of the box, with so many ghosts at each end of a line."""
        planes, lines, nodes = self.layout.box
        strides = [BYTES * stride for stride in self.layout.strides]
        view = np.lib.stride_tricks.as_strided(
            field[self.first - margin :], (planes, lines, nodes + 2 * margin), strides
        )
        return view.reshape(*self.box[:-1], -1)

    def put(self, field: Array, values: Array) -> None:
        fill(self.nodes(field), values)
        if self.layout.periodic[2]:
            reach = self.layout.reach[2]
            ghosts = np.r_[-reach:0, self.box[-1] : self.box[-1] + reach]
            self.nodes(field, reach)[..., reach + ghosts] = self.nodes(field)[..., ghosts % self.box[-1]]


class Operands:
    """Gives the names by which a formula reads them. Equal numbers share one."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {EARLIER.value: Earlier(), AMPLITUDE.value: OfTheStep()}
        self.arrays: list[Array] = []
        self._numbers: dict[float, Node] = {0: ZERO, 1: ONE}

    def copy(self) -> "Operands":
        other = Operands()
        other.sources |= self.sources
        other.arrays += self.arrays
        return other

    def neighbour(self, offset: Offset) -> Node:
        return self._named(f"u{offset}", Neighbour(in_3d(offset, 0)))

    def of(self, values: Array | float) -> Node:
        """A number or a compact array."""
        if np.size(values) > 1:
            return self.entry(self.kept(np.asarray(values)))
        number = real(values).item()
        if number not in self._numbers:
            self._numbers[number] = self.entry(self.kept(np.full((1, 1), float(number))))
        return self._numbers[number]

    def kept(self, values: Array, function: np.ufunc = np.positive) -> int:
        """The number of a new array, after which a last vector finds room."""
        array = np.zeros(values.size + LANES)[: values.size].reshape(values.shape)
        fill(array, real(values), function)
        self.arrays.append(array)
        return len(self.arrays) - 1

    def entry(self, number: int, shift: int = 0) -> Node:
        array = self.arrays[number]
        strides = tuple(stride // BYTES * (size > 1) for stride, size in zip(array.strides, array.shape, strict=True))
        return self._named(f"array {number}, {shift}", Entry(number, in_3d(strides, 0), shift))

    def _named(self, word: str, source: Source) -> Node:
        self.sources[word] = source
        return name(word)
