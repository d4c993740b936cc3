"""A tree as values on one side. Its derivatives are carried out, so a flux and a relation meet in the same jets."""

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...problem.general.needs import vanishing_pairs
from ...problem.general.probe import SideOf
from ...problem.general.rules import Target
from ...problem.means.deltas import with_hats
from ...text.formulas.jets import TIME, Jet, diff
from ...text.formulas.linear import cancelled
from ...text.formulas.tree import Node, name
from .cell_means import Averaging
from .interior import Interior
from .layout import Applied, Layout
from .places import Place, along_axis, keeping, moving
from .sampling import array_jet
from .values import Constant, Mapped, Term, Value


class Side:
    def __init__(self, side: SideOf, interior: Interior) -> None:
        self.interior = interior
        self.layout = interior.fields.layout
        self.form = interior.form
        self.places = interior.places
        self.side = side
        self.axis = side.axis
        self.d, self.end = side.key
        self.place = Place(*side.key)
        self.shape = self.places.shape(self.place)
        self.slopes = [applied for applied in self.layout.slopes if applied.side == side]
        self._jets: dict[Jet, Value] = {}

    def value(self, tree: Node) -> Value:
        tree = self._with_formulas(self.form.calculus.expanded(tree), np.ones(self.shape, bool).ravel())
        return self._of_jets(tree.rewritten(cancelled))

    def _with_formulas(self, tree: Node, mask: Array) -> Node:
        """In place of the slopes that have one wherever the mask holds.

        One may name another. That is put in too, or a node between two pieces would take a mean of its mean.
        """
        formulas = {}
        for applied in self.slopes:
            if applied.formula is not None and applied.mask[mask].all():
                formulas[applied.rule.target.jet(self.axis).word] = applied.formula
        return tree.substituted(formulas).substituted(formulas)

    def overrides(self, derivative: Node) -> bool:
        """Whether a derivative across the side is better taken from `value` than from the half cell there."""
        calculus = self.form.calculus
        expanded = calculus.expanded(derivative)
        operand, _ = derivative.args
        if derivative.op == "diff" and operand.value in self.form.unknowns:
            is_given = bool(self._rules_for(Target(operand.value, 1)))
            return self.places.order == 2 and is_given and not self._may_be_infinitely_steep(operand.value)
        if expanded.is_name:
            return False
        # A half cell differs from a relation's even derivative by O(h), and the next derivative would inherit that.
        related = [jet for applied in self.slopes for jet in calculus.jets(applied.rule.relation.tree)]
        even = {jet.word for jet in related if jet.order(self.axis) and jet.order(self.axis) % 2 == 0}
        highest = max((jet.order(self.axis) for jet in calculus.jets(expanded)), default=0)
        return any(Jet.named(word).order(self.axis) == highest for word in even & expanded.names)

    def _may_be_infinitely_steep(self, unknown: str) -> bool:
        """So it may where its diffusion vanishes."""
        pairs = vanishing_pairs(self.layout.plan.pairing, self.side)
        return not self.side.is_the_axis and any(pair.unknown == unknown for pair in pairs)

    def _of_jets(self, tree: Node) -> Value:
        inputs = dict(self.places.variables(self.place))
        tree = with_hats(tree, f"boundary, {self.side.name}", self.places.cells(self.place))
        for word in sorted(tree.names - inputs.keys()):
            inputs[word] = self._jet(Jet.named(word))
        typical = self.interior.fields.typical(tree, {word: word for word in tree.names})
        return Averaging(self.places, self.place, inputs, typical, in_series={}).value(tree)

    def _jet(self, jet: Jet) -> Value:
        if jet not in self._jets:
            self._jets[jet] = self._new_jet(jet)
        return self._jets[jet]

    def _new_jet(self, jet: Jet) -> Value:
        if jet.field in self.form.arrays:
            return Constant(array_jet(jet, self.form, self.places.sites(self.place)), self.shape)
        for d, axis in enumerate(self.form.axes):
            if axis != self.axis and jet.order(axis):
                rest = Jet(jet.field, tuple(variable for variable in jet.along if variable != axis))
                return along_axis(self._along_the_side(jet, d), d, self._jet(rest))
        if jet.order(TIME):
            along = list(jet.along)
            along.remove(TIME)
            return self.interior.rate(self._jet(Jet(jet.field, tuple(along))))
        return self._across(jet.field, len(jet.along))

    def _along_the_side(self, jet: Jet, d: int) -> sp.csr_array:
        """Where two free edges of a plate meet, their relations leave a force at the corner open. There is none if
        the plate has no twist there, so the slope across one edge is then level along it."""
        line = self.places.lines[d]
        order = jet.order(self.form.axes[d])
        neighbours = [side for side in self.layout.plan.sides if side.key[0] == d]
        level = [_is_free_edge(self.layout, side, jet.field) for side in neighbours]
        if (jet.order(self.axis), order) != (1, 2) or not (
            any(level) and _is_free_edge(self.layout, self.side, jet.field)
        ):
            return line.derivative(order)
        inner, inlets = line.balance(0)
        end_slopes = line.derivative(1)[[0, line.n]]
        return inner @ line.gradient + sp.csr_array(inlets * np.logical_not(level)) @ end_slopes

    def _across(self, unknown: str, order: int) -> Value:
        if order == 0 or (order % 2 == 0 and self._rules_for(Target(unknown, order - 1))):
            return self.places.on_side(self.interior.value(diff(name(unknown), *[self.axis] * order)), self.place)

        is_left = np.ones(self.shape, bool).ravel()
        terms: list[Term] = []
        for applied in self._rules_for(Target(unknown, order)):
            is_left &= ~applied.mask
            if applied.formula is None:
                terms.append((self._from_the_vector(applied), self.interior.fields.vector))
            else:
                formula = self._with_formulas(applied.formula, applied.mask)
                terms.append((keeping(applied.mask), self._of_jets(formula)))
        if is_left.any():
            terms.append((keeping(is_left), self.one_sided(Target(unknown, order))))
        return Mapped(terms, self.shape)

    def one_sided(self, target: Target) -> Value:
        line = self.places.lines[self.d]
        row = line.derivative(target.order)[[line.n * self.end]]
        return along_axis(row, self.d, self.interior.fields.values[target.unknown])

    def _rules_for(self, target: Target) -> list[Applied]:
        return [applied for applied in self.slopes if applied.rule.target == target]

    def _from_the_vector(self, applied: Applied) -> sp.csr_array:
        layout = self.layout
        position = next(i for i, free in enumerate(layout.free_slopes) if free is applied)
        columns = layout.columns[len(self.form.unknowns) + position]
        return moving(columns, np.flatnonzero(applied.mask), (applied.mask.size, layout.size))


def _is_free_edge(layout: Layout, side: SideOf, unknown: str) -> bool:
    """Whether its relations are for the second and the third derivative across it."""
    rules = [applied.rule for applied in layout.slopes if applied.side == side]
    moment = Jet(unknown, (side.axis,) * 2).word
    has_moment = any(rule.target == (unknown, 1) and moment in rule.relation.tree.names for rule in rules)
    return has_moment and any(rule.target == (unknown, 3) for rule in rules)
