"""The fluxes of `Transport`. Each of its schemes is its own stencil, so they are taken on the sides themselves."""

import math

import numpy as np

from ..._support.arrays import Array, along
from ...mesh.axis import Axis
from ...mesh.geometry import volume_powers
from ...mesh.grid import Grid
from ...mesh.sites import Sites
from ...operators.line import quadrature_weights
from ...problem.conditions import side_names
from ...problem.problems import Problem, terms_of
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import TIME
from ...text.formulas.tree import Node
from ..scalar.inflow import InflowSide
from .ledger import Level


class TransportMeter:
    """``capacity`` is the factor that ``u_t`` had in the problem's text."""

    def __init__(self, problem: Problem, grid: Grid, order: int, capacity: Node) -> None:
        self.terms = terms = terms_of(problem)
        self.grid = grid
        self.capacity = capacity
        self.sides = {key: InflowSide(terms, *key, grid) for key in terms.sides if not terms.unbounded}
        self.powers = volume_powers(problem.geometry, grid.domain)
        self.weights = []
        for d, power in enumerate(self.powers):
            self.weights.append(along(quadrature_weights(grid, d, terms.periodic[d], power, order), d, grid.ndim))

    def inflows(self, unknown: str, level: Level) -> dict[str, complex]:
        totals = {}
        for d, axis in enumerate(self.grid.names):
            low, high = side_names(axis)
            totals[low] = self._through(d, 0, level)
            if self.terms.periodic[d]:
                totals[high] = -totals[low]
            else:
                totals[high] = self._through(d, 1, level)
        return totals

    def _through(self, d: int, end: int, level: Level) -> complex:
        area = Axis(self.grid, d, 0, self.grid.shape[d], power=self.powers[d]).end_area(end)
        if area == 0:
            return 0.0
        areas = area * math.prod(weights for e, weights in enumerate(self.weights) if e != d)
        sites = Sites.everywhere(self.grid).on_side(d, end)
        inward = (1 - 2 * end) * self.terms.velocity[d].sample(sites, level.t)
        carried = sites.from_nodes(level.field)
        if (d, end) in self.sides:  # A node that is an unknown lags behind the value that enters.
            entering = self.sides[d, end].entering(sites, level.t)
            carried = np.where(entering.speed > 0, entering.value, carried)
        return (self._capacity_at(sites, level.t) * inward * carried * areas).sum().item()

    def _capacity_at(self, sites: Sites, t: float) -> Array:
        coordinates = {axis: sites.coordinate(d) for d, axis in enumerate(self.grid.names)}
        return evaluate(self.capacity, coordinates | {TIME: np.array(t)})
