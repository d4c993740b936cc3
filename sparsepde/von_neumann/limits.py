"""The range of stable steps, and the guard that keeps a run inside it."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._support.arrays import Array
from ..assembly import System
from ..assembly.scalar.system import scalar_form
from ..errors import StabilityError
from ..schemes.base import Scheme
from .demands import LocalCoefficients, frozen_points, most_demanding
from .frozen import Frozen
from .plain import is_surely_stable
from .symbol import amplification, rounding_allowance

# As multiples of the usual explicit limit. They are closely spaced around it, where a stable window may lie.
_TRIAL_STEPS = np.concatenate([[1e-4, 1e-3, 1e-2, 0.05], 0.11 * 1.4 ** np.arange(14), [30, 100, 1e3, 1e4]])
_EDGE_PRECISION = 1e-10  # Finer than the nine digits to which a limit is then rounded.
_PRINTED_DIGITS = 6
_STEP_COUNT_SLACK = 1e-9  # So that a step that divides the span but for rounding adds no further one.
ROOM_TO_SPARE = 1.05  # A step that is stable at this multiple is safely inside the range.


def is_stable(scheme: Scheme, points: Sequence[Frozen], dt: float) -> bool:
    def holds_at(point: Frozen) -> bool:
        if is_surely_stable(scheme, point, dt):
            return True
        return amplification(scheme, point, dt).max() <= 1 + rounding_allowance(scheme, point, dt)

    return all(map(holds_at, points))


def stable_range(scheme: Scheme, points: Sequence[Frozen]) -> tuple[float, float]:
    """The widest interval of stable steps; ``(0, 0)`` if there is none."""
    rate = max((point.rate for point in points), default=0)
    if rate == 0:
        return 0.0, math.inf

    def stable(dt: float) -> bool:
        return is_stable(scheme, points, float(dt))

    steps = _TRIAL_STEPS / rate
    groups = itertools.groupby(range(len(steps)), lambda i: stable(steps[i]))
    windows = [list(members) for is_window, members in groups if is_window]
    if not windows:
        return 0.0, 0.0
    widest = max(windows, key=len)
    first = widest[0]
    last = widest[-1]

    low = 0.0
    if first > 0:
        low = _edge(stable, steps[first], steps[first - 1])
    high = math.inf
    if last < len(steps) - 1:
        high = _edge(stable, steps[last], steps[last + 1])
    return low, high


def _edge(stable: Callable[[float], bool], inside: float, outside: float) -> float:
    """By bisection, and as a round number if that is stable too."""
    while abs(inside - outside) > _EDGE_PRECISION * inside:
        middle = (inside + outside) / 2
        if stable(middle):
            inside = middle
        else:
            outside = middle
    rounded = float(f"{inside:.9g}")
    if stable(rounded):
        return rounded
    return float(inside)


def describe_range(low: float, high: float) -> str:
    """The range in words, rounded inwards so that the printed ends can be used."""
    if high == 0:
        return "no step is stable"
    if low == 0 and high == math.inf:
        return "every step is stable"
    if high == math.inf:
        return f"stable for dt >= {_rounded(low, math.ceil)}"
    if low == 0:
        return f"stable for dt <= {_rounded(high, math.floor)}"
    return f"stable for {_rounded(low, math.ceil)} <= dt <= {_rounded(high, math.floor)}"


def _rounded(value: float, direction: Callable[[float], int]) -> str:
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - _PRINTED_DIGITS)
    units = round(value / unit, 4)  # Or 0.025 / 1e-7 would be rounded up for its last bit.
    return f"{direction(units) * unit:.{_PRINTED_DIGITS}g}"


class Guard:
    """Refuses an unstable step before the run, and during it if coefficients outgrow those sampled."""

    def __init__(self, scheme: Scheme, system: System) -> None:
        self.scheme = scheme
        self.system = scalar_form(system, "The analysis of stability")
        self.points = frozen_points(self.system)
        self._passed: list[float] = []

    def check(self, dt: float) -> None:
        ranks = self.system.ranks
        if ranks.any(not is_stable(self.scheme, self.points, dt)):
            own = [replace(point) for point in self.points]  # Without their systems, which cannot be sent.
            raise self.instability(list(itertools.chain.from_iterable(ranks.of_each(own))), dt)

    def check_at(self, t: float, dt: float, state: Array) -> None:
        local = LocalCoefficients(self.system, t, state)
        peaks = local.peaks()
        if self._passed and all(np.less_equal(peaks, self._passed)):
            return
        points = most_demanding([local])
        # Passing with room to spare saves the analysis on the next steps of a rising coefficient.
        if is_stable(self.scheme, points, ROOM_TO_SPARE * dt):
            self._passed = [ROOM_TO_SPARE * peak for peak in peaks]
        elif is_stable(self.scheme, points, dt):
            self._passed = peaks
        else:
            raise self.instability([*self.points, *points], dt)

    def instability(self, points: Sequence[Frozen], dt: float) -> StabilityError:
        low, high = stable_range(self.scheme, points)
        growths = [amplification(self.scheme, point, dt).max() for point in points]
        growth = max(growths)
        where = ""
        if len(points) > 1 or self.system.varies.coefficients:
            where = f" near {points[growths.index(growth)].place}"

        if high == 0:
            way_out = "Use an implicit scheme."
        elif high < dt:
            steps = math.ceil(self.system.span.length / high - _STEP_COUNT_SLACK)
            way_out = f"Take at least {steps} steps, or use an implicit scheme."
        else:
            way_out = "Take a longer step, or use another scheme."
        allowed = describe_range(low, high).replace("stable for", "it is stable for")
        return StabilityError(
            f"The scheme {self.scheme.name!r} is unstable at dt = {dt:.6g}: a mode grows by {growth:.6g} in each "
            f"step{where}. On this grid, {allowed}. {way_out} check_stability=False runs it all the same.",
            (low, high),
        )
