"""Which nodes are unknowns, and the passage between vectors and fields."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._support.arrays import Array, end_layer
from ..._support.ranks import ALONE, Ranks
from ..._support.threaded import fill
from ...errors import ProblemError
from ...mesh.angles import grid_in, has_ring
from ...mesh.axis import Axis, node_sites, volumes
from ...mesh.centre import at_the_centre
from ...mesh.grid import Grid
from ...mesh.sites import Sites
from ...operators.stencil import Stencil
from ...problem.terms import Terms
from ...problem.traits import Kind
from .first_match import FirstMatch
from .inflow import InflowSide
from .sides import Side


class Unknowns:
    """The unknowns are a box of nodes, less any *holes*: nodes in the box whose value is given.

    With ``planes``, only that range of the box's first axis is taken, and nothing else is evaluated.
    """

    ranks = ALONE

    def __init__(self, terms: Terms, grid: Grid, planes: range | None = None) -> None:
        self.terms = terms
        self.grid = grid
        if terms.kind is not Kind.TRANSPORT:  # Its terms have the metric already.
            self.grid = grid_in(terms.geometry, grid)
        self.sides = [self._side(axis, end) for axis, end in terms.sides]
        self.fixed_sides = [side for side in self.sides if self._is_wholly_fixed(side)]
        self.open_sides = [side for side in self.sides if side not in self.fixed_sides]
        self._regions = FirstMatch([region.where for region in terms.regions])

        self.whole_axes = [self._whole_axis(d) for d in range(grid.ndim)]
        first, *others = self.whole_axes
        if planes is not None:
            first = replace(first, start=first.start + planes.start, stop=first.start + planes.stop)
        self.axes = [first, *others]
        self.box = tuple(axis.rows for axis in self.axes)
        self.index = tuple(slice(axis.start, axis.stop) for axis in self.axes)
        self.sites = node_sites(self.axes)

    def _side(self, axis: int, end: int) -> Side:
        if self.terms.kind is Kind.TRANSPORT:
            return InflowSide(self.terms, axis, end, self.grid)
        return Side(self.terms, axis, end)

    def _fixed_nodes_of(self, side: Side) -> Array:
        return side.fixed(side.on(Sites.everywhere(self.grid)))

    def _is_wholly_fixed(self, side: Side) -> bool:
        if side.always_fixed or side.never_fixed:
            return side.always_fixed
        return self.grid._ranks.all(self._fixed_nodes_of(side).all())

    def _whole_axis(self, d: int) -> Axis:
        periodic = self.terms.periodic[d]
        fixed_ends = {side.end for side in self.fixed_sides if side.axis == d}
        start = 0
        stop = self.grid.shape[d]
        if 0 in fixed_ends:
            start += 1
        if 1 in fixed_ends or periodic:
            stop -= 1
        whole_end_cells = self.terms.kind is Kind.TRANSPORT
        return Axis(self.grid, d, start, stop, periodic, self.terms.powers[d], whole_end_cells)

    @cached_property
    def has_holes(self) -> bool:
        if self.terms.regions:
            return True
        sides = [side for side in self.open_sides if not side.never_fixed]
        return self.grid._ranks.any(any(self._fixed_nodes_of(side).any() for side in sides))

    @property
    def has_given_values(self) -> bool:
        return bool(self.fixed_sides) or self.has_holes

    @cached_property
    def active(self) -> Array | None:
        """The nodes of the box that are unknowns, if not all are."""
        if not self.has_holes:
            return None
        return ~self.fixed_mask(self.sites)

    @cached_property
    def blank(self) -> Stencil:
        """The zero operator on the unknowns."""
        return Stencil(self.box, {}, [axis.wraps for axis in self.axes], self.active)

    def share_out(self) -> Ranks:
        """Find which rank owns each of them."""
        self.ranks = self.grid._ranks
        if self.ranks.size > 1:
            lattice = [axis.n + (not axis.periodic) for axis in self.axes]
            nodes = np.ravel_multi_index(np.ix_(*self.sites.index), lattice)
            self.ranks = self.ranks.for_entries(self.blank.from_box(nodes))
        return self.ranks

    @cached_property
    def volumes(self) -> Array:
        """Those of the control volumes, relative to a mean cell."""
        return volumes(self.axes)

    @cached_property
    def surroundings(self) -> Sites:
        """The box with one more node at each end of each axis."""
        sites = self.sites
        for d, axis in enumerate(self.axes):
            nodes = np.arange(axis.start - 1, axis.stop + 1)
            if axis.periodic:
                sites = sites.at_nodes(d, nodes % axis.n)
            else:
                sites = sites.at_nodes(d, nodes.clip(0, axis.n))
        return sites

    def flat(self, values: Array) -> Array:
        """A compact array on the box as a vector, or as a single entry if it is constant."""
        if values.size == 1:
            return values.reshape(1)
        return self.blank.from_box(values)

    def on_edge(self, side: Side, values: Array) -> Array:
        """A compact array on the box that has ``values`` on the side's layer, and 0 elsewhere."""
        shape = list(values.shape)
        shape[side.axis] = self.box[side.axis]
        spread = np.zeros(shape, values.dtype)
        spread[side.edge] = values
        return spread

    def _sides_among(self, sites: Sites) -> Iterator[tuple[Side, tuple[slice | Array, ...]]]:
        """The sides that may have given values among ``sites``, each with its index there."""
        for side in self.sides:
            places = np.flatnonzero(sites.index[side.axis] == side.end * self.grid.n[side.axis])
            if len(places) and not side.never_fixed:
                yield side, (slice(None),) * side.axis + (places,)

    def fixed_mask(self, sites: Sites) -> Array:
        mask = np.zeros(sites.shape, bool)
        for side, index in self._sides_among(sites):
            mask[index] |= side.fixed(side.on(sites))
        if self.terms.regions:
            mask |= ~self._regions.at(sites).unmatched()
        return mask

    def with_fixed_values(self, field: Array, sites: Sites, t: float) -> Array:
        """``field`` with its given values written in; a node on several sides takes their mean."""
        count = np.zeros(sites.shape, np.int8)
        for side, index in self._sides_among(sites):
            given = side.values(side.on(sites), t)
            field = field.astype(np.result_type(field, given.data), copy=False)
            count[index] += given.fixed
            seen = count[index]
            running_mean = field[index] + (given.data - field[index]) / np.maximum(seen, 1)
            value = np.where(seen > 1, running_mean, given.data)
            field[index] = np.where(given.fixed, value, field[index])
        for rank, region in enumerate(self.terms.regions):
            box, patch, inside = self._regions.at(sites).patch(rank)
            value = region.value.sample(patch, t, where=inside)
            field = field.astype(np.result_type(field, value), copy=False)
            field[box] = np.where(inside, value, field[box])
        return field

    def fixed_values(self, sites: Sites, t: float) -> Array:
        """The given values, and 0 elsewhere."""
        return self.with_fixed_values(np.zeros(sites.shape), sites, t)

    def what_is_given(self, sites: Sites, t: float) -> Array:
        """The part of the field that does not depend on the unknowns."""
        return self.fixed_values(sites, t)

    def load_of_fixed_nodes(self, stencil: Stencil, t: float) -> Array:
        """What the given values around and among the unknowns add to the right side of ``stencil``'s rows."""
        return -stencil.on_surroundings(self.fixed_values(self.surroundings, t))

    def require_all_seen(self) -> None:
        """A region or a piece of a side that falls between the nodes would silently do nothing."""
        for region in self.terms.regions:
            if not self.grid._ranks.any(region.where.holds(self.surroundings).any()):
                raise ProblemError(
                    f"{region.where.field} holds at no node of this grid. Refine the grid, or widen the region."
                )
        for side in self.sides:
            side.warn_of_lost_values(side.on(Sites.everywhere(self.grid)))
            if len(side.relations) > 1:
                side.warn_of_unused_pieces(side.on(Sites.everywhere(self.grid)))

    def to_field(self, vector: Array, t: float | None) -> Array:
        """With ``t=None`` the given nodes are 0."""
        return self.field_of_box(self.blank.to_box(vector), t)

    def field_of_box(self, values: Array, t: float | None) -> Array:
        """The same, from values on the whole box that are 0 in its holes."""
        sites = Sites.everywhere(self.grid)
        field = np.zeros(sites.shape, values.dtype)
        fill(field[self.index], values)
        if t is not None:
            field = self.with_fixed_values(field, sites, t)
        for d, axis in enumerate(self.axes):
            if axis.wraps:
                field[end_layer(d, 1, field.ndim)] = field[end_layer(d, 0, field.ndim)]
        return field

    def with_centre(self, field: Array) -> Array:
        """A field as the user sees it: with the values at ``r = 0`` in place of those on the ring."""
        if not has_ring(self.grid):
            return field
        is_given = self.fixed_mask(Sites.everywhere(self.grid).at_nodes(0, [0, 1]))
        return at_the_centre(field, self.grid, is_given)

    def column_numbers(self) -> tuple[Array, int]:
        """The number of each node of `surroundings` among all the unknowns, or -1; and their count."""
        whole_box = [axis.rows for axis in self.whole_axes]
        places = [nodes - axis.start for nodes, axis in zip(self.surroundings.index, self.whole_axes, strict=True)]
        numbers = np.ravel_multi_index(np.ix_(*places), whole_box, mode="clip")
        count = math.prod(whole_box)
        if self.has_holes:
            active = ~self.fixed_mask(node_sites(self.whole_axes)).ravel()
            numbers = (active.cumsum() - 1)[numbers]
            count = int(active.sum())
        return np.where(self.fixed_mask(self.surroundings), -1, numbers), count
