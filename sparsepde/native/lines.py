"""A loop that works out one formula of a field's neighbours, on the lines of a 3D grid that a schedule lists."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from llvmlite import ir

from ..text.formulas.tree import Node
from . import BYTES, LANES
from .arithmetic import DOUBLE, INTEGER, VECTOR, Arithmetic, Value, each_index, spread
from .machine import Compiled, compiled

Triple = tuple[int, int, int]

# The first entries of a call's table of addresses. Those of its arrays follow.
FIELDS = 0  # Four entries: for even and odd steps the field that is read, then likewise the one that is written.
EARLIER = 4  # Two entries: the other field that is read, at the node itself.
NUMBERS = 6
POKE_STARTS, POKE_PLACES, POKE_VALUES, POKES_PER_STEP = range(7, 11)
ARRAYS = 11

# The columns of a schedule. A row is some lines of one plane, in one step.
PLANE, FIRST_LINE, STOP_LINE, STEP = range(4)
COLUMNS = 4

_KEPT_LOOPS = 64
_HERE = (0, 0, 0)


class Layout(NamedTuple):
    """Of a field whose addresses are those of its first node. ``reach`` nodes beyond each side can be read."""

    box: Triple
    strides: Triple
    periodic: tuple[bool, ...]
    reach: Triple


class Neighbour(NamedTuple):
    offset: Triple


class Earlier(NamedTuple):
    """The other field."""


class Entry(NamedTuple):
    """Of the array with that ``number``, so many places after the node's own. A stride may be 0."""

    number: int
    strides: Triple
    shift: int = 0


class OfTheStep(NamedTuple):
    """The step's own number."""


Source = Neighbour | Earlier | Entry | OfTheStep


class Formulas(NamedTuple):
    """One that is right at every node, and a cheaper one for the core: where no stencil reaches beyond a side."""

    anywhere: Node
    core: Node


def line_loop(formulas: Formulas, sources: Mapping[str, Source], layout: Layout, has_pokes: bool) -> Compiled:
    """A function of ``first, stop`` among the schedule's rows, and the addresses of the schedule and of the table.

    *Pokes* are then added at single nodes. They are listed line by line, as the entries of a CSR matrix are.
    """
    return _line_loop(formulas, tuple(sources.items()), layout, has_pokes)


@functools.lru_cache(_KEPT_LOOPS)
def _line_loop(
    formulas: Formulas, sources: tuple[tuple[str, Source], ...], layout: Layout, has_pokes: bool
) -> Compiled:
    return compiled(str(_LineLoop(formulas, dict(sources), layout, has_pokes).module), 4)


