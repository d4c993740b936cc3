"""The error of a solution, from the same solve on other grids and with other steps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support.arrays import EPS, Array
from ...errors import ProblemError, warn
from ...mesh.grid import Grid
from ...problem.problems import unknowns_of
from ...problem.restating import form_of
from ...results.solution import Solution
from ..request import Request
from .breaks import breaks_of
from .costs import Method, effort_of
from .families import Refinements
from .trend import Trend, moved, nominal_order, peak, trend_of
from .trials import (
    FAILURES,
    TIGHTEST_RTOL,
    PlainSolve,
    Stepping,
    Trial,
    ending_at,
    tried,
)

_RATIO = 2  # Of the intervals of successive grids.
_RATIO_AT_HIGH_ORDER = 1.5
_RATIO_IF_ERRATIC = 1.73  # Grids that share a node on a front or a curve also share its error.
_SPARE_POINTS = 4  # Of interpolation beyond the order, so that its own error does not count.
_POINTS_AT_AN_EDGE = 4  # More would reach beyond the layers to which the fields of a shaped body are continued.
_TIGHTER_RTOL = 1e-3  # So that the error of the solver shows too.
_FEWEST_INTERVALS = 4  # On a coarser grid, and as many steps.

# Differences are in the asymptotic range if they fall at about the nominal order, and keep their shape.
_LOWEST_SHARE_OF_ORDER = 0.7
_HIGHEST_SHARE_OF_ORDER = 1.4
_CHANGE_OF_SHAPE = 0.5
_NEGLIGIBLE = 0.2  # Of the error that is known already.
_ROUNDING = 1e-10  # Of the largest value. Rounding grows with the grid, so smaller differences need not fall.

_JUMP = 0.05  # Of the largest value: a rise over two cells that may be a jump, if it stays on finer grids.
_STAYS = 0.85

_MOST_FINER_GRIDS = 4
_CHEAP_SECONDS = 2  # Up to which more than two finer grids are tried.


@dataclass(frozen=True)
class Recipe:
    """How a solution was found."""

    plain_solve: PlainSolve
    request: Request
    is_general: bool
    stepping: Stepping | None

    def estimate_error(self, solution: Solution) -> float:
        if solution.t is not None and not solution.steps:
            return 0.0
        return _Estimate(self, solution).value()


class _Estimate:
    """Equal steps are refined with the grid. Adaptive ones have no smooth error, so theirs is taken out first."""

    def __init__(self, recipe: Recipe, solution: Solution) -> None:
        self.recipe = recipe
        self.solution = solution
        self.steps = solution.steps
        self.dt = solution.dt
        request = recipe.request
        form = form_of(request.problem)
        self.breaks = breaks_of(form)
        self.has_arrays = bool(form.arrays)
        self.family = Refinements(solution.grid, self.breaks.planes)
        self.ratio: float = _RATIO
        if solution.order > 2 and not self.has_arrays:
            self.ratio = _RATIO_AT_HIGH_ORDER
        elif self.breaks.is_erratic and not self.has_arrays:
            self.ratio = _RATIO_IF_ERRATIC
        self.request = replace(request, rtol=max(_TIGHTER_RTOL * request.rtol, TIGHTEST_RTOL), save_at=(), until=None)
        if solution.t is not None:
            problem = ending_at(request.problem, solution.t)
            self.request = replace(self.request, problem=problem, steps=None, dt=None, time_tolerance=None)
        self.order = nominal_order(Trial(request, solution, recipe.is_general, recipe.stepping, []))
        self.fields = {0: solution}  # By level: the number of refinements.
        self.failure: Exception | None = None
        if recipe.stepping is not None and solution.dt is None:
            self.request = recipe.stepping.shortened(self.request)
            self.fields[0] = tried(recipe.plain_solve, self.request, grid=solution.grid).solution

    def value(self) -> float:
        floor = EPS * peak(self.solution.u)
        if self._may_coarsen(-2) and self._solve(-1) and self._solve(-2) and self._is_asymptotic(0):
            in_space = self._difference(-1, 0) / (self._trend(0).fall(self.order) - 1)
            in_time = self._moved(self.solution, -1) - self._moved(self.fields[0], -1)
            return max(peak(in_space + in_time), self._distance(0), floor)

        if self._may_coarsen(-1):
            self._solve(-1)
        level = 0
        while self._may_refine(level + 1) and self._solve(level + 1):
            level += 1
            if self._is_rounding(level) or self._jumps(level):
                break
            if level - 2 in self.fields and self._has_settled(level):
                break
        return max(self._concluded(level), floor)

    def _concluded(self, level: int) -> float:
        if level > 0 and self._is_rounding(level):
            return self._distance(level)
        if self._jumps(level):
            jump = _largest_rise(self._moved(self.fields[level], level))
            warn(
                "The solution is not converging at a front, where it jumps. The error of a node beside that may be "
                f"as large as the jump, about {jump:.2g}."
            )
            return max(self._distance(level), _within_a_jump(self._moved(self.solution, 0), jump))
        if level - 2 not in self.fields:
            if level == 0:
                cause = self.failure or "There is too little memory for a finer one."
                raise ProblemError(f"The error cannot be estimated, since no other grids could be solved. {cause}")
            warn("The order could not be observed, since only one other grid could be solved. It is taken as 1.")
            return self._distance(level) * self.ratio / (self.ratio - 1)
        trend = self._trend(level)
        distance = self._distance(level)
        if trend.converges:
            return distance + trend.error(self.order)
        if trend.last_difference > _NEGLIGIBLE * self._distance(0):
            n = " x ".join(map(str, self.fields[level].grid.n))
            warn(
                f"The solution is not converging: on grids of up to {n} intervals, it changed by "
                f"{peak(self._difference(level - 2, level - 1)):.2g} and then by {trend.last_difference:.2g}. It may "
                "jump, be singular, or need a far finer grid. Its error may be larger than this estimate."
            )
        if level == 0:
            return distance + trend.last_difference
        return distance

    def _jumps(self, level: int) -> bool:
        if not self.breaks.is_erratic or self.solution._jumps or level < 1:
            return False
        coarse, fine = (_largest_rise(self._moved(self.fields[each], each)) for each in (level - 1, level))
        return fine > max(_JUMP * peak(self.solution.u), _STAYS * coarse)

    def _may_coarsen(self, level: int) -> bool:
        """Coarser grids would blur the data of a rough problem, and those in arrays."""
        if self.has_arrays or (self.breaks.is_rough and (level < -1 or not self.family.holds_the_given)):
            return False
        if self.dt is not None and self.steps * self.dt / self._step(level) < _FEWEST_INTERVALS:
            return False
        return min(self.solution.grid.n) * self.ratio**level >= _FEWEST_INTERVALS

    def _may_refine(self, level: int) -> bool:
        unknowns = len(unknowns_of(self.request.problem))
        method = Method(self.solution.order, self.recipe.is_general, unknowns)
        shape = tuple(n * self.ratio**level for n in self.solution.grid.n)
        if level > _MOST_FINER_GRIDS or not method.fits(shape):
            return False
        steps: float = self.steps
        if self.dt is not None:
            steps *= self.dt / self._step(level)
        return level <= 2 or effort_of(self.solution) * method.seconds(shape, steps) <= _CHEAP_SECONDS

    def _step(self, level: int) -> float:
        assert self.dt is not None and self.recipe.stepping is not None
        return self.dt / self.ratio ** (level * self.recipe.stepping.step_power(self.order))

    def _solve(self, level: int) -> bool:
        if level in self.fields:
            return True
        changes: dict[str, Any] = {}
        try:
            grid = self.family.grid(self.ratio**level)
            if self.dt is not None:
                changes["dt"] = self._step(level) * self._crowding(grid, level)
            self.fields[level] = tried(self.recipe.plain_solve, self.request, grid=grid, **changes).solution
        except FAILURES as failure:
            self.failure = failure
        return level in self.fields

    def _crowding(self, grid: Grid, level: int) -> float:
        """Whole numbers of intervals make the cells smaller than was meant, and a stable step must follow them."""
        assert self.recipe.stepping is not None
        if self.recipe.stepping.can_adapt:
            return 1.0
        pairs = zip(grid.coords, self.solution.grid.coords, strict=True)
        shrinkage = min(np.diff(new).min() / np.diff(old).min() for new, old in pairs)
        return float(shrinkage * self.ratio**level) ** self.recipe.stepping.step_power(self.order)

    def _moved(self, solution: Solution, level: int) -> Array:
        """The unknowns that were asked about, on the nodes of a level."""
        fields = np.array([solution._continued[name].u for name in self.solution.names])
        points = self.solution.order + _SPARE_POINTS
        if solution._body is not None:
            points = _POINTS_AT_AN_EDGE
        target = self.fields[level]
        return target._masked(moved(fields, solution.grid, target.grid, points, self.breaks.planes))

    def _difference(self, coarse: int, fine: int) -> Array:
        return self._moved(self.fields[coarse], coarse) - self._moved(self.fields[fine], coarse)

    def _distance(self, level: int) -> float:
        """Of the solution from that of a level that is no coarser."""
        return peak(self._moved(self.solution, 0) - self._moved(self.fields[level], 0))

    def _trend(self, level: int) -> Trend:
        levels = (level - 2, level - 1, level)
        fineness = [sum(self.fields[each].grid.n) for each in levels]
        return trend_of(fineness, [peak(self._difference(each, each + 1)) for each in levels[:2]])

    def _is_rounding(self, level: int) -> bool:
        return peak(self._difference(level - 1, level)) <= _ROUNDING * peak(self.solution.u)

    def _is_asymptotic(self, level: int) -> bool:
        trend = self._trend(level)
        if trend.last_difference < _NEGLIGIBLE * self._distance(0):  # The steps' error is all that counts.
            return True
        if not _LOWEST_SHARE_OF_ORDER <= trend.order / self.order <= _HIGHEST_SHARE_OF_ORDER:
            return False
        earlier = self._difference(level - 2, level - 1)
        later = self._moved(self.fields[level - 1], level - 2) - self._moved(self.fields[level], level - 2)
        return peak(earlier * trend.last_difference / peak(earlier) - later) <= _CHANGE_OF_SHAPE * trend.last_difference

    def _has_settled(self, level: int) -> bool:
        """Whether finer grids would change the estimate but little."""
        trend = self._trend(level)
        if level == 1:
            return self._is_asymptotic(level) or trend.order >= _LOWEST_SHARE_OF_ORDER * self.order
        return trend.converges and trend.error(self.order) <= self._distance(level)


def _largest_rise(fields: Array) -> float:
    """Of stacked fields, over two cells, since a node may lie within a jump."""
    lines = [np.moveaxis(fields, d, 0) for d in range(1, fields.ndim)]
    return max(np.abs(line[2:] - line[:-2]).max(initial=0) for line in lines)


def _within_a_jump(fields: Array, jump: float) -> float:
    """A node within a jump has a value of neither side. This is its distance from the nearer."""
    distances = []
    for d in range(1, fields.ndim):
        rises = np.moveaxis(np.abs(np.diff(fields, axis=d)), d, 0)
        is_within = rises[1:] + rises[:-1] > jump / 2
        distances.append(np.minimum(rises[1:], rises[:-1])[is_within].max(initial=0))
    return float(max(distances))
