"""The fluxes of the general form on a shaped body."""

from functools import cached_property

import scipy.sparse as sp

from ..._support.arrays import Array
from ..general.places import Place, picking
from ..general.values import Mapped, Term, Value
from ..shaped.general.interior import ShapedInterior
from ..shaped.general.layout import ShapedLayout
from ..shaped.general.places import ShapedPlaces
from ..shaped.general.rows import ShapedRows
from .general import EquationMeter, product_of
from .ledger import Level, Opening
from .shaped import edge_opening


class ShapedEquationMeter(EquationMeter):
    layout: ShapedLayout
    places: ShapedPlaces
    interior: ShapedInterior

    def _beyond_the_box(self) -> list[Value]:
        """What comes in through each facet."""
        facets = self.layout.carving.facets
        if not self.system.ranks.any(len(facets) > 0):
            return []
        shape = (len(facets),)
        rows = self.system.rows
        assert isinstance(rows, ShapedRows)
        terms: list[Term] = [(self.sign * matrix, value) for matrix, value in rows.edge_exchange(self.number)]
        for term in self.terms:
            d = self.form.axes.index(term.axis)
            power = self.places.lines[d].curvature * (term.node.op == "div_part")
            to_nodes, flux = self.interior.through_the_edge(term.operand, d, power)
            areas = (rows.weights @ to_nodes).sum(axis=0)
            outer = self.interior.value(term.outer)
            at_the_owners = Mapped([(picking(facets.owners, outer.size), outer)], shape)
            terms.append(
                (sp.diags_array(self.sign * term.share * areas, format="csr"), product_of(at_the_owners, flux))
            )
        return [Mapped(terms, shape)]

    def _opening_beyond_the_box(self, inflow: Array, level: Level) -> Opening:
        return edge_opening(self.layout.roles[self.unknown], inflow, level.part_of_the_edge)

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
