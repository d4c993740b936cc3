"""Ever finer solves of one order on one family of grids, until their differences show that the last will do."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError
from ...problem.restating import span_of
from .changes import ROUNDING, Changes, Scales, changes_between
from .costs import MOST_SECONDS, effort_of
from .families import Family
from .goal import Goal
from .pacing import AdaptiveSteps, first_equal_step
from .trend import SLOWEST_ORDER, Trend, nominal_order, trend_of
from .trials import FAILURES, Trial

_SAFETY = 1.4  # On the estimate in space.
_AIM = 0.85  # Of what is allowed, so that a prediction need seldom be made twice.
_MOST_FALL = 6  # Of the error from one grid to the next. No more is believed, whatever the order.
_WIDEST_RATIO = 2  # Of two grids. Nor is the fall over a wider one believed.
_LEAST_RATIO = 1.3  # A smaller one magnifies the noise in their difference.
_FIRST_RATIO = 1.7  # Grids that share few nodes do not miss the same waves, or the same parts of a curve.
_LONGEST_LEAP = (16, 8, 4)  # By the number of axes less one.
_BEND_TO_ERROR = {2: 1 / 12, 4: 1 / 40, 6: 1 / 60, 8: 1 / 100}  # Times the bend to half the order: a first guess.
_CORNER_ORDER = 0.5  # That of a crack, which is the worst of the usual corners.
_NEAR_ROUNDING = 1e-8  # Below it, differences that grow are those of rounding.
_ROUGHLY_RIGHT = 0.03  # A solution that changes by more says little of the steps that the right one needs.
_UNRESOLVED = 0.1  # Nor does a grid that is off by this much say anything of the order.
_GENERAL_ORDER_IN_TIME = 4
_FEWEST_STEPS = 32  # Of an adaptive run.


class Start(NamedTuple):
    """A solve that about resolves the solution: its fineness in the family, and its largest bend over a cell."""

    trial: Trial
    fineness: float
    bend: float
    has_seen_to_corners: bool = False


class Rung(NamedTuple):
    fineness: float
    trial: Trial


class Ladder:
    """``error`` is a share of the largest value. It is that of the ``best`` solve, and infinite until there is one.

    The last three ``rungs`` are kept, with the ``changes`` between them.
    """

    scales: Scales

    def __init__(self, goal: Goal, family: Family, start: Start, order: int, advection: str | None = None) -> None:
        self.goal = goal
        self.family = family
        self.start = start
        self.order = order
        self.advection = advection or goal.request.advection
        grid = start.trial.grid
        is_general = start.trial.is_general or (order > 2 and not (order == 4 and goal.is_compact(grid)))
        self.method = goal.method(order, is_general, grid)
        self.nominal = order
        if order == 2 and start.trial.solution.order == 2 and start.trial.request.advection == self.advection:
            self.nominal = nominal_order(start.trial)
        self.ratio = min(_WIDEST_RATIO, _MOST_FALL ** (1 / order))
        self.least_ratio = _LEAST_RATIO
        if goal.breaks.is_erratic:
            self.least_ratio = _FIRST_RATIO
        self.adaptive: AdaptiveSteps | None = None
        if goal.may_adapt or (is_general and not goal.is_steady):
            self.adaptive = AdaptiveSteps(goal)
        elif not goal.is_steady:
            self.first_step = first_equal_step(goal, start.trial)

        self.lowest = max(
            _whole(start.fineness / min(self.ratio, _FIRST_RATIO)), goal.least_fineness(family, self.method)
        )
        self.rungs: list[Rung] = []
        self.changes: list[Changes] = []
        self.trend: Trend | None = None
        self.best: Trial | None = None
        self.error = math.inf
        self.likely_error = math.inf  # With no margins.
        self.spent = 0.0
        self.failure: Exception | None = None
        self.has_met_rounding = False

    @property
    def target(self) -> float:
        """The fineness that the tolerance is thought to need."""
        allowed = _AIM * max(self.goal.tolerance - self._error_in_time(), self.goal.tolerance / 2) / _SAFETY
        if not self.changes:
            error = _BEND_TO_ERROR[self.order] * self.start.bend ** (self.nominal / 2)
            return max(self.start.fineness * (error / allowed) ** (1 / self.nominal), self.lowest * self.ratio**2)
        below, top = self.rungs[-2:]
        trend = self.trend or Trend(self.nominal, top.fineness / below.fineness, self._last_change)
        earlier_change = self.scales.share(self.changes[0].anywhere)
        if earlier_change > _UNRESOLVED and trend.order > 1:
            trend = trend._replace(order=self.nominal)
        order = min(max(trend.order, SLOWEST_ORDER), self.nominal)
        return top.fineness * max((trend.error(self.nominal) / allowed) ** (1 / order), self.least_ratio)

    @property
    def next_fineness(self) -> float:
        if not self.rungs:
            return self.lowest
        last = self.rungs[-1].fineness
        if not self.changes:
            return _whole(max(self.start.fineness, self.least_ratio * last))
        if self.trend is not None and self.trend.order < self.nominal / 2:  # It predicts nothing yet.
            return _whole(min(self.target, _WIDEST_RATIO * last))
        if self.target <= _LEAST_RATIO * self.ratio * last:
            return _whole(self.target)
        # Only two close grids show the error that is left, so the last leap is to just below the target.
        leap = np.clip(self.target / self.ratio / last, self.least_ratio, _LONGEST_LEAP[len(self.family.base) - 1])
        return _whole(leap * last)

    @property
    def forecast(self) -> float:
        """The cost of the solves that are still to come."""
        coarse_solves = max(0, 2 - len(self.rungs))
        if self.adaptive is not None and self.adaptive.error is None:
            coarse_solves += 1
        fine_solves = self.seconds(self.target) + self.seconds(self.target / self.ratio)
        return fine_solves + coarse_solves * self.seconds(self.lowest)

    def seconds(self, fineness: float) -> float:
        known = self.start.trial
        if self.rungs:
            known = self.rungs[-1].trial
        return effort_of(known.solution) * self.method.seconds(self._shape(fineness), self._steps(fineness))

    def fits(self, fineness: float) -> bool:
        return self.method.fits(self._shape(fineness))

    def next_within(self, seconds: float) -> float | None:
        """The next fineness, or the nearest to it that the time and the memory allow. None if there is none."""
        fineness = self.next_fineness
        least = fineness
        if self.rungs:
            least = min(fineness, self.least_ratio * self.rungs[-1].fineness)
        while not self.fits(fineness) or self.seconds(fineness) > seconds:
            fineness = math.floor(fineness / _LEAST_RATIO)
            if fineness < least:
                return None
        return fineness

    def climb(self, fineness: float) -> None:
        """Add that rung, or first see to the steps if that is due."""
        try:
            if not self._fit_the_steps():
                self._add(Rung(fineness, self._solved(fineness)))
        except FAILURES as failure:
            self.failure = failure
            return
        if len(self.changes) == 2:
            self._judge()
        elif self.changes:
            self._judge_a_pair()

    def _shape(self, fineness: float) -> tuple[float, ...]:
        return tuple(n * fineness + 1 for n in self.family.base)

    def _steps(self, fineness: float) -> float:
        stepping = self.start.trial.stepping
        if stepping is None:
            return 0
        if self.adaptive is None:
            return span_of(self.goal.request.problem).length / self._equal_step(fineness)
        if self.rungs:
            return self.rungs[-1].trial.solution.steps
        order = stepping.scheme.order
        if self.method.is_general and self.goal.request.scheme is None:
            order = _GENERAL_ORDER_IN_TIME
        return max(_FEWEST_STEPS, self.adaptive.aim ** (-1 / order) / 2)

    def _equal_step(self, fineness: float) -> float:
        """It shrinks with the cells, so the differences of the solves show its error too."""
        trial = self.start.trial
        assert trial.stepping is not None
        shrinkage = min(n / (fineness * base) for n, base in zip(trial.grid.n, self.family.base, strict=True))
        return self.first_step * shrinkage ** trial.stepping.step_power(self.nominal)

    def _solved(self, fineness: float) -> Trial:
        request = self.goal.request
        if self.adaptive is not None:
            request = self.adaptive.request
        elif not self.goal.is_steady:
            request = replace(request, dt=self._equal_step(fineness))
        self.spent += self.seconds(fineness)
        return self.goal.solved(replace(request, advection=self.advection), self.family.grid(fineness), self.order)

    def _add(self, rung: Rung) -> None:
        if self.rungs:
            changes = changes_between(self.rungs[-1].trial, rung.trial, self.goal.breaks.planes)
            self.changes = [*self.changes[-1:], changes]
            self.scales = Scales(rung.trial, changes, self.start.trial)
        self.rungs = [*self.rungs[-2:], rung]

    @property
    def _last_change(self) -> float:
        return self.scales.share(self.changes[-1].anywhere)

    def _error_in_time(self) -> float:
        """Of adaptive steps."""
        if self.adaptive is None or not self.changes:
            return 0.0
        return self.adaptive.share(self.scales)

    def _fit_the_steps(self) -> bool:
        """False if there is nothing to do about them."""
        if self.adaptive is None or not self.changes or not self.adaptive.are_in_doubt(self.scales):
            return False
        if self._last_change > max(_ROUGHLY_RIGHT, _MOST_FALL * self.goal.tolerance):
            return False
        below, top = self.rungs[-2:]
        trial = top.trial
        while self.adaptive.are_in_doubt(self.scales) and self.goal.seconds_of(trial) < MOST_SECONDS / 2:
            trial = self.adaptive.fitted(trial, self.scales)
        if self.adaptive.are_in_doubt(self.scales):
            raise ConvergenceError("The steps that it needs would take too long.")
        if trial is not top.trial:
            self.rungs = [Rung(below.fineness, self._solved(below.fineness))]
            self.changes = []
            self.trend = None
            self._add(Rung(top.fineness, trial))
        return True

    def _judge_a_pair(self) -> None:
        """Two solves show no order, but they do if they agree so well that the slowest one would pass."""
        below, top = self.rungs
        trend = Trend(SLOWEST_ORDER, top.fineness / below.fineness, self._last_change)
        error = _SAFETY * trend.error(self.nominal) + self._error_in_time()
        if error <= self.goal.tolerance and (self.adaptive is None or self.adaptive.error is not None):
            self.best = top.trial
            self.error = error

    def _judge(self) -> None:
        fineness = [rung.fineness for rung in self.rungs]
        overall = trend_of(fineness, [self.scales.share(changes.anywhere) for changes in self.changes])
        corners = trend_of(fineness, [self.scales.share(changes.at_corners) for changes in self.changes])
        corners = corners._replace(order=max(corners.order, _CORNER_ORDER))
        if not self.start.has_seen_to_corners and self.rungs[-1].trial.grid.uniform.count(False) > 1:
            corners = corners._replace(hidden_order=_CORNER_ORDER)
        if self.goal.breaks.is_erratic:
            overall = overall._replace(hidden_order=1)
        self.trend = overall
        if overall.converges:
            self.trend = max(overall, corners, key=self._error_in_space)

        error = self._error_in_space(self.trend) + self._error_in_time()
        if self.adaptive is not None and self.adaptive.error is None:  # It cannot pass yet.
            error = max(error, self.goal.tolerance + self.adaptive.allowed)
        self.has_met_rounding = not overall.converges and self.goal.tolerance < error < _NEAR_ROUNDING
        if self.adaptive is not None and self.adaptive.is_exhausted and self._error_in_time() > self.goal.tolerance:
            self.failure = ConvergenceError("Shorter steps do not reduce their error enough.")
        if error < self.error or not self.has_met_rounding:
            self.best = self.rungs[-1].trial
            self.error = error
            self.likely_error = min(error, self.trend.error(self.nominal) + self._error_in_time())

    def _error_in_space(self, trend: Trend) -> float:
        change = trend.last_difference
        fall = min(trend.fall(self.nominal), trend._replace(ratio=_WIDEST_RATIO).fall(self.nominal), _MOST_FALL)
        error = _SAFETY * change / (fall - 1)
        is_noise = change <= max(2 * self._error_in_time(), ROUNDING)  # Its order means nothing.
        if is_noise or (not trend.converges and change > self.goal.tolerance):
            return min(error, _SAFETY * change)
        return error


def _whole(fineness: float) -> int:
    """Whole multiples keep the planes and the shape of a grid, and small factors keep transforms fast."""
    from scipy.fft import next_fast_len

    return next_fast_len(math.ceil(fineness * (1 - ROUNDING)), real=True)
