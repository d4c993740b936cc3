"""Steps of one length, and the choice of that length."""

import math
from collections.abc import Iterator

import numpy as np

from ..analysis.limits import Guard, instability, is_stable, stable_range
from ..arrays import Array
from ..assembly import System
from .steppers import Steppers


def fixed_steps(steppers: Steppers, u: Array, dt: float, guard: Guard | None) -> Iterator[tuple[float, Array]]:
    """The time and the state after each step. The last step is shortened to land on ``t_end``."""
    terms = steppers.system.terms
    count = step_count(terms.t_end - terms.t_start, dt)
    damped = steppers.damped(dt)
    for k in range(count):
        t, last = terms.t_start + k * dt, k == count - 1
        if guard is not None and terms.coefficients_vary and len(u):
            guard.check_at(t, dt)
        if last and abs(terms.t_end - t - dt) > 1e-9 * dt:
            u = steppers[terms.t_end - t](u, t)
        else:
            u = (damped if damped is not None and k < 2 else steppers[dt])(u, t)
        yield terms.t_end if last else terms.t_start + (k + 1) * dt, u


def step_count(span: float, dt: float) -> int:
    return max(1, math.ceil(span / dt * (1 - 1e-14) - 1e-9))


def stable_step(guard: Guard) -> float:
    """A step that divides the time span and lies well inside the stable range."""
    scheme, points, terms = guard.scheme, guard.points, guard.system.terms
    span = terms.t_end - terms.t_start
    rate = max((point.rate for point in points), default=0)
    usual = span / max(1, math.ceil(span * rate / scheme._courant()))
    for dt in (min(usual, span / _steps_for_accuracy(guard.system, scheme.order)), usual):
        if is_stable(scheme, points, dt) and is_stable(scheme, points, 1.05 * dt):
            return dt
    low, high = stable_range(scheme, points)
    if high == 0:
        raise instability(scheme, guard.system, points, usual)
    target = 0.9 * high if low == 0 else (low + min(high, 3 * low)) / 2
    dt = span / math.ceil(span / target)
    return dt if dt >= low else target


def _steps_for_accuracy(system: System, order: int) -> int:
    """Enough steps to follow the data; on a coarse grid the stability limit says little about that."""
    terms, radians = system.terms, 0.0
    if terms.rhs_varies and system.size:
        span, size, bend = terms.t_end - terms.t_start, 0.0, 0.0
        for share in (np.arange(1, 13) * 0.618034) % 0.99:  # Irregular, so that no frequency hides between them.
            before, now, after = (system.load(terms.t_start + span * (share + k * 1e-3)) for k in range(3))
            size, bend = max(size, np.abs(now).max()), max(bend, np.abs(before - 2 * now + after).max())
        radians = min(1e3 * math.sqrt(bend / (size or 1)), 300)
    return max(200, math.ceil(radians * (20 if order > 1 else 200)))
