"""A loop that works out formulas at each place of some rows of numbers."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir

from ..text.formulas.tree import ONE, ZERO, Node, number
from . import LANES
from .machine import Compiled, compiled

Value: TypeAlias = Any

_INTEGER = ir.IntType(64)
_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_MAY_FUSE = ("contract",)  # A product and a sum.
_LARGEST_WHOLE_POWER = 8
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "^": "pow", "exp": "exp", "log": "log", "sin": "sin", "cos": "cos"}


class BeyondTheLoop(Exception):
    """A formula has a function that the loop lacks."""


def formula_loop(
    outputs: Mapping[int, Node], places: Mapping[str, int], numbers: Sequence[str], transparent: Callable[..., Any]
) -> Compiled:
    """A function of ``first, stop`` and the addresses of the memory and of the ``numbers``.

    Each name in ``places`` and each key of ``outputs`` is an offset in the memory. At each place, all is read before
    anything is written. The function ``transparent`` returns its argument.
    """
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_INTEGER] * 4), "run")
    first, stop, memory, given = function.args
    entry, body, end = (function.append_basic_block() for _ in range(3))

    builder = ir.IRBuilder(entry)
    memory = builder.inttoptr(memory, _DOUBLE.as_pointer())
    given = builder.inttoptr(given, _DOUBLE.as_pointer())
    values = {word: _spread(builder, builder.load(builder.gep(given, [_INTEGER(k)]))) for k, word in enumerate(numbers)}
    builder.cbranch(builder.icmp_signed("<", first, stop), body, end)

    builder.position_at_end(body)
    place = builder.phi(_INTEGER)
    here = builder.gep(memory, [place])

    def pointer(offset: int) -> Value:
        return builder.bitcast(builder.gep(here, [_INTEGER(offset)]), _VECTOR.as_pointer())

    def value_of_name(word: str) -> Value:
        if word in values:
            return values[word]
        return builder.load(pointer(places[word]), align=8)

    arithmetic = _Arithmetic(builder, value_of_name, transparent)
    for offset, result in [(offset, arithmetic.value(tree)) for offset, tree in outputs.items()]:
        builder.store(result, pointer(offset), align=8)

    following = builder.add(place, _INTEGER(LANES))
    place.add_incoming(first, entry)
    place.add_incoming(following, body)
    builder.cbranch(builder.icmp_signed("<", following, stop), body, end)
    builder.position_at_end(end)
    builder.ret_void()
    return compiled(str(module), len(function.args))


def _spread(builder: Any, single: Value) -> Value:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, single, _INTEGER(lane))
    return vector


class _Arithmetic:
    """Each distinct part of the trees is computed once."""

    def __init__(self, builder: Any, value_of_name: Callable[[str], Value], transparent: Callable[..., Any]) -> None:
        self.builder = builder
        self.value_of_name = value_of_name
        self.transparent = transparent
        self._values: dict[Node, Value] = {}

    def value(self, tree: Node) -> Value:
        for node in tree.walk(enters=lambda node: node not in self._values):
            if node not in self._values:
                self._values[node] = self._new_value(node)
        return self._values[tree]

    def _new_value(self, node: Node) -> Value:
        builder = self.builder
        operands = [self._values[arg] for arg in node.args]
        match node.op:
            case "number":
                return ir.Constant(_VECTOR, [node.value] * LANES)
            case "name":
                return self.value_of_name(node.value)
            case "function" if node.value is self.transparent:
                return None
            case "apply":
                return operands[1]
            case "+":
                return reduce(lambda x, y: builder.fadd(x, y, flags=_MAY_FUSE), operands)
            case "*":
                return self._product(operands)
            case "^" if node.args[1].value in range(2, _LARGEST_WHOLE_POWER + 1):
                return self._product([operands[0]] * int(node.args[1].value))
            case "1/":
                return builder.fdiv(self.value(ONE), *operands)
            case "min":
                return reduce(lambda x, y: builder.select(builder.fcmp_ordered("<", y, x), y, x), operands)
            case "max":
                return reduce(lambda x, y: builder.select(builder.fcmp_ordered(">", y, x), y, x), operands)
            case "where":
                return builder.select(self._holds(node.args[0]), *operands[1:])
            case "sign":
                negative = builder.select(self._compared("<", node.args[0], ZERO), *map(self.value, (number(-1), ZERO)))
                return builder.select(self._compared(">", node.args[0], ZERO), self.value(ONE), negative)
            case op if op in (*_COMPARISONS, "and", "or"):
                return builder.select(self._holds(node), self.value(ONE), self.value(ZERO))
            case op if op in _INTRINSICS:
                return builder.call(self._intrinsic(_INTRINSICS[op], len(operands)), operands)
        raise BeyondTheLoop

    def _product(self, factors: list[Value]) -> Value:
        return reduce(lambda x, y: self.builder.fmul(x, y, flags=_MAY_FUSE), factors)

    def _holds(self, test: Node) -> Value:
        """As a vector of bits."""
        if test.op in _COMPARISONS:
            return self._compared(test.op, *test.args)
        if test.op == "and":
            return reduce(self.builder.and_, map(self._holds, test.args))
        if test.op == "or":
            return reduce(self.builder.or_, map(self._holds, test.args))
        return self._compared("!=", test, ZERO)

    def _compared(self, op: str, left: Node, right: Node) -> Value:
        return self.builder.fcmp_ordered(op, self.value(left), self.value(right))

    def _intrinsic(self, function: str, arity: int) -> Value:
        module = self.builder.module
        title = f"llvm.{function}.v{LANES}f64"
        if title not in module.globals:
            ir.Function(module, ir.FunctionType(_VECTOR, [_VECTOR] * arity), title)
        return module.globals[title]
