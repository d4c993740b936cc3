"""One run in time: its steps, what it saves, and its checks."""

from collections.abc import Iterator

import numpy as np

from .._support import parallel
from .._support.arrays import Array
from .._support.checks import tolerance
from .._support.vectors import dot
from ..assembly.general.system import GeneralSystem
from ..errors import ConvergenceError, ProblemError, StabilityError
from ..solvers.linear_work import LinearWork
from ..von_neumann.limits import Guard
from .adaptive_steps import adaptive_steps, default_tolerance
from .doubts import warn_of_unresolved_growth, warn_of_wiggles
from .fixed_steps import fixed_steps, given_step, stable_step, step_count
from .history import SAME_TIME, History, Saved
from .request import Request
from .ringing import RingingWatch
from .setting import Setting
from .steppers import GeneralSteppers, Steppers

_MOST_STEPS = 1e9
_ADAPTIVE_LENGTHS = 3  # Kept at once: a step, its halves, and the one before.
_STEPS_OF_ONE_LENGTH = 30  # About so many adaptive steps share a set-up.
_FINITE_EVERY = 16  # Steps, where that test costs as much as a step: on a large grid, or by modes.
_OVERFLOWING = 1e290  # From here on a solver fails because its products overflow.


class Run:
    """``t`` and ``state`` are always those of the last finished step. ``dt`` is None if the steps adapt."""

    state: Array

    def __init__(self, setting: Setting, work: LinearWork, request: Request) -> None:
        self.scheme, self.system, self.window = setting
        self.work = work
        self.span = self.system.span
        self.checks_stability = request.check_stability
        if sum(option is not None for option in (request.steps, request.dt, request.time_tolerance)) > 1:
            raise ProblemError("Give at most one of steps, dt and time_tolerance.")
        self.history = History(request.save_at, self.span)
        self.taken = 0
        self.t = self.span.start
        self.dt: float | None = None
        self._ringing: RingingWatch | None = None

        dt = given_step(self.span, request.steps, request.dt)
        wants_adaptive = request.time_tolerance is not None or self._can_adapt
        if dt is None and wants_adaptive and self.system.size:
            self._steps = self._adaptive(request.time_tolerance)
        else:
            self._steps = self._fixed(dt)
        self._save_up_to(self.t, self.state)

    @property
    def _can_adapt(self) -> bool:
        return self.scheme._is_adaptive() or isinstance(self.system, GeneralSystem)

    def _adaptive(self, time_tolerance: float | None) -> Iterator[tuple[float, Array]]:
        scheme = self.scheme
        system = self.system
        if not self._can_adapt:
            raise ProblemError(
                f"time_tolerance is for the implicit schemes of Parabolic problems, not for {scheme.name}."
            )
        if time_tolerance is None:
            time_tolerance = default_tolerance(scheme.order, system)
        time_tolerance = tolerance("time_tolerance", time_tolerance)
        points = []
        if not scheme._is_always_stable(system):
            points = Guard(scheme, system).points
        self.history.require_room(system, steps=None)
        self._make_steppers(_STEPS_OF_ONE_LENGTH, _ADAPTIVE_LENGTHS, time_tolerance)
        return adaptive_steps(self.steppers, self.state, time_tolerance, points)

    def _fixed(self, dt: float | None) -> Iterator[tuple[float, Array]]:
        scheme = self.scheme
        system = self.system
        guard = None
        if self.checks_stability and not scheme._is_always_stable(system):
            guard = Guard(scheme, system)
        if dt is None and isinstance(system, GeneralSystem):  # It has no unknowns.
            dt = self.span.length
        elif dt is None:
            own_step = stable_step(guard or Guard(scheme, system))
            dt = float(min(system.ranks.of_each(own_step)))
        else:
            dt = min(dt, self.span.length)
        self.dt = dt

        if guard is not None:
            guard.check(dt)
        if self.span.length / dt > _MOST_STEPS or self.span.end - dt == self.span.end:
            raise ProblemError(
                f"A step of {dt:.3g} would take {self.span.length / dt:.1e} steps to reach t_end. Use a longer "
                "step, with an implicit scheme if need be."
            )
        if scheme._is_adaptive():
            warn_of_unresolved_growth(system, dt)

        steps = step_count(self.span, dt)
        self.history.require_room(system, steps)
        self._make_steppers(steps, keep=1)
        if system.size:
            self.state = scheme._staggered(system, dt, self.state, self.t)
        if scheme._may_ring():
            self._ringing = RingingWatch(self.steppers, self.state[: system.size], dt)
        return fixed_steps(self.steppers, self.state, dt, guard)

    def _make_steppers(self, steps_of_one_length: int, keep: int, time_tolerance: float | None = None) -> None:
        if self.system.jacobian_changes:
            self.work.expect(1)
        else:
            self.work.expect(steps_of_one_length)
        if isinstance(self.system, GeneralSystem):
            self.steppers: Steppers = GeneralSteppers(self.scheme, self.system, self.work, time_tolerance)
        else:
            self.steppers = Steppers(self.scheme, self.system, self.work, keep)
        self.state = self.steppers.start()

    @property
    def share_done(self) -> float:
        return (self.t - self.span.start) / self.span.length

    def field(self, state: Array, t: float) -> Array:
        field = self.system.to_field(self.steppers.unknowns(state), t)
        unknowns = (slice(None),) * (field.ndim - len(self.window))
        return np.ascontiguousarray(field[unknowns + self.window])

    def rate(self) -> Array | None:
        """``u_t``, if it is part of the state."""
        return self.steppers.rate(self.state, self.t, self.dt)

    def advance(self) -> bool:
        """Take one step. False if the run has ended."""
        stepped = self._next_step()
        if stepped is None:
            return False
        t, state = stepped
        is_cheap_to_test = state.size < parallel.LARGE and not self.steppers.by_modes
        if is_cheap_to_test or self.taken % _FINITE_EVERY == 0 or t == self.span.end:
            self._require_finite(state, t)
        has_saved = self._save_up_to(t, state)
        self.taken, self.t, self.state = self.taken + 1, t, state  # Together, since Ctrl-C may come at any time.
        if self._ringing is not None:
            self._ringing.observe(t, state, has_saved, self.history.next_output)
        if t == self.span.end:
            warn_of_wiggles(self.system, state, t)
        return True

    def _next_step(self) -> tuple[float, Array] | None:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                return next(self._steps, None)
        except ConvergenceError as error:
            if not np.abs(self.state).max(initial=0) <= _OVERFLOWING:
                raise self._overflow(self.t) from error
            raise ConvergenceError(f"In the step from t = {self.t:g}: {error}", error.x, error.residuals) from error

    def _require_finite(self, state: Array, t: float) -> None:
        values = state.ravel()
        with np.errstate(all="ignore"):
            # The dot product is the quicker test, but may overflow where the values have not.
            if not (np.isfinite(dot(values, values)) or np.isfinite(values).all()):
                raise self._overflow(t)

    def _overflow(self, t: float) -> StabilityError:
        if self.checks_stability:
            cause = "the solution itself grows without bound"
        else:
            cause = "the step is unstable"
        return StabilityError(f"u has overflowed by t = {t:g}, after {self.taken + 1} steps: probably {cause}.")

    def _save_up_to(self, t: float, state: Array) -> bool:
        """Keep the fields that are due, and say if there were any.

        One between two steps gets a short step of its own from the earlier, so that it has the scheme's accuracy
        and the run does not depend on what is saved.
        """
        slack = SAME_TIME * (t - self.t)
        due = self.history.take_due(t, slack)
        for time in due:
            if time >= t - slack:
                then = state
            elif time <= self.t + slack:
                then = self.state
            else:
                then = self.steppers.odd_step(self.state, self.t, time - self.t, self.dt)
            self._require_finite(then, time)
            self.history.saved.append(Saved(time, self.field(then, time)))
        return bool(due)