class _LineLoop:
    def __init__(self, formulas: Formulas, sources: Mapping[str, Source], layout: Layout, has_pokes: bool) -> None:
        self.sources = sources
        self.layout = layout
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), [INTEGER] * 4), "run")
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        first, stop, schedule, self.table = function.args

        with each_index(builder, first, stop) as row:
            start = builder.mul(row, INTEGER(COLUMNS))
            i, first_line, stop_line, self.step = (self._integer(schedule, start, column) for column in range(COLUMNS))
            with each_index(builder, first_line, stop_line) as j:
                self.line = (i, j)
                out, _ = self._field(FIELDS + 2)
                for formula, *part in self._parts_of_the_line(formulas):
                    self._fill(out, formula, *part)
                if has_pokes:
                    self._poke(out)
                self._close(out)
        builder.ret_void()

    def _moved(self, pointer: Value, *shifts: Value | int) -> Value:
        for shift in shifts:
            pointer = self.builder.gep(pointer, [INTEGER(shift) if isinstance(shift, int) else shift])
        return pointer

    def _integer(self, address: Value, *shifts: Value | int) -> Value:
        return self.builder.load(self._moved(self.builder.inttoptr(address, INTEGER.as_pointer()), *shifts))

    def _array(self, *entry: Value | int) -> Value:
        return self._pointer(self._integer(self.table, *entry))

    def _index(self, d: int, shift: int = 0) -> Value:
        """Along one of the first two axes. A schedule's index may lie up to one period before the box."""
        index = self.builder.add(self.line[d], INTEGER(shift))
        if not self.layout.periodic[d]:
            return index
        size = self.layout.box[d]
        periods = 1 + self.layout.reach[d]
        return self.builder.urem(self.builder.add(index, INTEGER(periods * size)), INTEGER(size))

    def _on_the_line(self, address: Value, strides: Triple, offset: Triple = _HERE) -> Value:
        """The address of the line's first node, or of that of a line beside it."""
        for d in (0, 1):
            if strides[d]:
                distance = self.builder.mul(self._index(d, offset[d]), INTEGER(BYTES * strides[d]))
                address = self.builder.add(address, distance)
        return address

    def _field(self, entry: int, offset: Triple = _HERE) -> tuple[Value, int]:
        """An address, and the places from there. Only a periodic axis needs several, and registers are few."""
        _, strides, periodic, _ = self.layout
        first, second = (offset[d] * periodic[d] for d in (0, 1))
        wrapped = (first, second, 0)
        address = self._integer(self.table, entry, self.builder.and_(self.step, INTEGER(1)))
        shift = sum((offset[d] - wrapped[d]) * strides[d] for d in range(3))
        return self._on_the_line(address, strides, wrapped), shift

    def _pointer(self, address: Value) -> Value:
        return self.builder.inttoptr(address, DOUBLE.as_pointer())

    def _vector_at(self, address: Value, shift: int, k: Value) -> Value:
        """By way of an integer, or LLVM would keep a pointer of its own for each shift."""
        node = self._pointer(self.builder.add(address, self.builder.mul(k, INTEGER(BYTES))))
        return self.builder.bitcast(self._moved(node, shift), VECTOR.as_pointer())

    def _parts_of_the_line(self, formulas: Formulas) -> list[tuple[Node, Value, Value]]:
        """Each with its formula, its first node and its stop. The core's part is whole vectors, and may be empty."""
        builder = self.builder
        box, _, _, reach = self.layout
        core_stop = (box[2] - reach[2]) // LANES * LANES
        if formulas.core == formulas.anywhere or not reach[2] <= LANES < core_stop:
            return [(formulas.anywhere, INTEGER(0), INTEGER(box[2]))]
        stop = INTEGER(core_stop)
        for d in (0, 1):
            is_past_the_first = builder.icmp_signed(">=", self._index(d), INTEGER(reach[d]))
            is_before_the_last = builder.icmp_signed("<", self._index(d), INTEGER(box[d] - reach[d]))
            stop = builder.select(builder.and_(is_past_the_first, is_before_the_last), stop, INTEGER(LANES))
        return [
            (formulas.anywhere, INTEGER(0), INTEGER(LANES)),
            (formulas.core, INTEGER(LANES), stop),
            (formulas.anywhere, stop, INTEGER(box[2])),
        ]

    def _fill(self, out: Value, formula: Node, first: Value, stop: Value) -> None:
        builder = self.builder
        lines: dict[str, tuple[Value, int]] = {}
        constants: dict[str, Value] = {}  # Along the line.
        for word in sorted(formula.names):
            source = self.sources[word]
            if isinstance(source, Neighbour):
                lines[word] = self._field(FIELDS, source.offset)
            elif isinstance(source, Earlier):
                lines[word] = self._field(EARLIER)
            elif isinstance(source, OfTheStep):
                constants[word] = spread(builder, builder.load(self._moved(self._array(NUMBERS), self.step)))
            else:
                line = self._on_the_line(self._integer(self.table, ARRAYS + source.number), source.strides)
                if source.strides[2]:
                    lines[word] = (line, source.shift)
                else:
                    constants[word] = spread(builder, builder.load(self._moved(self._pointer(line), source.shift)))

        with each_index(builder, first, stop, LANES) as k:

            def value_of(word: str) -> Value:
                if word in constants:
                    return constants[word]
                return builder.load(self._vector_at(*lines[word], k), align=8)

            builder.store(Arithmetic(builder, value_of).value(formula), self._vector_at(out, 0, k), align=8)

    def _poke(self, out: Value) -> None:
        builder = self.builder
        line = builder.add(builder.mul(self._index(0), INTEGER(self.layout.box[1])), self._index(1))
        starts = self._integer(self.table, POKE_STARTS)
        values = self._moved(
            self._array(POKE_VALUES), builder.mul(self.step, self._integer(self.table, POKES_PER_STEP))
        )
        with each_index(builder, self._integer(starts, line), self._integer(starts, line, 1)) as poke:
            node = self._moved(self._pointer(out), self._integer(self._integer(self.table, POKE_PLACES), poke))
            builder.store(builder.fadd(builder.load(node), builder.load(self._moved(values, poke))), node)

    def _close(self, out: Value) -> None:
        """The last vector has run beyond the line. That is cleared, and a periodic line gets its own other end."""
        builder = self.builder
        size = self.layout.box[2]
        builder.store(ir.Constant(VECTOR, [0.0] * LANES), self._vector_at(out, 0, INTEGER(size)), align=8)
        if self.layout.periodic[2]:
            line = self._pointer(out)
            for distance in range(self.layout.reach[2]):
                for ghost in (-1 - distance, size + distance):
                    builder.store(builder.load(self._moved(line, ghost % size)), self._moved(line, ghost))
