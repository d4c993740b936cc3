"""Formulas and loops as instructions on vectors of numbers."""

import contextlib
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir

from ..text.formulas.tree import ONE, ZERO, Node, number
from . import LANES

Value: TypeAlias = Any

INTEGER = ir.IntType(64)
DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, LANES)
_MAY_FUSE = ("contract",)  # A product and a sum.
_LARGEST_WHOLE_POWER = 8
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "^": "pow", "exp": "exp", "log": "log", "sin": "sin", "cos": "cos"}


class BeyondTheLoop(Exception):
    """A formula has a function that the loop lacks."""


def spread(builder: Any, single: Value, lanes: int = LANES) -> Value:
    undefined = ir.Constant(ir.VectorType(single.type, lanes), ir.Undefined)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), lanes), None)
    return builder.shuffle_vector(builder.insert_element(undefined, single, INTEGER(0)), undefined, first_lane)


@contextlib.contextmanager
def each_index(builder: Any, first: Value, stop: Value, stride: Value | int = 1) -> Iterator[Value]:
    """What is built inside runs for each index of ``range(first, stop, stride)``."""
    if isinstance(stride, int):
        stride = INTEGER(stride)
    before = builder.block
    body = builder.append_basic_block()
    after = builder.append_basic_block()
    builder.cbranch(builder.icmp_signed("<", first, stop), body, after)
    builder.position_at_end(body)
    index = builder.phi(INTEGER)
    index.add_incoming(first, before)
    yield index
    following = builder.add(index, stride)
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, stop), body, after)
    builder.position_at_end(after)


class Arithmetic:
    """Each distinct part of the trees is computed once. The function ``transparent`` returns its argument."""

    def __init__(
        self, builder: Any, value_of_name: Callable[[Any], Value], transparent: object = None, vector: Value = VECTOR
    ) -> None:
        self.vector = vector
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
                return ir.Constant(self.vector, [node.value] * self.vector.count)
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
        title = f"llvm.{function}.v{self.vector.count}{self.vector.element.intrinsic_name}"
        if title not in module.globals:
            ir.Function(module, ir.FunctionType(self.vector, [self.vector] * arity), title)
        return module.globals[title]
