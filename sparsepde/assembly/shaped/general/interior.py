"""Balances of fluxes over cut cells: through the open part of each face, and through the facets."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ....text.formulas.tree import Node, name
from ...general.interior import Interior
from ...general.places import Place, lifted, moving
from ...general.pointwise import finite_or_zero, pointwise
from ...general.values import Mapped, Term, Value
from .fields import ShapedFields
from .places import ShapedPlaces


class ShapedInterior(Interior):
    fields: ShapedFields
    places: ShapedPlaces

    def _balance(self, flux: Node, d: int, power: int) -> Value:
        places = self.places
        inner, inlets = places.lines[d].balance(power)
        terms = [self._through(inner, Place(d), self.value(flux, Place(d))), self.through_the_edge(flux, d, power)]
        for end in (0, 1):
            side = Place(d, end)
            if side in self.sides and inlets[:, end].any():
                terms.append(self._through(sp.csr_array(inlets[:, [end]]), side, self.sides[side].value(flux)))
        return Mapped(terms, places.shape())

    def _through(self, block: sp.csr_array, place: Place, flux: Value) -> Term:
        assert place.axis is not None
        opened = self.places.over_open_parts(place)
        per_share = sp.diags_array(1 / self.fields.layout.row_shares.ravel(), format="csr")
        return per_share @ lifted(block, place.axis, self.places.shape(place)) @ opened, flux

    def through_the_edge(self, flux: Node, d: int, power: int) -> Term:
        """The part of a balance along one axis."""
        layout = self.fields.layout
        carving = layout.carving
        facets = carving.facets
        per_volume = carving.areas / carving.cell_volumes.flat[facets.owners]
        if power != self.places.lines[d].curvature:  # A plain derivative along a radius.
            per_volume = facets.areas / carving.lattice.cell_sizes(facets.owners).prod(axis=0)
        weights = per_volume * facets.normals[d] / layout.row_shares.flat[facets.owners]
        matrix = moving(np.arange(len(facets)), facets.owners, (carving.lattice.size, len(facets)), weights)
        return matrix, self.fields.edge.value(flux)

    def rate(self, value: Value) -> Value:
        """Beyond the edge a continued value may leave the domain of what is stored, which then counts as 0."""
        if value.is_affine:
            return super().rate(value)
        if value not in self._defined:
            self._defined[value] = pointwise(finite_or_zero(name("stored")), {"stored": value}, value.shape)
        return super().rate(self._defined[value])

    @cached_property
    def _defined(self) -> dict[Value, Value]:
        return {}
