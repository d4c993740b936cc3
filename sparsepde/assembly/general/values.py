"""The nodes of the graph. Each is an array that follows from its inputs, and knows one step of the chain rule."""

import enum
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...problem.coefficients import without_small_dips
from ...text.formulas.calculus import derivative_along
from ...text.formulas.formula import Formula
from ...text.formulas.functions import NOT_ANALYTIC
from ...text.formulas.linear import linear_parts
from ...text.formulas.tree import Node, applied, call, is_whole, number

# A derivative with respect to the unknowns and their rates: the matrix for each order of rate, from 0 on.
Tangent: TypeAlias = dict[int, sp.csr_array]

_NUDGE = 1e-11  # Of the largest value.


class Changes(enum.IntEnum):
    NEVER = 0
    IN_TIME = 1
    WITH_THE_STATE = 2


@dataclass(frozen=True)
class Point:
    """Where the graph is evaluated. The rate of a value is ``speed * (value - known[value])``, as in any implicit step.

    With ``in_pairs``, tangents are with respect to real and imaginary parts. With ``mends``, a function that is
    undefined just below zero is taken at zero.
    """

    t: float
    vector: Array
    speed: float = 0.0
    known: Mapping["Value", Array] = field(default_factory=dict)
    in_pairs: bool = False
    mends: bool = False


class Value:
    """Its array can be broadcast to ``shape``."""

    def __init__(self, shape: tuple[int, ...], inputs: Sequence["Value"] = ()) -> None:
        self.shape = shape
        self.size = math.prod(shape)
        self.inputs = tuple(inputs)
        self.changes: Changes = max((value.changes for value in inputs), default=Changes.NEVER)
        self.is_affine: bool = all(value.is_affine for value in inputs)
        self.has_constant_tangent: bool = all(value.has_constant_tangent for value in inputs)

    def array(self, point: Point, arrays: Sequence[Array]) -> Array:
        """From those of its inputs."""
        raise NotImplementedError

    def tangent(self, point: Point, arrays: Sequence[Array], tangents: Sequence[Tangent]) -> Tangent:
        """From the arrays and the tangents of its inputs."""
        return {}

    def flat(self, array: Array) -> Array:
        if array.size == self.size:
            return array.ravel()
        return np.broadcast_to(array, self.shape).ravel()


class Constant(Value):
    def __init__(self, values: Array, shape: tuple[int, ...]) -> None:
        super().__init__(shape)
        self.values = values

    def array(self, point: Point, arrays: Sequence[Array]) -> Array:
        return self.values


class Time(Value):
    def __init__(self) -> None:
        super().__init__(())
        self.changes = Changes.IN_TIME

    def array(self, point: Point, arrays: Sequence[Array]) -> Array:
        return np.asarray(point.t, float)


class Vector(Value):
    """The unknowns."""

    def __init__(self, size: int) -> None:
        super().__init__((size,))
        self.changes = Changes.WITH_THE_STATE

    def array(self, point: Point, arrays: Sequence[Array]) -> Array:
        return point.vector

    def tangent(self, point: Point, arrays: Sequence[Array], tangents: Sequence[Tangent]) -> Tangent:
        identity = sp.eye_array(self.size, format="csr")
        if point.in_pairs:
            return {0: sp.csr_array(sp.kron(identity, [[1, 1j]], format="csr"))}
        return {0: identity}


Term: TypeAlias = tuple[sp.csr_array, Value]


class Mapped(Value):
    """A sum of sparse matrices times values."""

    def __init__(self, terms: Sequence[Term], shape: tuple[int, ...]) -> None:
        terms = [(matrix, value) for matrix, value in terms if matrix.nnz]
        super().__init__(shape, [value for _, value in terms])
        self.matrices = [matrix for matrix, _ in terms]

    def array(self, point: Point, arrays: Sequence[Array]) -> Array:
        total = None
        for matrix, value, array in zip(self.matrices, self.inputs, arrays, strict=True):
            product = matrix @ value.flat(array)
            total = product if total is None else total + product
        if total is None:
            return np.zeros(self.shape)
        return total.reshape(self.shape)

    def tangent(self, point: Point, arrays: Sequence[Array], tangents: Sequence[Tangent]) -> Tangent:
        total: Tangent = {}
        for matrix, tangent in zip(self.matrices, tangents, strict=True):
            for order, slope in tangent.items():
                _add(total, order, matrix @ slope)
        return total


