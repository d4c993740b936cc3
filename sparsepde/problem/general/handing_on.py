"""How much of one unknown's flux the relations of a side hand on to the equations of the others.

An equation that gives way to a value is a *giver*. Its slope is then only estimated, and a *taker* has that estimate in
its own flux. A share is the multiple of the giver's equation with which all slopes drop out of the taker's.
"""

import itertools
from collections.abc import Collection, Mapping
from typing import TypeAlias

from ...text.formulas.calculus import derivative
from ...text.formulas.jets import Jet
from ...text.formulas.monomials import multiplied_out
from ...text.formulas.tree import ONE, ZERO, Node, total
from .pairing import Pairing

# The factor of each unknown's slope, by its name, and the multiple of each giver's equation, by its number.
_Row: TypeAlias = dict[str | int, Node]


class Direction:
    """A direction across a side. ``normal`` has its components by axis, and ``slope`` is the variable along it."""

    def __init__(self, pairing: Pairing, normal: Mapping[str, Node], slope: str) -> None:
        self.form = pairing.form
        self.own = pairing.own
        self.normal = normal
        self.slope = slope

    def shares(self, relations: Mapping[str, Node], given: Collection[str]) -> dict[int, dict[int, Node]]:
        """By taker and giver. Each relation is for the slope of an unknown, and those ``given`` have their values."""
        pivots = {unknown: self._slopes_in(relation) for unknown, relation in relations.items()}
        handed_on = {unknown for unknown in given if any(unknown in row for row in pivots.values())}
        if not handed_on:
            return {}

        takers = {}
        for equation, unknown in enumerate(self.own):
            if unknown in relations:
                takers[equation] = self._fluxes_in(equation)
            elif unknown in handed_on:
                pivots[unknown] = self._fluxes_in(equation) | {equation: ONE}
        _eliminate(pivots, list(takers.values()))
        return {
            taker: {giver: share for giver, share in row.items() if isinstance(giver, int)}
            for taker, row in takers.items()
        }

    def _slopes_in(self, relation: Node) -> _Row:
        words = {unknown: Jet(unknown, (self.slope,)).word for unknown in self.form.unknowns}
        return {unknown: derivative(relation, word) for unknown, word in words.items() if word in relation.names}

    def _fluxes_in(self, equation: int) -> _Row:
        """Empty unless it is linear in its second derivatives across the side, and has no higher ones."""
        tree = self.form.expanded[equation]
        high = {jet for jet in self.form.calculus.jets(tree) if sum(map(jet.order, self.normal)) > 1}
        terms: dict[str, list[Node]] = {}
        for jet in sorted(high):
            factor = derivative(tree, jet.word)
            if len(jet.along) > 2 or not high.isdisjoint(self.form.calculus.jets(factor)):
                return {}
            first, second = jet.along
            terms.setdefault(jet.field, []).append(factor * self.normal[first] * self.normal[second])
        return {unknown: total(*parts) for unknown, parts in terms.items()}


def _eliminate(pivots: Mapping[str, _Row], others: list[_Row]) -> None:
    """Gauss's method, in place. A row takes out the slope of its own unknown, if it still has that."""
    rows = list(pivots.values())
    for position, (unknown, pivot) in enumerate(pivots.items()):
        slopes = [key for key in pivot if isinstance(key, str)]
        if not slopes:
            continue
        column = unknown
        if unknown not in slopes:
            column = slopes[0]
        for row in itertools.chain(rows[position + 1 :], others):
            if column in row:
                _take_out(column, row, pivot)


def _take_out(column: str, row: _Row, pivot: _Row) -> None:
    factor = row.pop(column) / pivot[column]
    for key, entry in pivot.items():
        if key == column:
            continue
        rest = row.pop(key, ZERO) - factor * entry
        rest = multiplied_out(rest, rest.names)
        if rest != ZERO:
            row[key] = rest
