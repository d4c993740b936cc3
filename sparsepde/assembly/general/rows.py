"""The residual: the equations times the volumes of their nodes, and the relations that are solved with them."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ...operators.kronecker import kron
from ...problem.means.deltas import with_hats
from ...text.formulas.calculus import for_complex_values
from ...text.formulas.jets import with_divergences
from ...text.formulas.tree import Node
from .damping import damping
from .exchange import exchanges, without_storage
from .interior import Interior
from .latent import with_latent_amounts
from .places import Place, moving
from .radius import with_angular_divergences
from .sides import Side
from .singular_sides import without_singular_sides
from .values import Mapped, Term, Value


class Rows:
    def __init__(self, interior: Interior) -> None:
        self.fields = fields = interior.fields
        self.layout = layout = fields.layout
        self.interior = interior
        self.sides = {side: Side(side, self.interior) for side in layout.plan.sides}
        self.interior.sides = {side.place: side for side in self.sides.values()}
        self.weights = kron([line.weights for line in fields.places.lines])
        if layout.row_shares.size > 1:
            self.weights = sp.diags_array(layout.row_shares.ravel(), format="csr") @ self.weights
        self._exchanges = {side: list(exchanges(side, self.balance)) for side in self.sides.values()}

        terms = [self._equation(number) for number in range(len(layout.has_row))]
        terms += [self._relation(number) for number in range(len(layout.relations))]
        terms += [self._imbalance(unknown, column) for unknown, column in fields.imbalances.items()]
        terms += self._from_the_sides()
        self.residual = Mapped(terms, (layout.size,))

    def weighting(self, equation: int) -> sp.csr_array:
        """From an equation's values on all nodes to its rows."""
        return self._placing(equation) @ self.weights

    def _placing(self, equation: int) -> sp.csr_array:
        layout = self.layout
        has_row = layout.has_row[equation]
        return moving(np.flatnonzero(has_row), layout.rows[equation], (layout.size, has_row.size))

    def _from_the_sides(self) -> Iterator[Term]:
        for equation, sign in enumerate(self.layout.plan.signs):
            for matrix, value in self.side_terms(equation):
                yield sign * self._placing(equation) @ matrix, value

    def side_terms(self, equation: int) -> Iterator[Term]:
        """What the sides add to an equation, as terms on all nodes, with their weights."""
        for side in self.sides.values():
            yield from self.exchange(side, equation)
            if self.fields.places.order > 2:
                yield from damping(side, equation)

    def exchange(self, side: Side, equation: int) -> list[Term]:
        """What the equation gains there from other unknowns, as terms on all nodes, with their weights."""
        return [term for taker, term in self._exchanges[side] if taker == equation]

    def balance(self, number: int) -> Value:
        """An equation on all nodes, without what it stores."""
        tree = self.layout.form.equations[number].tree.rewritten(without_storage)
        return self.interior.equation(self._differenced(number, tree))

    def tree(self, number: int) -> Node:
        """An equation, in the form in which it is differenced."""
        return self._differenced(number, self.layout.form.equations[number].tree)

    def _differenced(self, number: int, tree: Node) -> Node:
        plan = self.layout.plan
        tree = with_divergences(tree, plan.form.calculus.power)
        tree = with_angular_divergences(tree, plan.form.calculus)
        tree = with_latent_amounts(tree, plan.form.unknowns, self.fields.size_of)
        return with_hats(for_complex_values(tree), plan.form.equations[number].place, self.fields.places.cells())

    def _equation(self, number: int) -> Term:
        plan = self.layout.plan
        tree = self.tree(number)
        boxed = self._boxed_axis(number)
        if boxed is not None:
            return plan.signs[number] * self._face_weighting(number, boxed), self.interior.value(tree, Place(boxed))
        weighting = plan.signs[number] * self.weighting(number)
        if self.fields.places.order > 2:
            weighting = without_singular_sides(weighting, self.layout, number)
        if self._only_defines(number):
            return weighting, self.interior.up_to_the_sides(tree)
        return weighting, self.interior.equation(tree)

    def _boxed_axis(self, number: int) -> int | None:
        """The one axis on whose faces the equation belongs, if it has a row for each: all nodes but one end's."""
        pairing = self.layout.plan.pairing
        form = self.layout.form
        axes = [d for d, axis in enumerate(form.axes) if pairing.is_boxed(pairing.along(axis)[number])]
        if len(axes) != 1 or form.periodic[axes[0]]:
            return None
        (d,) = axes
        has_row = np.moveaxis(self.layout.has_row[number].reshape(self.fields.places.shape()), d, 0)
        is_whole = has_row[1:-1].all(axis=0) & (has_row[0] != has_row[-1])
        if self.layout.ranks.all((is_whole | ~has_row.any(axis=0)).all()):
            return d
        return None

    def _face_weighting(self, number: int, d: int) -> sp.csr_array:
        """Each face takes the row of the node beside it that lies away from the relation."""
        places = self.fields.places
        has_row = self.layout.has_row[number]
        position = list(np.unravel_index(np.flatnonzero(has_row), places.shape()))
        low_end = (*position[:d], 0 * position[d], *position[d + 1 :])
        position[d] -= ~has_row.reshape(places.shape())[low_end]
        faces = np.ravel_multi_index(position, places.shape(Place(d)))

        blocks = [line.weights for line in places.lines]
        blocks[d] = sp.diags_array(places.lines[d].volumes[1:])
        weights = kron(blocks)
        return moving(faces, self.layout.rows[number], (self.layout.size, weights.shape[0])) @ weights

    def _only_defines(self, number: int) -> bool:
        """As ``q = -k u_x`` does. That is no balance, so nothing is lost by one-sided differences."""
        plan = self.layout.plan
        jets = plan.form.calculus.jets(plan.form.expanded[number])
        own = [jet for jet in jets if jet.field == plan.pairing.own[number]]
        return not any(jet.along for jet in own) and max(len(jet.along) for jet in jets) == 1

    def _relation(self, number: int) -> Term:
        layout = self.layout
        side, rule, mask, _ = layout.relations[number]
        rows = layout.rows[len(layout.has_row) + number]
        matrix = moving(np.flatnonzero(mask), rows, (layout.size, mask.size), -1.0)
        return matrix, self.sides[side].value(rule.relation.tree)

    def _imbalance(self, unknown: str, column: int) -> Term:
        size = self.layout.size
        volumes = self.weighting(self.layout.plan.pairing.own.index(unknown)).sum(axis=1)
        rows = np.flatnonzero(volumes)
        return moving(np.full(len(rows), column), rows, (size, size), -volumes[rows]), self.fields.vector
