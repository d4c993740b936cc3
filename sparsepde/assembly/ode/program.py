"""Several trees as one list of array operations, in which a part that they share is computed once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.functions import OPERATIONS
from ...text.formulas.tree import Node
from .products import MOST_ARRAYS, MOST_FACTORS, Polynomial, Product

_WRITERS: Any = (Polynomial, Product)  # They take an array for their result.
_LARGEST_WHOLE_POWER = 16  # Up to here, products are quicker than the library's power.


class Instruction(NamedTuple):
    """Numbers of slots. It is the last to use those that are ``spent``."""

    function: Callable[..., Any]
    sources: tuple[int, ...]
    target: int
    spent: set[int]


class Program:
    """A function of the ``variables``. The other names in the trees are ``constants``.

    If it ``fuses``, a sum of products is one instruction.
    """

    def __init__(
        self, trees: Sequence[Node], variables: Sequence[str], constants: Mapping[str, Array], fuses: bool = False
    ) -> None:
        self._fuses = fuses
        self._slots: list[Any] = [None] * len(variables)
        self._targets: dict[tuple[Callable[..., Any], tuple[int, ...]], int] = {}
        self._slot_of: dict[Node, int] = {}
        for tree in trees:
            for node in tree.walk(enters=lambda node: node not in self._slot_of):
                if node in self._slot_of:
                    continue
                if node.args:
                    self._slot_of[node] = self._operation(node)
                elif node.is_name and node.value in variables:
                    self._slot_of[node] = variables.index(node.value)
                elif node.is_name:
                    self._slot_of[node] = self._slot(constants[node.value])
                else:
                    self._slot_of[node] = self._slot(node.value)
        self._outputs = [self._slot_of[tree] for tree in trees]
        self.instructions = self._needed_instructions()

    def __call__(self, variables: Sequence[Array], outs: Sequence[Array] = ()) -> list[Array]:
        """The value of each tree, which may be a number or a variable. It is also written to any ``outs``."""
        slots = self._slots.copy()
        slots[: len(variables)] = variables
        for function, sources, target, spent in self.instructions:
            arguments = [slots[source] for source in sources]
            if outs and target in self._outputs and isinstance(function, _WRITERS):
                slots[target] = function(*arguments, out=outs[self._outputs.index(target)])
            else:
                slots[target] = function(*arguments)
            for source in spent:
                slots[source] = None  # Its memory is still in the cache, and serves the next result.
        results = [slots[output] for output in self._outputs]
        for out, result in zip(outs, results, strict=False):
            if result is not out:
                out[...] = result
        return results

    def _slot(self, value: object = None) -> int:
        self._slots.append(value)
        return len(self._slots) - 1

    def _emit(self, function: Callable[..., Any], *sources: int) -> int:
        if (function, sources) not in self._targets:
            self._targets[function, sources] = self._slot()
        return self._targets[function, sources]

    def _operation(self, node: Node) -> int:
        sources = [self._slot_of[arg] for arg in node.args]
        if self._fuses and node.op in ("+", "*") and (fused := self._polynomial(node)) is not None:
            return fused
        if node.op == "+":
            return self._chain(np.add, sources)
        if node.op == "*":
            return self._chain(np.multiply, sources[::-1])  # The number comes last, so that the rest can be shared.
        if node.op == "apply":
            return self._emit(node.args[0].value, *sources[1:])
        if node.op == "^" and node.args[1].value in range(2, _LARGEST_WHOLE_POWER + 1):
            return self._whole_power(sources[0], int(node.args[1].value))
        return self._emit(OPERATIONS[node.op].evaluate, *sources)

    def _polynomial(self, node: Node) -> int | None:
        """None if it is too long for one."""
        weights = []
        terms = []
        for term in node.operands("+"):
            weight, factors = _weight_and_factors(term)
            if len(factors) > MOST_FACTORS or isinstance(weight, complex):
                if term is node:
                    return None
                weight = 1.0
                factors = [term]
            weights.append(weight)
            terms.append([self._slot_of[factor] for factor in factors])
        sources = sorted({source for term in terms for source in term})
        if len(sources) > MOST_ARRAYS:
            return None
        return self._emit(Polynomial(weights, [[sources.index(source) for source in term] for term in terms]), *sources)

    def _chain(self, function: Callable[..., Any], sources: list[int]) -> int:
        result, *others = sources
        for source in others:
            result = self._emit(function, result, source)
        return result

    def _whole_power(self, base: int, power: int) -> int:
        if power == 1:
            return base
        square = self._emit(np.square, self._whole_power(base, power // 2))
        if power % 2:
            return self._emit(np.multiply, square, base)
        return square

    def _needed_instructions(self) -> list[Instruction]:
        needed = set(self._outputs)
        instructions = []
        for (function, sources), target in reversed(self._targets.items()):
            if target in needed:
                instructions.append(Instruction(function, sources, target, set(sources) - needed))
                needed.update(sources)
        return instructions[::-1]


def _weight_and_factors(term: Node) -> tuple[float, list[Node]]:
    """A square or a cube is written out."""
    weight = 1.0
    factors = []
    for factor in term.operands("*"):
        if factor.is_number:
            weight *= factor.value
        elif factor.op == "^" and factor.args[1].value in range(2, MOST_FACTORS + 1):
            factors += [factor.args[0]] * int(factor.args[1].value)
        else:
            factors.append(factor)
    return weight, factors
