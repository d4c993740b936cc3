"""How far a solution has left the range that the true one keeps to."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Array
from ...assembly.general.sampling import sampled_at
from ...errors import ProblemError
from ...mesh.sites import Sites
from ...problem.form import Form, Piece, Stated
from ...problem.problems import Problem, terms_of
from ...problem.restating import form_of
from ...results.solution import Solution
from ...text.formulas.jets import TIME
from ...text.formulas.tree import number
from .exact import affordable_fineness, exact_on_finer_grid, finer_grid
from .trees import sets_no_level, vanishes_if_level

_ROUNDING = 1e-12  # Of the largest value.
_EXACT_TIMES = 32  # At which the range of the exact solution is taken.
_SIDE_TIMES = 256  # The same for a side's data, which are cheaper, and all that is known of an inflow.


class _NoBounds(Exception):
    """The data do not bound the solution."""


def overshoot(solution: Solution) -> float | None:
    """As a share of that range. Of several unknowns, the largest. The history must start with the first field."""
    shares = [_overshoot(solution[name]) for name in solution.names]
    return max((share for share in shares if share is not None), default=None)


def _overshoot(unknown: Solution) -> float | None:
    if np.iscomplexobj(unknown.u):
        return None
    try:
        extremes = [(np.nanmin(values), np.nanmax(values)) for values in _true_values(unknown)]
    except (_NoBounds, ProblemError):  # Data may be undefined between the nodes, or have no derivative.
        return None
    low = np.min(extremes)
    high = np.max(extremes)
    rounding = _ROUNDING * max(abs(low), abs(high))
    if high - low <= rounding:
        return None
    beyond = max(np.nanmax(unknown.u) - high, low - np.nanmin(unknown.u))
    if beyond <= rounding:
        return 0.0
    return float(beyond / (high - low))


def _true_values(unknown: Solution) -> Iterator[Array]:
    """Arrays whose range together is that of the true solution over the whole run."""
    assert unknown.problem is not None and unknown.t is not None
    start = unknown.times[0]
    fineness = affordable_fineness(unknown)
    yield unknown.history[0]
    if unknown.has_exact:
        yield exact_on_finer_grid(unknown, unknown.t, fineness).u
        yield from map(unknown.exact, np.linspace(start, unknown.t, _EXACT_TIMES + 1)[1:])
        return

    form = form_of(unknown.problem)
    is_a_window = isinstance(unknown.problem, Problem) and terms_of(unknown.problem).unbounded
    if is_a_window or form.regions or not _has_a_maximum_principle(form):
        raise _NoBounds
    if unknown._body is None:
        (initial,) = form.initial.values()
        with contextlib.suppress(ProblemError):  # A delta has no values, and the first field stands for it.
            yield sampled_at(initial, form, Sites.everywhere(finer_grid(unknown.grid, fineness)), start)

    everywhere = Sites.everywhere(unknown.grid)
    times = np.linspace(start, unknown.t, _SIDE_TIMES + 1)
    for side, pieces in form.sides.items():
        for piece in pieces:
            yield from _given_values(piece, form, everywhere.on_side(*side), times)
    for piece in form.edge:  # No node lies on it, so its values must be the same all along it.
        is_uniform = all(relation.tree.names <= {*form.unknowns, TIME} for relation in piece.relations)
        if not (is_uniform or sets_no_level(piece, form)):
            raise _NoBounds
        yield from _given_values(piece, form, everywhere.on_side(0, 0), times)


def _has_a_maximum_principle(form: Form) -> bool:
    """One unknown, carried and diffused, with no source: every constant solves the equation."""
    if len(form.unknowns) > 1:
        return False
    (equation,) = form.expanded
    for jet in form.calculus.jets(equation):
        if len(jet.along) > 2 or (jet.order(TIME) and len(jet.along) > 1):
            return False
    return vanishes_if_level(equation, form, (*form.axes, TIME))


def _given_values(piece: Piece, form: Form, sites: Sites, times: Array) -> Iterator[Array]:
    """Those that a piece of a side sets, by a relation ``a u = g``."""
    if sets_no_level(piece, form):
        return
    (name,) = form.unknowns
    for relation in piece.relations:
        tree = form.calculus.expanded(relation.tree)
        if any(jet.along for jet in form.calculus.jets(tree)):
            raise _NoBounds
        at_levels = [Stated(tree.substituted({name: number(u)}), relation.place) for u in (-1, 0, 1)]
        times_needed = times[:1]
        if TIME in tree.names:
            times_needed = times
        for t in times_needed:
            below, at_zero, above = (sampled_at(stated, form, sites, t) for stated in at_levels)
            slope = above - at_zero
            if not (slope.all() and np.allclose(at_zero - below, slope, atol=0)):
                raise _NoBounds
            yield -at_zero / slope