class Rate(Value):
    """The time derivative of a value."""

    def __init__(self, stored: Value) -> None:
        super().__init__(stored.shape, [stored])
        self.stored = stored
        self.changes = Changes.WITH_THE_STATE

    def array(self, point: Point, arrays: Sequence[Array]) -> Array:
        if point.speed == 0:
            return np.zeros(self.shape)
        (array,) = arrays
        return point.speed * (array - point.known[self.stored])

    def tangent(self, point: Point, arrays: Sequence[Array], tangents: Sequence[Tangent]) -> Tangent:
        (tangent,) = tangents
        return {order + 1: slope for order, slope in tangent.items()}


class Pointwise(Value):
    """A formula, each of whose names is an input."""

    def __init__(self, tree: Node, inputs: Mapping[str, Value], shape: tuple[int, ...]) -> None:
        self.names = sorted(tree.names)
        super().__init__(shape, [inputs[word] for word in self.names])
        self.tree = tree
        self._formula = Formula(tree)
        self._partials: dict[tuple[str, complex], Formula] = {}
        self._varying = {word for word in self.names if inputs[word].changes is Changes.WITH_THE_STATE}

        factors = linear_parts(tree, lambda node: node.is_name, lambda node: not node.names.isdisjoint(self._varying))
        self.is_affine &= factors is not None
        if factors is None:
            self.has_constant_tangent = False
            return
        for atom, factor in factors.items():
            if atom.is_name and any(inputs[word].changes is Changes.IN_TIME for word in factor.names):
                self.has_constant_tangent = False

    @property
    def is_analytic(self) -> bool:
        """Whether it has a complex derivative."""
        return not any(node.op in NOT_ANALYTIC and node.names & self._varying for node in self.tree.walk())

    @property
    def is_polynomial(self) -> bool:
        """In the inputs that change with the state."""
        for node in self.tree.walk():
            is_power = node.op == "^" and is_whole(node.args[1]) and node.args[1].value > 0
            if node.names & self._varying and not (is_power or node.op in ("name", "+", "*")):
                return False
        return True

    def array(self, point: Point, arrays: Sequence[Array]) -> Array:
        named = dict(zip(self.names, arrays, strict=True))
        result = np.asarray(self._formula(**named))
        if not point.mends or np.iscomplexobj(result):
            return result
        if np.isfinite(result).all():
            return result
        return np.where(np.isfinite(result), result, self._mended_formula(**named))

    @cached_property
    def _mended_formula(self) -> Formula:
        return Formula(self.tree.rewritten(_above_dips))

    def tangent(self, point: Point, arrays: Sequence[Array], tangents: Sequence[Tangent]) -> Tangent:
        total: Tangent = {}
        for word, tangent in zip(self.names, tangents, strict=True):
            if not tangent:
                continue
            along_real = self._partial(point, arrays, word, 1)
            if point.in_pairs:
                along_imaginary = self._partial(point, arrays, word, 1j)
            for order, slope in tangent.items():
                if point.in_pairs:
                    _add(total, order, _rows_times(along_real, slope.real) + _rows_times(along_imaginary, slope.imag))
                else:
                    _add(total, order, _rows_times(along_real, slope))
        return total

    def _partial(self, point: Point, arrays: Sequence[Array], word: str, direction: complex) -> Array:
        """A slope that is undefined, as that of ``sqrt(u)`` at 0, is that of a short chord, or else none."""
        if (word, direction) not in self._partials:
            self._partials[word, direction] = Formula(derivative_along(self.tree, {word: number(direction)}))
        values = np.asarray(self._partials[word, direction](**dict(zip(self.names, arrays, strict=True))))
        if np.isfinite(values).all():
            return self.flat(values)

        position = self.names.index(word)
        step = _NUDGE * (np.abs(arrays[position]).max() or 1)
        moved = list(arrays)
        moved[position] = arrays[position] + direction * step
        chord = (self.array(point, moved) - self.array(point, arrays)) / step
        return self.flat(np.where(np.isfinite(values), values, np.where(np.isfinite(chord), chord, 0)))


def _above_dips(node: Node) -> Node:
    """A root, a fractional power or a Python function, of arguments that do not dip below zero."""
    if node.op == "apply":
        function, *arguments = node.args
        return Node("apply", (function, *(applied(_without_dips, argument) for argument in arguments)))
    if node.op == "sqrt" or (node.op == "^" and not is_whole(node.args[1])):
        base, *exponent = node.args
        return call(node.op, applied(_without_dips, base), *exponent)
    return node


def _without_dips(values: Array) -> Array:
    return without_small_dips(np.asarray(values))


def _rows_times(factors: Array, matrix: sp.csr_array) -> sp.csr_array:
    entries = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sp.csr_array((entries, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def _add(total: Tangent, order: int, matrix: sp.csr_array) -> None:
    if order in total:
        matrix = total[order] + matrix
    total[order] = matrix
