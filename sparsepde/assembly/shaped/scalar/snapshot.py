"""The spatial operator of a shaped body at one time: the blocks of the box, with each face as open as it is."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Array, scaled, sums_by
from ....mesh.axis import below_and_above, face_sites, volumes
from ....operators.fluxes import advective_block, conservative_block, diffusion_block, tridiagonal
from ....operators.lines import bands
from ....operators.stencil import Stencil, step
from ....operators.structure import Structure
from ....problem.coefficients import Coefficient
from ....problem.conditions import EDGE
from ...scalar.diffusion import sampled_diffusion
from ...scalar.snapshot import Snapshot
from ..confined import Confined
from .conditions import OpenSide
from .own_facets import OwnFacets
from .unknowns import ShapedUnknowns


class Passages(NamedTuple):
    """Parts of the boundary. Each adds ``coupling * data - loss * u`` to its owner's row.

    The loss has a part from its condition, and one from the flow.
    """

    owners: Array
    coupling: Array
    robin: Array
    flow: Array

    @property
    def loss(self) -> Array:
        return self.robin + self.flow


class ShapedSnapshot(Snapshot):
    """``passages`` is by the name of the side."""

    unknowns: ShapedUnknowns

    def __init__(self, unknowns: ShapedUnknowns, advection: str, t: float) -> None:
        self.carving = unknowns.carving
        super().__init__(unknowns, advection, t)
        self.passages = {side.name: self._through_a_side(side) for side in unknowns.sides}
        self.passages[EDGE] = self.through_facets(unknowns.own_facets)

    def _block(self, d: int) -> Stencil:
        k = self.diffusion[d]
        openings = self.carving.cut.openings[d]
        block = diffusion_block(self.axes, d, k * openings)
        velocity = self.terms.velocity[d]
        if self.terms.conservative and not velocity.is_zero:
            on_faces = velocity.sample(face_sites(self.axes, d), self.t)
            block += conservative_block(self.axes, d, on_faces * openings, k * openings, self.advection)
        elif self.velocity[d].any():
            lower, _, upper = bands(advective_block(self.axes, d, self.velocity[d], k, self.advection), d)
            lower, upper = map(np.multiply, (lower, upper), below_and_above(openings, d))
            block += tridiagonal(self.axes, d, lower, -(lower + upper), upper)
        return block

    def _through_a_side(self, side: OpenSide) -> Passages:
        sites = side.on(self.unknowns.sites)
        areas = self.carving.side_areas(side.axis, side.end)
        k = sampled_diffusion(self.terms.diffusion[side.axis], sites, self.t, None)
        outflow = side.sign * self.terms.velocity[side.axis].sample(sites, self.t)
        owners = np.ravel_multi_index(np.ix_(*sites.index), self.unknowns.box)
        given = side.values(sites, self.t)
        return self._passages(owners, areas, np.where(given.is_flux, 1, k), given.ratio, outflow, given.is_flux)

    def through_facets(self, own: OwnFacets) -> Passages:
        k = self.on_facets(self.terms.diffusion[0], own.numbers) * own.with_junctions
        outflow = self.outflows(own.numbers)

        # The flow carries the value on the facet, and not that at the node, unless that would undo the diffusion.
        carried = outflow * own.depths
        coupling = (k - np.where(carried.real < np.abs(k) / 2, carried, 0)) * own.slopes
        coupling = np.where(own.is_flux, own.with_junctions, coupling)
        return self._passages(own.owners, self.carving.areas[own.numbers], coupling, own.ratios, outflow, own.is_flux)

    def outflows(self, facets: Array) -> Array:
        """The velocity along the normal."""
        velocities = [self.on_facets(velocity, facets) for velocity in self.terms.velocity]
        return (np.array(velocities) * self.carving.facets.normals[:, facets]).sum(axis=0)

    def on_facets(self, coefficient: Coefficient, facets: Array) -> Array:
        if isinstance(coefficient, Confined):
            return coefficient.at(self.carving.just_inside[:, facets], self.t)
        on_nodes = np.broadcast_to(coefficient.sample(self.unknowns.sites, self.t), self.unknowns.box)
        return on_nodes.flat[self.carving.facets.owners[facets]]

    def _passages(
        self, owners: Array, areas: Array, coupling: Array, ratio: Array, outflow: Array, is_flux: Array
    ) -> Passages:
        """A given flux includes what the flow carries. In the conservative form, so must any other."""
        if self.terms.conservative:
            flow = outflow * ~is_flux
        else:
            flow = -outflow * is_flux
        parts = np.broadcast_arrays(owners, areas * coupling, areas * coupling * ratio, areas * flow)
        return Passages(*(each.ravel() for each in parts))

    @cached_property
    def between_cells(self) -> Stencil:
        """All that passes through the faces."""
        total = self.unknowns.blank
        for d, block in enumerate(self.blocks):
            total += block.times(volumes(self.axes, d))
        self.blocks = []
        return total

    @cached_property
    def link_weights(self) -> Array:
        """That of each link's removed node in its row."""
        links = self.unknowns.links
        weights = np.zeros(len(links.rows), self.between_cells.dtype)
        for d in range(len(self.axes)):
            for sign in (-1, 1):
                is_along = (links.axes == d) & (links.steps == sign)
                diagonal = self.between_cells.diagonals[step(d, sign, len(self.axes))]
                weights[is_along] = np.broadcast_to(diagonal, self.unknowns.box).flat[links.rows[is_along]]
        return weights

    @cached_property
    def _boundary(self) -> Passages:
        return Passages(*map(np.concatenate, zip(*self.passages.values(), strict=True)))

    def on_nodes(self, nodes: list[Array], values: list[Array]) -> Array:
        """The sums of some values by their nodes."""
        size = self.carving.lattice.size
        return sums_by(np.concatenate(nodes), np.concatenate(values), size).reshape(self.unknowns.box)

    @cached_property
    def operator(self) -> Stencil:
        links = self.unknowns.links
        boundary = self._boundary
        diagonal = self.on_nodes([links.rows, boundary.owners], [self.link_weights * links.ratios, boundary.loss])
        if self.reaction.any():
            diagonal = diagonal - scaled(self.reaction, self.unknowns.volumes)
        total = self.between_cells.plus_diagonal(diagonal)
        total.structure = self._structure()
        return total

    def _structure(self) -> Structure:
        owners, _, robin, _ = self._boundary
        shift = -self.reaction
        if np.iscomplexobj(robin) or robin.min(initial=0) < 0:  # The solvers must know of all that feeds the solution.
            shift = shift + self.on_nodes([owners], [robin]) / self.unknowns.volumes
        return Structure(tuple(self.axes), tuple(self.diffusion), {}, self.peclet, {}, shift, complete=False)

    @cached_property
    def crowding(self) -> Array:
        """From Gershgorin's discs: of the diffusion and the conditions in each row, over those of a whole cell."""
        unknowns = self.unknowns
        whole = np.zeros(unknowns.box)
        reach = np.zeros(unknowns.box)
        for d, k in enumerate(self.diffusion):
            faces = np.abs(k) * self.carving.conductances(d)
            whole += 2 * sum(below_and_above(faces, d))
            reach += 2 * sum(below_and_above(faces * self.carving.cut.openings[d], d))
        links = unknowns.links
        boundary = self._boundary
        of_the_links = np.abs(self.link_weights) * links.crowding
        reach += self.on_nodes([links.rows, boundary.owners], [of_the_links, np.abs(boundary.robin)])
        return np.divide(reach, whole * unknowns.shares, out=np.zeros_like(reach), where=unknowns.active & (whole > 0))
