"""One signal, sampled closely wherever it changes fast: its jumps and its bursts."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..traits import TimeSpan
from .marks import gaps, marks_of, scattered, with_both_sides
from .signals import Signal

_FORMULA_SAMPLES = 2**9  # Beside its marks.
_FUNCTION_SAMPLES = 2**14  # A Python function has none. No pulse of 1/10,000 of the run fits between these.
_BETWEEN_MARKS = np.array([[0.382], [0.618]])
_STEEP = 0.02  # Of the range. Between two samples that differ by more, there will be another.
_MOST_SAMPLES = 2**19  # More are needed only for noise, or for a fast oscillation.
_ROUNDING = 1e-11

# The time scale of a signal is that in which it would cross its range at its present rate.
_MARGIN = 4  # Time scales on each side of a burst.
_STEPS_PER_SCALE = 8
_MOST_STEPS = 512  # In a burst, unless it is fast throughout.
_MOST_BUSY = 0.4  # Of the run. What is fast for longer is no burst, and sets the steps of the whole run.
_SHORTEST_SCALE = 100  # Gaps. A shorter one is that of a singularity.
_TAIL_GROWTH = 3  # From each part of a long tail to the next.
_FAINT_TAIL = 1e-4  # Of the burst's amount.


class Burst(NamedTuple):
    """A time in which the data need steps no longer than ``step``."""

    start: float
    end: float
    step: float


class Trace:
    def __init__(self, signal: Signal, span: TimeSpan) -> None:
        self.signal = signal
        self.span = span
        self.marks = marks = np.union1d(marks_of(signal.tree, span), span)
        count = _FORMULA_SAMPLES
        if "apply" in signal.tree.ops:
            count = _FUNCTION_SAMPLES
        between = (marks[:-1] + _BETWEEN_MARKS * np.diff(marks)).ravel()
        self.times = np.unique(np.concatenate([scattered(span, count), with_both_sides(marks, span), between]))
        self.values = signal(self.times)
        self.is_regular = self._refine()

    @property
    def _range(self) -> float:
        return float(np.ptp(self.values.real) + np.ptp(self.values.imag))

    @property
    def _is_instant(self) -> Array:
        """For each interval between two samples."""
        return np.diff(self.times) < 1.5 * gaps(self.times[1:], self.span)

    def _refine(self) -> bool:
        """False if the signal is flat, singular or rough everywhere."""
        while np.isfinite(self.values).all() and len(self.times) < _MOST_SAMPLES:
            if self._range <= _ROUNDING * np.abs(self.values).max():
                return False
            is_steep = np.abs(np.diff(self.values)) > _STEEP * self._range
            steep = np.flatnonzero(is_steep & ~self._is_instant)
            if not len(steep):
                return True
            if len(steep) > max(_FUNCTION_SAMPLES / 2, len(self.times) / 2):
                return False
            middles = (self.times[steep] + self.times[steep + 1]) / 2
            values = self.signal(middles)
            self.times = np.insert(self.times, steep + 1, middles)
            self.values = np.insert(self.values.astype(np.result_type(self.values, values)), steep + 1, values)
        return False

    def jumps(self) -> Array:
        """To within a quarter of a gap."""
        with np.errstate(invalid="ignore"):
            instants = np.flatnonzero(self._is_instant & (np.abs(np.diff(self.values)) > 0))
        lows = self.times[instants]
        highs = self.times[instants + 1]
        if not len(instants):
            return lows
        for _ in range(3):
            middles = (lows + highs) / 2
            low, middle, high = (self.signal(times) for times in (lows, middles, highs))
            is_later = np.abs(high - middle) > np.abs(middle - low)
            lows = np.where(is_later, middles, lows)
            highs = np.where(is_later, highs, middles)
        gap = gaps(highs, self.span)
        beside = (self.signal(np.clip(highs + k * gap, *self.span)) for k in (-9, -1, 1, 9))
        far_before, before, after, far_after = beside
        with np.errstate(invalid="ignore"):
            drift = np.abs(before - far_before) + np.abs(far_after - after)
            noise = _ROUNDING * np.abs(self.values).max(initial=0, where=np.isfinite(self.values))
            return highs[np.abs(after - before) > _SHORTEST_SCALE * drift + noise]

    def bursts(self, longest_scale: float) -> list[Burst]:
        """Those whose time scale is shorter, each with the parts of its tails."""
        if not self.is_regular:
            return []
        with np.errstate(divide="ignore", over="ignore"):
            scales = self._range * np.diff(self.times) / np.abs(np.diff(self.values))
        fast = np.flatnonzero((scales < longest_scale) & ~self._is_instant)
        if not len(fast):
            return []
        firsts = np.flatnonzero(np.diff(fast, prepend=-2) > 1)
        scale = np.minimum.reduceat(scales[fast], firsts)
        starts = self.times[fast[firsts]]
        ends = np.maximum.reduceat(self.times[fast + 1], firsts)
        margins = _MARGIN * scale
        cores = joined(list(map(Burst, starts - margins, ends + margins, scale / _STEPS_PER_SCALE)))
        starts, ends, steps = np.array(cores).T
        is_singular = (scale < _SHORTEST_SCALE * gaps(self.times[fast[firsts]], self.span)).any()
        busy = np.diff(np.clip([starts, ends], *self.span), axis=0).sum()
        if is_singular or busy > _MOST_BUSY * self.span.length:
            return []

        faint = _FAINT_TAIL * self._range * _STEPS_PER_SCALE * steps / longest_scale
        widths = ends - starts
        bursts = self._tails(starts, -widths, faint, longest_scale) + self._tails(ends, widths, faint, longest_scale)
        # A sharp rise with a slow fall gets its short steps only for the rise, which is a burst within the burst.
        eased = widths / _MOST_STEPS
        is_uneven = (steps < eased) & (2 * _STEPS_PER_SCALE * eased < longest_scale)
        if is_uneven.any():
            bursts += self.bursts(_STEPS_PER_SCALE * eased[is_uneven].max())
        return bursts + list(map(Burst, starts, ends, np.where(is_uneven, eased, steps)))

    def marks_in(self, bursts: list[Burst]) -> list[Burst]:
        """As bursts of no length, so that steps land on the kinks of a pulse."""
        if not bursts:
            return []
        starts, ends, _ = np.array(joined(bursts)).T
        latest = np.searchsorted(starts, self.marks) - 1
        return [Burst(t, t, np.inf) for t in self.marks[(latest >= 0) & (self.marks < ends[latest])]]

    def _tails(self, edges: Array, reaches: Array, faint: Array, longest_scale: float) -> list[Burst]:
        """Ever longer parts, for as long as the signal changes by more than what is ``faint``."""
        tails: list[Burst] = []
        while len(edges):
            near, far = (self.signal(np.clip(times, *self.span)) for times in (edges, edges + reaches))
            goes_on = (np.abs(far - near) > faint) & (np.abs(reaches) < _STEPS_PER_SCALE * longest_scale)
            edges, reaches, faint = (each[goes_on] for each in (edges, reaches, faint))
            starts, ends = np.sort([edges, edges + reaches], axis=0)
            tails += map(Burst, starts, ends, (ends - starts) / (_TAIL_GROWTH * _STEPS_PER_SCALE))
            edges = edges + reaches
            reaches = _TAIL_GROWTH * reaches
        return tails


def joined(bursts: list[Burst]) -> list[Burst]:
    """Those that overlap become one."""
    result: list[Burst] = []
    for burst in sorted(bursts):
        if result and burst.start <= result[-1].end:
            last = result.pop()
            burst = Burst(last.start, max(last.end, burst.end), min(last.step, burst.step))
        result.append(burst)
    return result
