"""The steps of the solves on one ladder."""

from dataclasses import replace

from ..._support.arrays import Array
from ...errors import StabilityError
from ...problem.restating import kind_of
from ...problem.traits import Kind
from .changes import Scales, changes_between
from .goal import Goal
from .trials import FAILURES, Trial, tried

_SHARE_IN_TIME = 0.3  # Of the tolerance.
_FIRST_AIM = 0.5  # Of the tolerance. Most runs stay well below the tolerance in time that they are given.
_TIGHTEST_AIM = 1e-12
_MOST_SHORTENINGS = 8
_LEAST_GAIN = 0.8  # Shorter steps that change the solution by more than this share of the last change are no use.
_LONGER = 5  # On a coarse grid, a wave's default steps are about so much shorter than its error needs.
_INSIDE_THE_LIMIT = 0.7


class AdaptiveSteps:
    """A tolerance in time is only an aim. So the error of the steps is measured, and ``request`` tightened to fit.

    ``error`` is by time and unknown, and None until it has been measured.
    """

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.allowed = _SHARE_IN_TIME * goal.tolerance
        self.aim = max(_FIRST_AIM * goal.tolerance, _TIGHTEST_AIM)
        self.request = replace(goal.request, time_tolerance=self.aim)
        self.error: Array | None = None
        self._shortenings = 0
        self._has_stalled = False

    def share(self, scales: Scales) -> float:
        """The error as a share of the largest value. Until it is measured, what it is allowed."""
        if self.error is None:
            return self.allowed
        return scales.share(self.error)

    def are_in_doubt(self, scales: Scales) -> bool:
        if self.error is None:
            return True
        return not self.is_exhausted and scales.share(self.error) > self.allowed

    @property
    def is_exhausted(self) -> bool:
        return self._has_stalled or self._shortenings >= _MOST_SHORTENINGS

    def fitted(self, trial: Trial, scales: Scales) -> Trial:
        """That solve if its steps will do, and otherwise one on the same grid with shorter ones."""
        assert trial.stepping is not None
        shorter = tried(self.goal.plain_solve, trial.stepping.shortened(trial.request))
        changes = changes_between(trial, shorter, self.goal.breaks.planes).anywhere
        left = trial.stepping.share_left * changes
        if scales.share(changes + left) <= self.allowed:
            self.error = changes + left
            return trial

        if self.error is not None and self._shortenings > 2:
            self._has_stalled = scales.share(left) > _LEAST_GAIN * scales.share(self.error)
        self.error = left
        if self._has_stalled:
            self.error = changes
        self._shortenings += 1
        self.request = shorter.request
        return shorter


def first_equal_step(goal: Goal, trial: Trial) -> float:
    """For the grid of a solve that took its default steps. Finer grids take it in proportion."""
    default = trial.solution.dt
    assert default is not None
    if kind_of(goal.request.problem) is not Kind.WAVE:  # The others step near their limit anyway.
        return default
    longer = _LONGER * default
    try:
        tried(goal.plain_solve, trial.request, dt=longer / _INSIDE_THE_LIMIT, check_stability=True, save_at=())
    except StabilityError as refusal:
        _, limit = refusal.dt_range or (0, 0)
        return max(default, _INSIDE_THE_LIMIT * limit)
    except FAILURES:
        return default
    return longer
