"""The choice of grid, order and steps for a tolerance."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import ConvergenceError, ProblemError, warn
from ...mesh.angles import grid_in, takes_high_orders
from ...mesh.grid import Grid
from ...problem.restating import AnyProblem, form_of, grid_of, span_of
from ..request import Request
from .costs import MOST_SECONDS
from .families import Family, Refinements
from .goal import Goal
from .ladder import Ladder, Start
from .survey import Survey
from .trials import PlainSolve, Trial, ending_at, tried

# In the rough seconds of `costs`.
_PATIENCE = 5  # A solve up to this is tried even if the tolerance seems out of reach.
_BEYOND_THE_START = 100  # Times the cost on a grid that the user gave: that much is always allowed.
_WORTH_A_LOOK = 10  # A forecast from coarse grids may be far too high, so a cheap solve is tried before a dear one.

_HIGH_ORDERS = (6, 6, 4)  # By the number of axes less one.
_SLOW_ORDER = 1.5  # A lower one may come from a corner that the survey has missed.
_MOST_SHARPENINGS = 3
_MOST_STOPS = 3
_SAME_STOP = 0.05  # Of the run's length.


def solved_to_tolerance(plain_solve: PlainSolve, request: Request) -> Trial:
    """It warns if the tolerance was not met."""
    given = [name for name in ("steps", "dt", "time_tolerance") if getattr(request, name) is not None]
    if given:
        raise ProblemError(f"tolerance chooses the steps, so it cannot be given with {' or '.join(given)}.")
    if isinstance(request.save_at, Iterator):  # Every solve reads it.
        request = replace(request, save_at=list(request.save_at))
    if request.until is None:
        search = _Search(Goal(plain_solve, request))
        trial = search.best
    else:
        search, trial = _until_it_stops(plain_solve, request)

    search.warn_if_missed()
    for held in trial.warnings:
        if not held.is_forecast:
            warn(held.message, held.category)
    return trial._replace(solution=replace(trial.solution, _kinks=search.goal.breaks.planes))


def _until_it_stops(plain_solve: PlainSolve, request: Request) -> tuple["_Search", Trial]:
    """Solves are compared at one time, so the search is made for the time at which a first run stops."""
    goal = Goal(plain_solve, request)
    start = span_of(request.problem).start
    grid = _given_grid(request) or Grid(request.problem.domain, Survey.first_n(len(request.problem.domain)))
    trial = goal.surveyed(grid, {"save_at": ()})
    for _ in range(_MOST_STOPS):
        stop = trial.solution.t
        assert stop is not None
        if stop == start:
            stop += _SAME_STOP * span_of(request.problem).length
        save_at = request.save_at
        if save_at is not None and not isinstance(save_at, str):
            save_at = [t for t in np.atleast_1d(np.array(save_at)) if t <= stop]
        timed = replace(request, problem=ending_at(request.problem, stop), until=None, save_at=save_at)
        search = _Search(Goal(plain_solve, timed))
        trial = tried(
            plain_solve, search.best.request, problem=request.problem, until=request.until, save_at=request.save_at
        )
        if trial.solution.t == start or math.isclose(trial.solution.t or 0, stop, abs_tol=_SAME_STOP * (stop - start)):
            break
    return search, trial


def _given_grid(request: Request) -> Grid | None:
    if request.n is None and request.grid is None:
        if form_of(request.problem).arrays:
            raise ProblemError("The problem has arrays, so tolerance needs n or grid too: the one that they are on.")
        return None
    return grid_of(request.problem, request.n, request.grid)


def _with_square_cells(problem: AnyProblem) -> Grid:
    lengths = np.array([high - low for low, high in problem.domain.values()])
    most = Survey.first_n(len(lengths))
    return grid_of(problem, np.maximum(most * lengths / lengths.max(), most / 2).round().astype(int), None)


class _Search:
    """Each order has its ladder, and the one that promises to be cheapest makes the next solve."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.survey: Survey | None = None
        self.ladders: list[Ladder] = []
        self.most_seconds: float = MOST_SECONDS
        given = _given_grid(goal.request)
        is_shaped = goal.form.shape is not None  # Its edge is no plane, so no grading of an axis would follow it.
        if given is None and is_shaped:
            given = _with_square_cells(goal.request.problem)
        if given is not None and (goal.request.grid is not None or goal.form.arrays or is_shaped):
            family = Refinements(given, goal.breaks.planes)
            self._add_ladders(family, Start(goal.surveyed(family.grid(1), {}), 1, (2 * np.pi / max(given.n)) ** 2))
        else:
            self.survey = Survey(goal, given)
            self._add_surveyed(self.survey)
        if given is not None:
            start = self.ladders[0]
            self.most_seconds = max(MOST_SECONDS, _BEYOND_THE_START * start.seconds(start.start.fineness))

        self.earlier: list[Ladder] = []
        self._run()
        self.winner = min([*self.ladders, *self.earlier], key=lambda ladder: ladder.error)
        self.best = self.winner.best or self._fallback()

    def _add_surveyed(self, survey: Survey) -> None:
        self._add_ladders(survey.layout, Start(survey.trial, survey.fineness, survey.bend, survey.has_settled))

    def _add_ladders(self, family: Family, start: Start) -> None:
        for order in self._orders(family.grid(start.fineness)):
            self.ladders.append(Ladder(self.goal, family, start, order))
            if order == 2 and start.trial.request.advection != self.goal.request.advection:
                self.ladders.append(Ladder(self.goal, family, start, order, advection="fitted"))

    def _orders(self, grid: Grid) -> list[int]:
        goal = self.goal
        if goal.given_order is not None:
            return [goal.given_order]
        orders = [2]
        if goal.is_compact(grid):
            orders.append(4)
            if goal.is_steady:  # Then it costs no more.
                orders.remove(2)
        is_free = goal.request.advection in (None, "central") and (goal.request.scheme is None or goal.may_adapt)
        has_met_a_jump = self.survey is not None and self.survey.has_met_a_jump
        if is_free and not (goal.breaks.is_rough or has_met_a_jump) and not goal.form.arrays:
            if not takes_high_orders(grid_in(goal.form.geometry, grid)):
                return orders
            orders.append(_HIGH_ORDERS[grid.ndim - 1])
        return list(dict.fromkeys(orders))

    def _run(self) -> None:
        sharpenings = 0
        while able := {ladder: fineness for ladder in self.ladders if (fineness := self._next_for(ladder))}:
            ladder = min(able, key=self._promise)
            ladder.climb(able[ladder])
            if ladder.error <= self.goal.tolerance:
                return
            is_slow = ladder.trend is not None and ladder.trend.order < max(_SLOW_ORDER, ladder.nominal / 2)
            is_far = ladder.target > 2 * ladder.next_fineness or ladder.forecast > ladder.spent
            may_sharpen = is_slow and is_far and sharpenings < _MOST_SHARPENINGS and ladder.failure is None
            if may_sharpen and self.survey is not None and self.survey.sharpen(ladder.rungs[-1].trial):
                sharpenings += 1
                self.earlier += self.ladders
                self.ladders = []
                self._add_surveyed(self.survey)

    def _promise(self, ladder: Ladder) -> float:
        """The lower, the sooner."""
        look = _WORTH_A_LOOK * (ladder.spent + ladder.seconds(ladder.next_fineness))
        if ladder.method.is_general and ladder.order == 2 and len(self.ladders) > 1:  # It is hardly cheaper.
            return max(ladder.forecast, look)
        return min(ladder.forecast, look)

    def _next_for(self, ladder: Ladder) -> float | None:
        """Its next fineness, if it may go on."""
        if ladder.failure is not None or ladder.has_met_rounding:
            return None
        is_within_reach = ladder.seconds(ladder.target) <= self.most_seconds and ladder.fits(ladder.target)
        if is_within_reach:
            return ladder.next_within(self.most_seconds)
        cheap = ladder.next_within(_PATIENCE)
        if cheap is None and all(each.best is None for each in self.ladders):  # It takes three to tell the error.
            return ladder.next_within(min(self.most_seconds, _WORTH_A_LOOK * max(ladder.spent, _PATIENCE)))
        return cheap

    def _fallback(self) -> Trial:
        """With no three solves on any ladder, nothing is known of the error."""
        for ladder in self.ladders:
            if ladder.failure is not None:
                raise ladder.failure
        raise ConvergenceError("The tolerance needs solves on three grids, which would take too much memory or time.")

    def warn_if_missed(self) -> None:
        ladder = self.winner
        if ladder.error <= self.goal.tolerance:
            return
        reached = ladder.likely_error
        if reached <= self.goal.tolerance:
            reached = ladder.error
        n = " x ".join(map(str, self.best.grid.n))
        warn(
            f"tolerance={self.goal.tolerance:g} was not met: the error reached is about {reached:.1e} of the "
            f"largest value, on {n} intervals at order {ladder.order}. {self._obstacle(ladder)}"
        )

    def _obstacle(self, ladder: Ladder) -> str:
        assert ladder.trend is not None
        if ladder.failure is not None:
            return f"A finer solve failed: {ladder.failure}"
        if ladder.has_met_rounding:
            return "Rounding allows no less."
        if not ladder.trend.converges:
            return "The solution is not converging, so the error may be larger. It may jump, or be singular."
        falls = f"It falls at order {min(ladder.trend.order, ladder.nominal):.1f}"
        if not ladder.fits(ladder.target):
            return f"{falls}, so the grid would not fit in memory."
        return f"{falls}, so the solve would take too long. To go on all the same, give a finer n to start from."
