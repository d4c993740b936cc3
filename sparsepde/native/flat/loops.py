"""The compiled parts: a loop for each shape of assignment, and the driver that calls them piece by piece."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from llvmlite import ir

from ...text.formulas.tree import Node
from ..arithmetic import DOUBLE, INTEGER, Arithmetic, Value, each_index, spread
from ..machine import Compiled
from .operands import LANES, Assignment, Kind, Operand, operands_in

# The columns of a job, which has a row for each assignment. Its loop runs from FIRST to STOP, so far behind the front.
FUNCTION, ADDRESSES, LAG, FIRST, STOP = range(5)
COLUMNS = 5

_SIGNATURE = ir.FunctionType(ir.VoidType(), [INTEGER] * 4)
_SINGLE = ir.FloatType()
_DOUBLES = ir.VectorType(DOUBLE, LANES)


class Shape(NamedTuple):
    """An assignment with numbers as the keys of its operands, which have these ``kinds``. The first is its target."""

    formula: Node
    kinds: tuple[Kind, ...]


_LOOPS: dict[Shape, tuple[Compiled, int]] = {}  # The owner of the code, and its address.


def shape_of(assignment: Assignment) -> tuple[Shape, list[Operand]]:
    operands = list(dict.fromkeys([assignment.target.value, *operands_in(assignment.formula)]))
    numbered = {operand: Operand(operand.kind, str(number)).leaf for number, operand in enumerate(operands)}
    formula = assignment.formula.rewritten(lambda node: numbered.get(node.value, node))
    return Shape(formula, tuple(operand.kind for operand in operands)), operands


def loops_for(shapes: Sequence[Shape]) -> list[int]:
    """The addresses of functions of ``first, stop``, a list of the operands' addresses, and a workspace.

    Locals and sums lie in the workspace, so their addresses count from there. A loop works in double precision, unless
    all its arrays are single.
    """
    if new := [shape for shape in dict.fromkeys(shapes) if shape not in _LOOPS]:
        module = ir.Module()
        titles = ["run", *(f"run{number}" for number in range(1, len(new)))]
        for shape, title in zip(new, titles, strict=True):
            _Builder(ir.Function(module, _SIGNATURE, title), shape)
        code = Compiled(str(module), len(_SIGNATURE.args))
        for shape, title in zip(new, titles, strict=True):
            _LOOPS.setdefault(shape, (code, code.address_of(title)))
    return [_LOOPS[shape][1] for shape in shapes]


class _Builder:
    def __init__(self, function: ir.Function, shape: Shape) -> None:
        self.kinds = kinds = shape.kinds
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        self.first, stop, self.addresses, self.workspace = function.args
        self.vector = _DOUBLES
        if set(kinds) <= {Kind.SINGLE, Kind.NUMBER, Kind.SUM}:
            self.vector = ir.VectorType(_SINGLE, LANES)

        self.starts = [self._start(number) for number in range(len(kinds))]
        with each_index(builder, self.first, stop, LANES) as self.place:
            self._store(Arithmetic(builder, self._loaded, vector=self.vector).value(shape.formula))
        if kinds[0] is Kind.SUM:
            builder.store(builder.load(self.starts[0]), self._sum, align=8)
        builder.ret_void()

    def _start(self, number: int) -> Value:
        """A pointer to an array's place 0, a number's vector, or a variable that holds a sum."""
        builder = self.builder
        kind = self.kinds[number]
        address = _integer(builder, self.addresses, INTEGER(number))
        if kind in (Kind.LOCAL, Kind.SUM):
            address = builder.add(address, self.workspace)
        if kind is Kind.SINGLE:
            return builder.inttoptr(address, _SINGLE.as_pointer())
        if kind is Kind.SUM:
            self._sum = builder.inttoptr(address, _DOUBLES.as_pointer())
            variable = builder.alloca(_DOUBLES)
            builder.store(builder.load(self._sum, align=8), variable)
            return variable
        pointer = builder.inttoptr(address, DOUBLE.as_pointer())
        if kind is Kind.NUMBER:
            return self._converted(spread(builder, builder.load(pointer), LANES), self.vector)
        if kind is Kind.LOCAL:
            return builder.gep(pointer, [builder.neg(self.first)])
        return pointer

    def _here(self, number: int) -> Value:
        pointer = self.builder.gep(self.starts[number], [self.place])
        return self.builder.bitcast(pointer, ir.VectorType(pointer.type.pointee, LANES).as_pointer())

    def _loaded(self, operand: Operand) -> Value:
        number = int(operand.key)
        if operand.kind is Kind.NUMBER:
            return self.starts[number]
        return self._converted(self.builder.load(self._here(number), align=4), self.vector)

    def _store(self, result: Value) -> None:
        builder = self.builder
        if self.kinds[0] is Kind.SUM:
            builder.store(builder.fadd(builder.load(self.starts[0]), self._converted(result, _DOUBLES)), self.starts[0])
            return
        target = self._here(0)
        builder.store(self._converted(result, target.type.pointee), target, align=4)

    def _converted(self, value: Value, vector: Value) -> Value:
        if value.type == vector:
            return value
        if vector.element == DOUBLE:
            return self.builder.fpext(value, vector)
        return self.builder.fptrunc(value, vector)


@functools.cache
def driver() -> Compiled:
    """A function of a job's address and its number of rows, the front's first place, stop and step, and a workspace."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [INTEGER] * 6), "run")
    builder = ir.IRBuilder(function.append_basic_block())
    job, rows, first_front, last_front, step, workspace = function.args

    with each_index(builder, first_front, last_front, step) as front, each_index(builder, INTEGER(0), rows) as row:
        start = builder.mul(row, INTEGER(COLUMNS))
        entries = [_integer(builder, job, builder.add(start, INTEGER(column))) for column in range(COLUMNS)]
        first = builder.sub(front, entries[LAG])
        stop = builder.add(first, step)
        first = builder.select(builder.icmp_signed("<", first, entries[FIRST]), entries[FIRST], first)
        stop = builder.select(builder.icmp_signed(">", stop, entries[STOP]), entries[STOP], stop)
        with builder.if_then(builder.icmp_signed("<", first, stop)):
            loop = builder.inttoptr(entries[FUNCTION], _SIGNATURE.as_pointer())
            builder.call(loop, [first, stop, entries[ADDRESSES], workspace])
    builder.ret_void()
    return Compiled(str(module), len(function.args))


def _integer(builder: Value, address: Value, index: Value) -> Value:
    return builder.load(builder.gep(builder.inttoptr(address, INTEGER.as_pointer()), [index]))
