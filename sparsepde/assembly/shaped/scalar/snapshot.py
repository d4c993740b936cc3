"""The spatial operator of a shaped body at one time: the blocks of the box, with each face as open as it is."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Array, compact, scaled, sums_by
from ....mesh.axis import below_and_above, face_sites, volumes
from ....operators.fluxes import advective_block, conservative_block, diffusion_block, tridiagonal
from ....operators.lines import bands
from ....operators.stencil import Stencil, step
from ....operators.structure import Structure
from ....problem.coefficients import Coefficient
from ....problem.conditions import EDGE
from ...scalar.diffusion import sampled_diffusion
from ...scalar.sides import SideValues
from ...scalar.snapshot import Snapshot
from ..confined import Confined
from .conditions import OpenSide
from .unknowns import ShapedUnknowns

_STEEPEST = 0.6  # Of the depth times a / b. Beyond it the grid does not resolve the layer that the condition makes.


class Opening(NamedTuple):
    """Parts of the boundary whose flux a condition gives. Each adds ``coupling * data - loss * u`` to a row."""

    owners: Array
    coupling: Array
    loss: Array


class ShapedSnapshot(Snapshot):
    """``openings`` is by the name of the side."""

    unknowns: ShapedUnknowns

    def __init__(self, unknowns: ShapedUnknowns, advection: str, t: float) -> None:
        self.carving = unknowns.carving
        self.loose = np.flatnonzero(unknowns.active.flat[self.carving.facets.owners])
        super().__init__(unknowns, advection, t)
        self.openings = {side.name: self._through_a_side(side) for side in unknowns.sides if isinstance(side, OpenSide)}
        self.openings[EDGE] = self._through_the_edge()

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

    def _through_a_side(self, side: OpenSide) -> Opening:
        sites = side.on(self.unknowns.sites)
        areas = side.openings * self.axes[side.axis].end_area(side.end) * volumes(self.axes, side.axis)
        k = sampled_diffusion(self.terms.diffusion[side.axis], sites, self.t, None)
        outflow = side.sign * self.terms.velocity[side.axis].sample(sites, self.t)
        owners = np.ravel_multi_index(np.ix_(*sites.index), self.unknowns.box)
        opening = self._opening(owners, areas, np.zeros(()), k, outflow, side.values(sites, self.t))
        return Opening(*(np.broadcast_to(each, owners.shape).ravel() for each in opening))

    def _through_the_edge(self) -> Opening:
        facets = self.carving.facets[self.loose]
        k = self._on_facets(self.terms.diffusion[0], self.loose)
        velocities = [self._on_facets(velocity, self.loose) for velocity in self.terms.velocity]
        outflow = (np.array(velocities) * facets.normals).sum(axis=0)
        given = self.unknowns.edge.on_loose_facets(self.t, self.loose)
        areas = self.carving.areas[self.loose] * self._with_junctions()
        return self._opening(facets.owners, areas, self.carving.cut.depths[self.loose], k, outflow, given)

    def _on_facets(self, coefficient: Coefficient, facets: Array) -> Array:
        if isinstance(coefficient, Confined):
            return coefficient.at(self.carving.just_inside[:, facets], self.t)
        on_nodes = np.broadcast_to(coefficient.sample(self.unknowns.sites, self.t), self.unknowns.box)
        return on_nodes.flat[self.carving.facets.owners[facets]]

    def _with_junctions(self) -> Array:
        """For each loose facet, the factor by which the links that its slope spans add to its area."""
        links = self.unknowns.links
        owners = self.carving.facets.owners[self.loose]
        if not links.spans.any():
            return np.ones(len(owners))
        conductances = np.zeros(len(links.rows))
        for d in range(len(self.axes)):
            faces = below_and_above(self.carving.conductances(d) * self.carving.cut.openings[d], d)
            for sign, each in zip((-1, 1), faces, strict=True):
                is_along = (links.axes == d) & (links.steps == sign)
                conductances[is_along] = each.flat[links.rows[is_along]]
        size = self.carving.lattice.size
        added = np.bincount(links.rows, conductances * links.spans, size)[owners]
        return np.maximum(1 + added / np.bincount(owners, self.carving.areas[self.loose], size)[owners], 0)

    def _opening(
        self, owners: Array, areas: Array, depths: Array, k: Array, outflow: Array, given: SideValues
    ) -> Opening:
        """At the depth ``d`` below a facet, ``u`` is less than on it by ``d * u_n``."""
        depths = np.where(np.abs(given.ratio * depths) > _STEEPEST, 0, depths)
        carried = outflow * depths * (self.advection == "central")
        coupling = (k - carried) / (1 + given.ratio * depths)
        loss = coupling * given.ratio + outflow * self.terms.conservative
        # A given flux includes what the flow carries, which only the conservative form has taken out of the cell.
        coupling = np.where(given.is_flux, 1, coupling)
        loss = np.where(given.is_flux, -outflow * (not self.terms.conservative), loss)
        return Opening(owners, areas * coupling, areas * loss)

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

    def on_nodes(self, nodes: list[Array], values: list[Array]) -> Array:
        """The sums of some values by their nodes."""
        size = self.carving.lattice.size
        return sums_by(np.concatenate(nodes), np.concatenate(values), size).reshape(self.unknowns.box)

    @cached_property
    def operator(self) -> Stencil:
        links = self.unknowns.links
        owners, _, losses = zip(*self.openings.values(), strict=True)
        diagonal = self.on_nodes([links.rows, *owners], [self.link_weights * links.ratios, *losses])
        if self.reaction.any():
            diagonal = diagonal - scaled(self.reaction, self.unknowns.volumes)
        total = self.between_cells.plus_diagonal(diagonal)
        total.structure = self._structure()
        return total

    def _structure(self) -> Structure:
        owners, _, losses = zip(*self.openings.values(), strict=True)
        shift = -self.reaction
        if not all(np.isrealobj(loss) and loss.min(initial=0) >= 0 for loss in losses):
            shift = compact(shift + self.on_nodes(list(owners), list(losses)) / self.unknowns.volumes)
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
        owners, _, losses = zip(*self.openings.values(), strict=True)
        beyond_a_face = np.abs(self.link_weights) * np.maximum(np.abs(1 - links.ratios) - 2, 0)
        reach += self.on_nodes([links.rows, *owners], [beyond_a_face, *map(np.abs, losses)])
        return np.divide(reach, whole * unknowns.shares, out=np.zeros_like(reach), where=unknowns.active & (whole > 0))
