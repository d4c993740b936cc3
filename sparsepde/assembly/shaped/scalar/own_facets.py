"""The facets of the cells that are unknowns, and the slope across each that its condition gives."""

import numpy as np

from ...._support.arrays import Array
from ..roles import Roles
from .conditions import EdgeConditions
from .links import Links

_STEEPEST = 0.6  # Of the depth times a / b. Beyond it the grid does not resolve the layer that the condition makes.


class OwnFacets:
    """On each of the facets ``numbers``, ``u_n = slopes * (data - ratios * u)``, with ``u`` at the node of its cell.

    That follows from the condition, since at the depth ``d`` below a facet ``u`` is less than on it by ``d * u_n``.
    """

    def __init__(self, roles: Roles, conditions: EdgeConditions, links: Links, numbers: Array) -> None:
        self.carving = carving = roles.carving
        self.conditions = conditions
        self.numbers = numbers
        self.owners = carving.facets.owners[numbers]
        self.is_held = roles.is_held[numbers]
        self.is_flux = conditions.is_flux[numbers]

        self._divisors = np.where(conditions.b == 0, conditions.a, conditions.b)[numbers]
        self.ratios = np.where(self.is_held, 1, conditions.a[numbers] / self._divisors)
        depths = carving.cut.depths[numbers]
        self.depths = np.where(self.is_held | (np.abs(self.ratios * depths) < _STEEPEST), depths, 0)
        self.slopes = 1 / (np.where(self.is_held, roles.lengths[numbers], 1) + self.ratios * self.depths)
        self.with_junctions = self._with_junctions(links)

    def _with_junctions(self, links: Links) -> Array:
        """The factor by which the links that a loose facet's slope spans add to its flux."""
        size = self.carving.lattice.size
        added = np.bincount(links.rows, links.conductances * links.spans, size)[self.owners]
        areas = np.bincount(self.owners, self.carving.areas[self.numbers] * ~self.is_held, size)[self.owners]
        return 1 + np.divide(added, areas, out=np.zeros(len(areas)), where=~self.is_held & (areas > 0)).clip(-1)

    def data(self, t: float) -> Array:
        """A level is taken at the foot of the node, where the slope is. A flux is taken where it enters."""
        conditions = self.conditions
        held = self.numbers[self.is_held]
        levels = conditions.levels(t, held, self.carving.cut.feet[:, held])
        given = conditions.values("g", t, self.numbers[~self.is_held]) / self._divisors[~self.is_held]
        data = np.empty(len(self.numbers), np.result_type(levels, given))
        data[self.is_held] = levels
        data[~self.is_held] = given
        return data

    @property
    def conductances(self) -> Array:
        """For a diffusion of 1."""
        return np.abs(self.carving.areas[self.numbers] * self.slopes * self.ratios)
