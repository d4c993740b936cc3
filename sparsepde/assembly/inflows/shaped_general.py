"""The fluxes of the general form on a shaped body."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...problem.conditions import EDGE
from ..general.places import Place
from ..general.values import Mapped, Term, Value
from ..shaped.general.interior import ShapedInterior
from ..shaped.general.layout import ShapedLayout
from ..shaped.general.places import ShapedPlaces
from .general import EquationMeter, product_of
from .ledger import Level, Opening


class ShapedEquationMeter(EquationMeter):
    layout: ShapedLayout
    places: ShapedPlaces
    interior: ShapedInterior

    def _beyond_the_box(self) -> list[Value]:
        """What comes in through the facets of each node."""
        if not len(self.layout.carving.facets):
            return []
        terms: list[Term] = []
        for term in self.terms:
            d = self.form.axes.index(term.axis)
            power = self.places.lines[d].curvature * (term.node.op == "div_part")
            through = Mapped([self.interior.through_the_edge(term.operand, d, power)], self.places.shape())
            weights = self.sign * term.share * self.system.rows.weights
            terms.append((weights, product_of(self.interior.value(term.outer), through)))
        return [Mapped(terms, self.places.shape())]

    def _opening_beyond_the_box(self, inflow: Array, level: Level) -> Opening:
        is_live = self.layout.carving.is_live
        everywhere = (slice(None),) * is_live.ndim
        is_removed = self.layout.roles[self.unknown].is_removed
        counts = self.layout.carving.share_where(level.part_of_the_edge)
        return Opening(EDGE, everywhere, np.where(is_live, inflow.reshape(is_live.shape), 0), is_removed, counts)

    def _areas(self, place: Place, factor: float) -> sp.csr_array:
        assert place.axis is not None
        openings = sp.diags_array(self.places.openings(place).ravel(), format="csr")
        return openings @ self._weights_across(place.axis, factor)

    @cached_property
    def _is_unbalanced(self) -> Array:
        is_given = self.layout.roles[self.unknown].is_given & self.layout.carving.is_live
        return super()._is_unbalanced & is_given.ravel()

    @cached_property
    def _in_regions(self) -> Array:
        return super()._in_regions & self.layout.carving.is_live.ravel()
