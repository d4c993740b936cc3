"""The links from unknowns to the nodes that a held edge has removed.

Beside a flat facet with ``u + length * u_n = level``, the difference ``u - level`` grows in proportion to the depth
plus the length, with the level taken at the foot of each point. So the value at a removed node is

    level at its foot + ratio * (u at the unknown - level at the unknown's foot),

where ``ratio`` is that of their depths. This changes only the diagonal, so a symmetric matrix stays so.
"""

import itertools
from functools import cached_property

import numpy as np

from ...._support.arrays import Array, sums_by
from ..roles import Roles
from .conditions import NEAREST, EdgeConditions

_LEAST_DEPTH = 0.9 * NEAREST  # Only at corners and junctions does an unknown lie so near to a neighbour's facet.
_LEAST_AGREEMENT = 0.3  # The cosine between a held and a loose normal, for the one slope to stand in for the other.
_FAINT = 1e-3  # The weight of a facet that suits a link badly, in case there is no better one.


class Links:
    """Each leads from the node ``rows`` along one of the ``axes``, by one of the ``steps``, to the node ``removed``.

    A link has a *term* for each held facet of the removed node, and is their weighted mean.
    """

    def __init__(self, roles: Roles, conditions: EdgeConditions) -> None:
        self.roles = roles
        self.carving = roles.carving
        self.conditions = conditions
        self.rows, self.removed, self.axes, self.steps = _found(roles)
        self._links, self._facets = self._terms()

        lattice = roles.lattice
        facets = self.carving.facets[self._facets]
        spacings = self.carving.cut.spacings[self._facets]
        lengths = roles.lengths[self._facets]
        starts = lattice.ways(facets.points, lattice.points(self.rows[self._links]))
        ends = lattice.ways(facets.points, lattice.points(facets.owners))
        start_depths = -(starts * facets.normals).sum(axis=0)
        end_depths = -(ends * facets.normals).sum(axis=0)

        depths = (start_depths + np.abs(lengths)) / spacings
        descents = (start_depths - end_depths) / spacings
        weights = facets.areas * descents.clip(_FAINT) * (depths / NEAREST).clip(_FAINT, 1) ** 4
        self._weights = weights / np.bincount(self._links, weights)[self._links]
        below = np.where(depths < _LEAST_DEPTH, _LEAST_DEPTH * spacings, start_depths + lengths)
        self._ratios = 1 - (start_depths - end_depths).clip(0) / below

        # Where a held piece meets a loose one, an unknown may lie on the edge. Its own slope then spans the link.
        loose_normals = self._loose_normals()[:, self._links]
        agreements = (loose_normals * facets.normals).sum(axis=0)
        is_junction = (agreements > _LEAST_AGREEMENT) & ((depths < _LEAST_DEPTH) | (descents < 0))
        self._ratios[is_junction] = 1
        to_the_plane = np.where(is_junction, loose_normals / agreements.clip(_LEAST_AGREEMENT), facets.normals)
        self._start_feet = facets.points + starts + start_depths * to_the_plane
        self._end_feet = facets.points + ends + end_depths * to_the_plane
        self.spans = self._mean(is_junction * (start_depths - end_depths) / agreements.clip(_LEAST_AGREEMENT))
        self.ratios = self._mean(self._ratios)

    @cached_property
    def conductances(self) -> Array:
        """Of their faces, for a diffusion of 1."""
        carving = self.carving
        conductances = np.zeros(len(self.rows))
        for d, openings in enumerate(carving.cut.openings):
            is_along = self.axes == d
            faces = carving.lattice.indices(self.rows[is_along])
            faces[d] += self.steps[is_along] > 0
            whole = np.broadcast_to(carving.conductances(d), openings.shape)
            conductances[is_along] = whole[tuple(faces)] * openings[tuple(faces)]
        return conductances

    @property
    def crowding(self) -> Array:
        """By how many times its weight a link adds more to the row's Gershgorin disc than a plain face does."""
        return np.abs(1 - self.ratios) - 2

    def _terms(self) -> tuple[Array, Array]:
        """The link and the facet of each."""
        owners = self.carving.facets.owners
        held = np.flatnonzero(self.roles.is_held)
        held = held[np.argsort(owners[held], kind="stable")]
        firsts = np.searchsorted(owners[held], self.removed)
        counts = np.searchsorted(owners[held], self.removed, side="right") - firsts
        links = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(links)) - (counts.cumsum() - counts)[links]
        return links, held[firsts[links] + ranks]

    def _loose_normals(self) -> Array:
        """For each link, the mean normal of its unknown's own loose facets, or 0."""
        facets = self.carving.facets[~self.roles.is_held]
        size = self.roles.lattice.size
        areas = np.bincount(facets.owners, facets.areas, size)[self.rows]
        sums = np.array([np.bincount(facets.owners, facets.areas * each, size)[self.rows] for each in facets.normals])
        return sums / np.where(areas == 0, 1, areas)

    def _mean(self, of_terms: Array) -> Array:
        return sums_by(self._links, self._weights * of_terms, len(self.rows))

    def offsets(self, t: float) -> Array:
        """The value at a removed node is ``ratios * u + offsets``, and ``spans`` times the unknown's loose slope."""
        at_the_start, at_the_end = (
            self.conditions.levels(t, self._facets, feet) for feet in (self._start_feet, self._end_feet)
        )
        return self._mean(at_the_end - self._ratios * at_the_start)


def _found(roles: Roles) -> tuple[Array, ...]:
    lattice = roles.lattice
    removed = np.flatnonzero(roles.is_removed)
    openings = roles.carving.cut.openings_of(removed)
    found = []
    for d, end in itertools.product(range(lattice.ndim), (0, 1)):
        rows = lattice.neighbours(removed, d, 2 * end - 1)
        is_linked = roles.is_kept.flat[rows] & (openings[d, end] > 0)
        found.append(np.array(np.broadcast_arrays(rows, removed, d, 1 - 2 * end))[:, is_linked])
    return tuple(np.hstack(found))
