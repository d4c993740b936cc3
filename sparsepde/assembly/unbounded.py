"""The Cauchy problem of transport, as a bounded problem whose far sides cannot be felt in the window."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, Index
from ..errors import ProblemError
from ..mesh.grid import Grid
from ..mesh.sites import Sites
from ..problem.conditions import Condition, Dirichlet, Unbounded, conditions_by_side
from ..problem.problems import Problem, terms_of
from ..problem.restating import AnyProblem
from ..problem.terms import Terms

_MOST_NODES = 2e8  # About what fits in memory.
_TRACING_STEPS = 64  # In which the characteristics are followed back from t_end.
_TRACING_INTERVALS = 32  # On each axis of the grid that samples the velocity.
_MOST_WIDENING = 1e9  # A box that grows by more than this has characteristics that come from infinity.

# A scheme smears the far side's influence beyond the characteristic. The margin is this many widths of the smear.
_DIFFUSIVE_WIDTHS = 8
_DISPERSIVE_WIDTHS = 10
_SPARE_CELLS = 8
_OUTWARDS = (-1, 1)


class _FarSide(Dirichlet):
    """Stands for an unbounded side. Its values are arbitrary, so a scheme must not let them outrun the flow."""


class Widened(NamedTuple):
    """A problem with no unbounded side, its grid, and the index of the user's grid in that."""

    problem: AnyProblem
    grid: Grid
    window: Index


def widened(problem: AnyProblem, grid: Grid, order: int = 1, dt: float | None = None) -> Widened:
    """The problem on a grid that holds its domain of dependence, for a scheme of that order and step."""
    if not isinstance(problem, Problem) or not terms_of(problem).unbounded:
        return Widened(problem, grid, (slice(None),) * grid.ndim)
    terms = terms_of(problem)
    if math.prod(grid.shape) > _MOST_NODES:
        raise ProblemError(f"Unbounded takes grids of up to {_MOST_NODES:.0e} nodes, as memory allows.")
    for coefficient in (terms.initial, terms.source, terms.reaction, *terms.velocity):
        if coefficient.is_array:
            raise ProblemError(f"{coefficient.field} is an array, but Unbounded needs its values outside the domain.")

    extra = _extra_cells(terms, grid, order, dt)
    coords = {name: _extended_axis(grid, d, *extra[d]) for d, name in enumerate(grid.names)}
    wide = Grid.from_coords(**coords)
    window = tuple(slice(below, below + n) for (below, _), n in zip(extra, grid.shape, strict=True))
    return Widened(replace(problem, domain=wide.domain, boundary=_bounded_sides(problem)), wide, window)


def _bounded_sides(problem: Problem) -> dict[str, Condition]:
    """Any value would do on a side that cannot be felt. The initial one makes no jump."""
    initial = terms_of(problem).initial
    sides = conditions_by_side(problem.boundary, list(problem.domain))
    for side, condition in sides.items():
        if isinstance(condition, Unbounded):
            sides[side] = _FarSide(initial.function or initial.values.item())
    return sides


def is_far_side(problem: Problem, side: str) -> bool:
    """Whether that side of a widened problem was unbounded."""
    return isinstance(conditions_by_side(problem.boundary, list(problem.domain)).get(side), _FarSide)


def least_margin(cells: float) -> float:
    """The cells that lie beyond the characteristics at first order, where the flow brings in that many."""
    return _DIFFUSIVE_WIDTHS * math.sqrt(cells) + _SPARE_CELLS


def _extra_cells(terms: Terms, grid: Grid, order: int, dt: float | None) -> Array:
    """By axis and end."""
    steps = terms.span.length / dt if dt else math.inf
    extra = np.zeros((grid.ndim, 2), int)
    for (d, end), distance in _travel(terms, grid).items():
        cells = distance / np.diff(grid.coords[d])[-end]
        diffusive = _DIFFUSIVE_WIDTHS * math.sqrt(cells * (1 + cells / steps))
        dispersive = _DISPERSIVE_WIDTHS * cells ** (1 / 3)
        if order == 1:
            smear = diffusive
        elif order == 2:  # Beam-Warming's ripples run ahead of the flow, and die out only over the longer way.
            smear = max(diffusive, dispersive)
        else:
            smear = dispersive
        extra[d, end] = min(math.ceil(cells + smear) + _SPARE_CELLS, _MOST_NODES)
    shape = grid.shape + extra.sum(axis=1)
    if math.prod(shape.tolist()) > _MOST_NODES:
        raise _too_far()
    return extra


def _extended_axis(grid: Grid, d: int, below: int, above: int) -> Array:
    """The nodes of an axis, continued with the spacing of its end cells."""
    x = grid.coords[d]
    if grid.uniform[d]:
        low, high = grid.domain[grid.names[d]]
        return np.linspace(low - grid.h[d] * below, high + grid.h[d] * above, below + len(x) + above)
    before = x[0] - (x[1] - x[0]) * np.arange(below, 0, -1)
    after = x[-1] + (x[-1] - x[-2]) * np.arange(1, above + 1)
    return np.concatenate([before, x, after])


def _too_far() -> ProblemError:
    return ProblemError("Unbounded: the flow comes from too far away for a grid. Shorten t_end, or give inflow data.")


def _travel(terms: Terms, grid: Grid) -> dict[tuple[int, int], float]:
    """How far each unbounded side must move out to hold every characteristic that reaches the window."""
    window = np.array(list(grid.domain.values()))
    widest = _MOST_WIDENING * np.ptp(window, axis=1).max()

    def inflow_speeds(box: Array, t: float) -> Array:
        if np.ptp(box, axis=1).max() > widest:
            raise _too_far()
        domain = dict(zip(grid.names, box, strict=True))
        sites = Sites.everywhere(Grid(domain, _TRACING_INTERVALS))
        speeds = np.zeros(box.shape)
        for d, end in terms.unbounded:
            velocity = terms.velocity[d].sample(sites.at_nodes(d, [_TRACING_INTERVALS * end]), t)
            speeds[d, end] = max(0, (-_OUTWARDS[end] * velocity.real).max())
        return speeds

    box = window
    dt = terms.span.length / _TRACING_STEPS
    for t in terms.span.end - dt * np.arange(_TRACING_STEPS):
        now = inflow_speeds(box, t)
        earlier = inflow_speeds(box + dt * now * _OUTWARDS, max(t - dt, terms.span.start))
        box = box + dt * np.maximum(now, earlier) * _OUTWARDS
    distances = np.abs(box - window)
    return {side: float(distances[side]) for side in terms.unbounded}
