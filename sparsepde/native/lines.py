"""A loop that works out one formula of a field's neighbours, on the lines of a 3D grid that a schedule lists."""

import functools
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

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

# The columns of a schedule. A row is some lines of up to a band of planes, in one step.
FIRST_PLANE, STOP_PLANE, FIRST_LINE, STOP_LINE, STEP = range(5)
COLUMNS = 5

_NARROW_REACH = 2  # Of all axes together: a plane at order 2.
_NARROW_BAND = 4
_WIDE_BAND = 2
_KEPT_LOOPS = 64
_HERE = (0, 0, 0)


class Layout(NamedTuple):
    """Of a field whose addresses are those of its first node. ``reach`` nodes beyond each side can be read."""

    box: Triple
    strides: Triple
    periodic: tuple[bool, ...]
    reach: Triple

    @property
    def is_narrow(self) -> bool:
        """Whether the processor's registers hold the neighbours that the lines of a band share."""
        return sum(self.reach) <= _NARROW_REACH

    @property
    def band(self) -> int:
        """Planes whose cores are worked out together, so that they load fewer lines into the nearest cache."""
        if self.is_narrow:
            return _NARROW_BAND
        return _WIDE_BAND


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
_Place: TypeAlias = tuple[Value, int] | Value  # An address and the places from there, or what is the same along a line.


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
        self.has_a_rim = formulas.core != formulas.anywhere
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), [INTEGER] * 4), "run")
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        first, stop, schedule, self.table = function.args

        with each_index(builder, first, stop) as row:
            start = builder.mul(row, INTEGER(COLUMNS))
            entries = [self._integer(schedule, start, column) for column in range(COLUMNS)]
            self.step = entries[STEP]
            with each_index(builder, entries[FIRST_LINE], entries[STOP_LINE]) as j:
                self._go_to(entries[FIRST_PLANE], j)
                first_of_the_core, stop_of_the_core = self._core(builder.sub(entries[STOP_PLANE], entries[FIRST_PLANE]))
                self._fill(formulas.core, first_of_the_core, stop_of_the_core, layout.band)
                with each_index(builder, entries[FIRST_PLANE], entries[STOP_PLANE]) as i:
                    self._go_to(i, j)
                    self._fill(formulas.anywhere, INTEGER(0), first_of_the_core, 1)
                    self._fill(formulas.anywhere, stop_of_the_core, INTEGER(layout.box[2]), 1)
                    out, _ = self._field(FIELDS + 2)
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
        if (entry, wrapped) not in self._addresses:
            address = self._integer(self.table, entry, self.builder.and_(self.step, INTEGER(1)))
            self._addresses[entry, wrapped] = self._on_the_line(address, strides, wrapped)
        return self._addresses[entry, wrapped], sum((offset[d] - wrapped[d]) * strides[d] for d in range(3))

    def _go_to(self, i: Value, j: Value) -> None:
        self.line = (i, j)
        self._addresses: dict[tuple[int, Triple], Value] = {}
        self._numbers: dict[tuple[int, int], Value] = {}

    def _pointer(self, address: Value) -> Value:
        return self.builder.inttoptr(address, DOUBLE.as_pointer())

    def _vector_at(self, address: Value, shift: int, k: Value) -> Value:
        """By way of an integer, or LLVM would keep a pointer of its own for each shift."""
        node = self._pointer(self.builder.add(address, self.builder.mul(k, INTEGER(BYTES))))
        return self.builder.bitcast(self._moved(node, shift), VECTOR.as_pointer())

    def _core(self, planes: Value) -> tuple[Value, Value]:
        """Its first node and its stop. It is empty unless a whole band lies in it."""
        builder = self.builder
        box, _, _, reach = self.layout
        first = 0
        stop = box[2]
        if self.has_a_rim:
            first = LANES
            stop = (box[2] - reach[2]) // LANES * LANES
        is_inside = builder.icmp_signed("==", planes, INTEGER(self.layout.band))
        for d, count in enumerate((self.layout.band, 1)):
            is_past_the_first = builder.icmp_signed(">=", self._index(d), INTEGER(reach[d]))
            is_before_the_last = builder.icmp_signed("<=", self._index(d), INTEGER(box[d] - reach[d] - count))
            is_inside = builder.and_(is_inside, builder.and_(is_past_the_first, is_before_the_last))
        return INTEGER(first), builder.select(is_inside, INTEGER(max(first, stop)), INTEGER(first))

    def _fill(self, formula: Node, first: Value, stop: Value, planes: int) -> None:
        """On the line, and on those beside it in the next planes."""
        builder = self.builder
        words = sorted(formula.names)
        places = [{word: self._place(self.sources[word], plane) for word in words} for plane in range(planes)]
        outs = [self._field(FIELDS + 2, (plane, 0, 0)) for plane in range(planes)]
        together = 1
        if self.layout.is_narrow:
            together = planes
        with each_index(builder, first, stop, LANES) as k:
            for plane in range(0, planes, together):
                results = self._results(formula, places[plane : plane + together], k)
                for out, result in zip(outs[plane:], results, strict=False):
                    builder.store(result, self._vector_at(*out, k), align=8)

    def _results(self, formula: Node, places: list[dict[str, _Place]], k: Value) -> list[Value]:
        """On some lines, which share what they load."""

        @functools.cache
        def value_at(place: _Place) -> Value:
            if isinstance(place, tuple):
                address, shift = place
                return self.builder.load(self._vector_at(address, shift, k), align=8)
            return place

        def result_on(line: dict[str, _Place]) -> Value:
            return Arithmetic(self.builder, lambda word: value_at(line[word])).value(formula)

        return list(map(result_on, places))

    def _place(self, source: Source, plane: int) -> _Place:
        """For the line that lies so many planes further on."""
        builder = self.builder
        if isinstance(source, Neighbour):
            i, j, k = source.offset
            return self._field(FIELDS, (i + plane, j, k))
        if isinstance(source, Earlier):
            return self._field(EARLIER, (plane, 0, 0))
        if isinstance(source, OfTheStep):
            return spread(builder, builder.load(self._moved(self._array(NUMBERS), self.step)))
        entry = ARRAYS + source.number
        if (entry, _HERE) not in self._addresses:
            self._addresses[entry, _HERE] = self._on_the_line(self._integer(self.table, entry), source.strides)
        line = self._addresses[entry, _HERE]
        shift = source.shift + plane * source.strides[0]
        if source.strides[2]:
            return line, shift
        if (entry, shift) not in self._numbers:
            self._numbers[entry, shift] = spread(builder, builder.load(self._moved(self._pointer(line), shift)))
        return self._numbers[entry, shift]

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
