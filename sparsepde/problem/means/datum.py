"""A coefficient of the four classes that is sampled by its means, where the grid does not resolve it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array, compact
from ...errors import warn
from ...mesh.angles import has_ring
from ...mesh.sites import Sites, rounded_nodes
from ...text.formulas.formula import Formula, as_coefficient
from ...text.formulas.jets import TIME
from ...text.formulas.radius import RADIUS
from ...text.formulas.tree import Node
from ..coefficient_trees import tree_of
from ..coefficients import Coefficient
from ..traits import TimeSpan
from .averaging import TYPICAL, CellMeans, Frame, Role, Surveys
from .cells import Cells
from .centre import is_integrable, steepness
from .deltas import DELTA, concentrated_parts, node_name, regular_part


class Body(NamedTuple):
    """The power of each coordinate in the volume element, and the times of the run."""

    powers: Sequence[int]
    span: TimeSpan


class _Term(NamedTuple):
    strength: Formula
    means: CellMeans
    hats: Formula


class _OnCells(NamedTuple):
    means: CellMeans
    concentrated: list[_Term]


class Datum(Coefficient):
    """On sites with no extent along an axis, as on a side, it has its point values along that one."""

    def __init__(
        self, field: str, value: object, variables: Sequence[str], body: Body, role: Role = Role.AMOUNT
    ) -> None:
        super().__init__(field, value, variables, takes_deltas=role is not Role.CONDUCTANCE)
        self.variables = variables
        self.body = body
        self.role = role
        self._grid: object = None
        self._known: dict[object, _OnCells] = {}
        self._surveys: Surveys = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_grid": None, "_known": {}, "_surveys": {}}

    def like(self, value: object) -> "Datum":
        return Datum(self.field, value, self.variables, self.body, self.role)

    @cached_property
    def tree(self) -> Node:
        return tree_of(self)

    @cached_property
    def _may_test_for_equality(self) -> bool:
        """Such a test finds a node only at its decimal value. Initial values are left as the user would sample them."""
        ops = self.tree.ops
        return "==" in ops or "!=" in ops or ("apply" in ops and self.role is Role.AMOUNT)

    @cached_property
    def _without_deltas(self) -> Coefficient:
        return Coefficient(self.field, as_coefficient(regular_part(self.tree, self.field)), self.variables)

    def sample(
        self,
        sites: Sites,
        t: float = 0.0,
        u: Array | None = None,
        *,
        harmonic: bool = False,
        where: Array | None = None,
    ) -> Array:
        if self.function is None or (set(self.names).isdisjoint(sites.grid.names) and DELTA not in self.tree.ops):
            return super().sample(sites, t, u, harmonic=harmonic, where=where)
        if self._may_test_for_equality:
            sites = replace(sites, rounded=True)
        has_points = where
        if RADIUS in self.names and self._on_cells(sites, u).means.frame.is_singular:
            has_points = (sites.coordinate(0) > 0) & (True if where is None else where)
        if DELTA in self.tree.ops:
            values = self._without_deltas.sample(sites, t, u, where=has_points)
        else:
            values = super().sample(sites, t, u, where=has_points)
        on_cells = self._on_cells(sites, u)
        if not (on_cells.means.is_needed or on_cells.concentrated):
            return values
        state = {}
        if u is not None and "u" in self.names:
            state["u"] = sites.from_nodes(u)
        values = on_cells.means.improved(values, cell_numbers(sites), t, state)
        for term in on_cells.concentrated:
            values = values + _deposited(term, sites, t, state)
        if where is not None:
            values = np.where(where, values, 0)
        self.require_of(values, np.isfinite, "is NaN or infinite", sites, t)
        return compact(values)

    def differs_from_its_point_values(self, sites: Sites) -> bool:
        if self.function is None:
            return False
        on_cells = self._on_cells(replace(sites, rounded=self._may_test_for_equality), None)
        return on_cells.means.is_needed or bool(on_cells.concentrated) or "==" in self.tree.ops

    def improved(
        self, plain: Array, sites: Sites, t: float, state: Mapping[str, Array], formula: Callable[..., Array]
    ) -> Array:
        """The point values of a formula that is as rough as this one, with its means where they are needed."""
        means = self._on_cells(sites, next(iter(state.values()))).means
        return means.improved(plain, cell_numbers(sites), t, state, formula)

    def _on_cells(self, sites: Sites, u: Array | None) -> _OnCells:
        if self._grid is not sites.grid:
            self._known = {}
            self._grid = sites.grid
            if "apply" in self.tree.ops or "u" in self.names:  # Only a plain formula is sure to be as it was.
                self._surveys = {}
        known = self._known
        key = (sites.midpoints, sites.periodic, tuple((d, int(sites.index[d][0])) for d in sites.flat))
        if key not in known:
            frame = frame_of(sites, self.body, self.role)
            typical = {}
            if u is not None:
                typical["u"] = TYPICAL * (float(np.abs(u).max(initial=0)) or 1)
            tree = regular_part(self.tree, self.field)
            own = frame._replace(is_singular=self._is_singular(tree, frame, typical, sites))
            concentrated = concentrated_parts(self.tree, self.field, frame.cells)
            terms = [
                _Term(Formula(strength), CellMeans(self.field, strength, Role.AMOUNT, frame, typical), Formula(hats))
                for strength, hats in concentrated
            ]
            known[key] = _OnCells(CellMeans(self.field, tree, self.role, own, typical, self._surveys), terms)
        return known[key]

    def _is_singular(self, tree: Node, frame: Frame, typical: Mapping[str, float], sites: Sites) -> bool:
        """Whether it is infinite at ``r = 0``, but has a mean there."""
        if self.role is not Role.AMOUNT or sites.midpoints or sites.flat:
            return False
        power = steepness(tree, frame.cells, frame.span, typical)
        if self.field == "source" and power and not is_integrable(power) and has_ring(sites.grid):  # No node sees it.
            warn(f"source grows as 1/r^{power:.2g} toward r = 0, so the solution there may depend on the grid.")
        return is_integrable(power)


def frame_of(sites: Sites, body: Body, role: Role) -> Frame:
    sites = sites.in_the_whole()
    grid = sites.grid
    cells = {}
    for d, axis in enumerate(grid.names):
        nodes = grid.coords[d]
        if sites.rounded:
            nodes = rounded_nodes(grid, d)
        if d in sites.flat:
            cells[axis] = Cells.flat(nodes[sites.index[d][0]])
        elif d in sites.midpoints:
            cells[axis] = Cells.between_nodes(nodes, body.powers[d] * (role is Role.CONDUCTANCE))
        else:
            cells[axis] = Cells.round_nodes(nodes, body.powers[d], sites.periodic[d]).on(grid, d)
    if role is Role.CONDUCTANCE and sites.midpoints:
        return Frame(cells, body.span, in_series=grid.names[min(sites.midpoints)])
    return Frame(cells, body.span)


def cell_numbers(sites: Sites) -> list[Array]:
    """In the cells of `frame_of`."""
    sites = sites.in_the_whole()
    numbers = []
    for d, index in enumerate(sites.index):
        if d in sites.flat:
            numbers.append(0 * index)
        else:
            numbers.append(index % (sites.grid.n[d] + (not sites.periodic[d])))
    return numbers


def _deposited(term: _Term, sites: Sites, t: float, state: Mapping[str, Array]) -> Array:
    variables = {TIME: np.asarray(t, float), **state}
    for d, axis in enumerate(sites.grid.names):
        variables[axis] = variables[node_name(axis)] = sites.coordinate(d)
    with np.errstate(all="ignore"):
        strength = np.asarray(term.strength(**variables))
        strength = strength.reshape(strength.shape or (1,) * sites.grid.ndim)
        hats = term.hats(**variables)
        return np.where(hats == 0, 0, hats * term.means.improved(strength, cell_numbers(sites), t, state))
