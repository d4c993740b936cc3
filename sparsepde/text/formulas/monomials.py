"""Trees multiplied out, so that ``(h v)^2 / h`` becomes ``h v^2`` and equal terms cancel."""

import itertools
from collections.abc import Collection, Iterable
from typing import TypeAlias

from .tree import ONE, Node, call, is_whole, number, product, total

Monomial: TypeAlias = frozenset[tuple[Node, float]]  # Its factors, each with its power.
Polynomial: TypeAlias = dict[Monomial, float]

_MOST_TERMS = 400  # A product that would have more is left as it is.
_LARGEST_POWER = 4  # Of a sum.
_CANCELLED = 1e-13  # Of the coefficients that were added up.
_UNIT: Monomial = frozenset()


def multiplied_out(root: Node, variables: Collection[str]) -> Node:
    """A part that is free of the variables stays whole."""
    return _Expansion(root, variables).tree()


def monomials_of(root: Node, variables: Collection[str]) -> list[dict[Node, float]]:
    """For each term of `multiplied_out`, the power of each factor."""
    return [dict(monomial) for monomial in _Expansion(root, variables).polynomials[root]]


class _Expansion:
    def __init__(self, root: Node, variables: Collection[str]) -> None:
        self.root = root
        self.variables = variables
        self.polynomials: dict[Node, Polynomial] = {}
        self._ranks: dict[Node, int] = {}  # Sets have no order of their own, and the result must not depend on hashes.
        for node in root.walk(enters=self._varies):
            self.polynomials[node] = self._expanded(node)

    def tree(self, node: Node | None = None) -> Node:
        terms = []
        for monomial, coefficient in self.polynomials[node or self.root].items():
            factors = sorted(monomial, key=lambda factor: self._ranks[factor[0]])
            terms.append(product(number(coefficient), *itertools.starmap(_raised, factors)))
        return total(*terms)

    def _varies(self, node: Node) -> bool:
        return not node.names.isdisjoint(self.variables)

    def _factor(self, node: Node, power: float = 1) -> Polynomial:
        self._ranks.setdefault(node, len(self._ranks))
        return {frozenset({(node, power)}): 1.0}

    def _expanded(self, node: Node) -> Polynomial:
        if node.is_number:
            return _sum([(_UNIT, node.value)])
        if not node.args or not self._varies(node):
            return self._factor(node)
        parts = [self.polynomials[arg] for arg in node.args]
        if node.op == "+":
            return _sum(term for part in parts for term in part.items())
        if node.op == "*":
            return self._product(node, parts)
        if node.op == "1/":
            return self._power(node, node.args[0], -ONE)
        if node.op == "^" and node.args[1].is_number:
            return self._power(node, *node.args)
        return self._factor(call(node.op, *map(self.tree, node.args)))

    def _product(self, node: Node, parts: list[Polynomial]) -> Polynomial:
        result = {_UNIT: 1.0}
        for part in parts:
            if len(result) * len(part) > _MOST_TERMS:
                return self._factor(node)
            pairs = itertools.product(result.items(), part.items())
            result = _sum((_times(first, second), a * b) for (first, a), (second, b) in pairs)
        return result

    def _power(self, node: Node, base: Node, exponent: Node) -> Polynomial:
        polynomial = self.polynomials[base]
        power = exponent.value
        if is_whole(exponent) and len(polynomial) == 1:
            [(monomial, coefficient)] = polynomial.items()
            return {frozenset((factor, own * power) for factor, own in monomial): coefficient**power}
        if is_whole(exponent) and 0 < power <= _LARGEST_POWER:
            return self._product(node, [polynomial] * int(power))
        return self._factor(self.tree(base), power)


def _times(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for factor, power in second:
        powers[factor] = powers.get(factor, 0) + power
    return frozenset((factor, power) for factor, power in powers.items() if power)


def _sum(terms: Iterable[tuple[Monomial, float]]) -> Polynomial:
    gathered: dict[Monomial, list[float]] = {}
    for monomial, coefficient in terms:
        gathered.setdefault(monomial, []).append(coefficient)
    return {
        monomial: sum(coefficients)
        for monomial, coefficients in gathered.items()
        if abs(sum(coefficients)) > _CANCELLED * sum(map(abs, coefficients))
    }


def _raised(factor: Node, power: float) -> Node:
    if power < 0:
        return ONE / call("^", factor, number(-power))
    return call("^", factor, number(power))
