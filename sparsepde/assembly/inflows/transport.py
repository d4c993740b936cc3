"""The fluxes of `Transport`. Each of its schemes is its own stencil, so they are taken on the sides themselves."""

from functools import partial

import numpy as np

from ..._support.arrays import Array
from ...mesh.grid import Grid
from ...mesh.sites import Sites
from ...problem.problems import Problem, terms_of
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import TIME
from ...text.formulas.tree import Node
from ..scalar.inflow import InflowSide
from .ledger import Level
from .surfaces import Surfaces


class TransportMeter:
    """``capacity`` is the factor that ``u_t`` had in the problem's text."""

    def __init__(self, problem: Problem, grid: Grid, order: int, capacity: Node) -> None:
        self.terms = terms = terms_of(problem)
        self.grid = grid
        self.capacity = capacity
        self.surfaces = Surfaces(problem, grid, order)
        self.sides = {key: InflowSide(terms, *key, grid) for key in terms.sides if not terms.unbounded}

    def inflows(self, unknown: str, level: Level) -> dict[str, complex]:
        totals: dict[str, complex] = {}
        for d in range(self.grid.ndim):
            totals |= self.surfaces.inflows(d, partial(self._carried, level, d))
        return totals

    def _carried(self, level: Level, d: int, sites: Sites, end: int) -> Array:
        values = sites.from_nodes(level.field)
        if (d, end) in self.sides:  # A node that is an unknown lags behind the value that enters.
            entering = self.sides[d, end].entering(sites, level.t)
            values = np.where(entering.speed > 0, entering.value, values)
        coordinates = {axis: sites.coordinate(e) for e, axis in enumerate(self.grid.names)}
        capacity = evaluate(self.capacity, coordinates | {TIME: np.array(level.t)})
        return capacity * self.terms.velocity[d].sample(sites, level.t) * values
