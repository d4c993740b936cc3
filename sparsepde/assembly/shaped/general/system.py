"""The system of a shaped body in the general form."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...._support.arrays import Array
from ....errors import NotApplicableError
from ....mesh.body import Body
from ....problem.form import Form
from ....problem.general.edge_rules import EdgeRule
from ....problem.general.resting import resting_level
from ....text.formulas.jets import TIME, Jet
from ....text.formulas.means import is_affine
from ....text.formulas.tree import Node
from ...general.graph import Graph
from ...general.places import Place
from ...general.rows import Rows
from ...general.system import GeneralSystem
from ...general.values import Point
from ..carving import Carving
from ..confined import confined
from ..parts import require_anchored
from ..rough_data import warn_of_rough_data
from .fields import ShapedFields
from .interior import ShapedInterior
from .layout import ShapedLayout
from .places import ShapedPlaces
from .rows import ShapedRows

_SOME_FACETS = 64  # Enough for a first guess.


class ShapedGeneralSystem(GeneralSystem):
    layout: ShapedLayout
    fields: ShapedFields

    def _new_rows(self, ramp: float) -> Rows:
        carving = Carving(self.form, self.grid)
        arrays = {word: confined(array, carving) for word, array in self.form.arrays.items()}
        self.plan.form = self.form = replace(self.form, arrays=arrays)
        layout = ShapedLayout(self.plan, ShapedPlaces(self.form, carving))
        _require_balances(layout)
        if self.plan.floating and carving.ranks.size > 1:  # It is held at the body's last node, which few ranks have.
            raise NotApplicableError(
                f"Nothing fixes the level of {self.plan.floating[0]} on this shaped body, which a distributed run of "
                "the general form needs. Give it a value somewhere, or run it in a single process."
            )
        warn_of_rough_data(carving)
        return ShapedRows(ShapedInterior(ShapedFields(layout, ramp)))

    def _first_guess(self, unknown: str) -> Array:
        """The mean of the levels to which the edge pulls, if it does."""
        levels = [level for rule, mask in self.layout.rules_for(unknown) for level in self._levels(unknown, rule, mask)]
        if not self.ranks.any(bool(levels)):
            return super()._first_guess(unknown)
        return np.asarray(self.ranks.mean(levels))

    def _levels(self, unknown: str, rule: EdgeRule, mask: Array) -> Array:
        """On the facets of a rule."""
        mask = mask & self.layout.carving.own_facets
        if not mask.any():
            return np.zeros(0)
        if rule.level is not None and not self.form.calculus.jets(rule.level):
            (values,) = Graph([self.fields.edge.of_a_relation(rule.level)]).arrays(Point(self.span.start, np.zeros(0)))
            return values[mask & np.isfinite(values)]
        points = {word: values[mask][:_SOME_FACETS] for word, values in self.layout.carving.variables.items()}
        resting = resting_level(rule.relation.tree, unknown, points)
        if resting is None:
            return np.zeros(0)
        return np.full(mask.sum(), resting)

    @cached_property
    def body(self) -> Body:
        return self.layout.carving.body(self.layout.shares)

    def require_unique(self) -> None:
        layout = self.layout
        for unknown in self.form.unknowns:
            if any(unknown in equation.names for equation in self.form.expanded):
                continue
            is_anchored = layout.roles[unknown].is_given.copy()
            for rule, mask in layout.rules_for(unknown):
                is_anchored |= layout.carving.owning(mask & (unknown in rule.relation.tree.names))
            for side, on_a_side, mask, _ in layout.slopes:
                if unknown in on_a_side.relation.tree.names:
                    is_anchored.flat[layout.places.node_numbers(Place(*side.key))[mask]] = True
            require_anchored(layout.carving, is_anchored, unknown)


def _require_balances(layout: ShapedLayout) -> None:
    """In a cut cell a second derivative is right only as a term of a balance."""
    form = layout.form
    for tree, (_, place) in zip(form.expanded, form.equations, strict=True):
        words = _second_derivatives(tree, form)
        if is_affine(tree, words):
            continue
        if any(not layout.roles[Jet.named(word).field].is_held.all() for word in words):
            raise NotApplicableError(
                f"{place}: It is not linear in its second derivatives, so the edge must give values, and no slopes."
            )


def _second_derivatives(tree: Node, form: Form) -> set[str]:
    return {jet.word for jet in form.calculus.jets(tree) if len(jet.along) - jet.order(TIME) == 2}
