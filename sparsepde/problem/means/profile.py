"""What a datum does along one axis, whatever the grid: where it jumps, and how sharply it bends between."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from .probing import Probing

_PARTS = np.linspace(0, 1, 9)[:, None]  # Of a panel. Those that bend are panels in turn.
_FIRST_PANELS = {1: 1024, 2: 128, 3: 48}  # By the number of axes on which the datum varies.
_PANELS_OF_A_FORMULA = 96  # Its narrow features lie at its landmarks.
_MOST_PANELS = {1: 8192, 2: 512, 3: 512}  # At one level. Data that need more are rough everywhere.
_OFFSET = 0.382  # Of a first panel, so that no sample falls on a node.
_BENT = 5e-3  # A second difference, as a share of the datum's size.
_ROUNDING = 1e-11
_NARROW = 1e-5  # Of the axis. So narrow a panel holds one feature, which is followed on just a few lines.
_STRAIGHT_ON = 2  # Lines.
_NARROWEST = 1e-12  # Of the axis. What still bends in such a panel is a jump.
# Factors of growth, at a tenth of the distance from a place.
_UNBOUNDED = 1.05  # Even a logarithm grows by more.
_WITH_NO_MEAN = 9  # As 1 / distance does, or faster.
GAP = 4e-9  # Of the axis. What happens only so near a landmark, as where a test for equality holds, has no extent.


class Parts(NamedTuple):
    """Of an axis. A bend is a second difference over the datum's size, and a sharpness that over the width squared."""

    lows: Array
    highs: Array
    bends: Array
    sharpness: Array


@dataclass
class Profile:
    """A jump is ``straight`` if it is at the same place on several lines. At ``spikes`` the datum has a value of its
    own. A ``singular`` one is infinite somewhere, or as a conductance zero, and its point values are what is meant."""

    jumps: Array
    is_straight: Array
    spikes: Array
    is_singular: bool
    unsorted: Parts

    @property
    def sharpest(self) -> float:
        return float(self.unsorted.sharpness.max(initial=0))

    @cached_property
    def parts(self) -> Parts:
        order = np.argsort(self.unsorted.lows)
        return Parts(*(each[order] for each in self.unsorted))


def profile_of(probing: Probing, axis: str) -> Profile | None:
    """None for noise, which has other values each time."""
    start, end = probing.box[axis]
    rounding = 16 * np.spacing(max(abs(start), abs(end)))
    gap = GAP * (end - start) + rounding
    marks = probing.landmarks(axis)
    count = _FIRST_PANELS[len(probing.axes)]
    if not probing.is_opaque:
        count = min(count, _PANELS_OF_A_FORMULA)
    even = start + (end - start) * (np.arange(count) + _OFFSET) / count
    breaks = np.concatenate([[start], marks, [end]])
    lows = np.sort(np.concatenate([even, breaks[:-1] + gap]))
    highs = np.sort(np.concatenate([even, breaks[1:] - gap]))
    search = _Search(probing, axis, narrowest=_NARROWEST * (end - start) + 4 * rounding)
    if not search.run(lows[lows < highs], highs[lows < highs]):
        return None

    on_breaks = probing.along(axis, breaks)
    is_singular = not np.isfinite(on_breaks).all() or (probing.conductance and not on_breaks.all())
    spikes = marks
    if len(marks):
        spikes = search.read_landmarks(marks, on_breaks[1:-1].T, gap)
        growth = _growth_toward(probing, axis, marks, gap)
        is_singular |= bool((growth > _WITH_NO_MEAN).any())
        spikes = np.setdiff1d(spikes, marks[growth > _UNBOUNDED])
    jumps, is_straight = (np.concatenate(parts) for parts in zip(*search.jumps, strict=True))
    lows, highs, bends = (np.concatenate(parts) for parts in zip(*search.leaves, strict=True))
    bends = np.where(bends > _ROUNDING * search.size, bends, 0) / (search.size or 1)
    sharpness = bends / np.maximum(highs - lows, rounding) ** 2
    return Profile(jumps, is_straight, spikes, is_singular, Parts(lows, highs, bends, sharpness))


def _growth_toward(probing: Probing, axis: str, marks: Array, gap: float) -> Array:
    """The factor by which the datum, or a conductance's inverse, grows from ten gaps off each mark to one gap.

    A mark is rounded, so a pole need not be infinite on it.
    """
    places = marks + gap * np.array([[-10], [-1], [1], [10]])
    sizes = np.abs(probing.along(axis, places.ravel())).reshape(*places.shape, -1)
    if probing.conductance:
        sizes = 1 / sizes
    far_below, below, above, far_above = sizes
    return np.nan_to_num(np.minimum(below / far_below, above / far_above)).max(axis=1)


class _Search:
    def __init__(self, probing: Probing, axis: str, narrowest: float) -> None:
        self.probing = probing
        self.axis = axis
        self.narrowest = narrowest
        self.narrow = _NARROW * np.ptp(probing.box[axis])
        self.size = 0.0
        self.jumps = [(np.zeros(0), np.zeros(0, bool))]
        self.leaves: list[tuple[Array, Array, Array]] = []

    def run(self, lows: Array, highs: Array) -> bool:
        """False for noise."""
        probing = self.probing
        while len(lows):
            x = lows + (highs - lows) * _PARTS
            values = self._values(x, probing)
            self.size = max(self.size, self.probing.size(values))
            on_lines = np.abs(np.diff(values, 2, axis=1))
            at_points = on_lines.max(axis=0)
            at_points = np.concatenate([at_points[:1], at_points, at_points[-1:]])
            bends = np.maximum(at_points[:-1], at_points[1:])

            is_last = highs - lows < self.narrowest
            if is_last.any():
                steps = np.abs(values[:, -1, is_last] - values[:, 0, is_last])
                self._add_jumps(x[:, is_last].mean(axis=0), steps > _BENT * self.size)
                bends[:, is_last] = 0
            is_bent = bends > _BENT * self.size
            if is_bent.sum() > _MOST_PANELS[len(self.probing.axes)]:
                if not np.array_equal(values, self._values(x, probing)):
                    return False
                is_bent[:] = False
            self.leaves.append((x[:-1][~is_bent], x[1:][~is_bent], bends[~is_bent]))
            lows = x[:-1][is_bent]
            highs = x[1:][is_bent]
            if len(lows) and probing is self.probing and (highs - lows).max() < self.narrow:
                probing = probing.on_some_lines(self.axis, _witnesses(on_lines > _BENT * self.size))
        return True

    def read_landmarks(self, marks: Array, on_marks: Array, gap: float) -> Array:
        """The panels leave a gap at each. Notes the jumps and the kinks there, and gives the spikes."""
        nearby = self._values(marks + gap * np.array([[-3], [-1], [1], [3]]), self.probing)
        far_below, below, above, far_above = nearby.transpose(1, 0, 2)
        rise_below = below - far_below
        rise_above = far_above - above
        step = np.abs(above - below)
        self._add_jumps(marks, step > 2 * (np.abs(rise_below) + np.abs(rise_above)) + _ROUNDING * self.size)
        self.leaves.append((marks - gap, marks + gap, np.abs(rise_above - rise_below).max(axis=0)))

        beyond = np.minimum(*(np.abs(self.probing.seen(on_marks) - side) for side in (below, above)))
        is_spike = (beyond > _BENT * self.size) & (beyond > step) & np.isfinite(on_marks)
        return marks[is_spike.any(axis=0)]

    def _values(self, x: Array, probing: Probing) -> Array:
        """By line, and then as ``x``."""
        values = np.ascontiguousarray(probing.along(self.axis, x.ravel()).T)
        return probing.seen(values).reshape(-1, *x.shape)

    def _add_jumps(self, places: Array, does_jump: Array) -> None:
        """``does_jump`` is by line and place."""
        lines = does_jump.sum(axis=0)
        is_straight = lines >= min(_STRAIGHT_ON, len(does_jump))
        self.jumps.append((places[lines > 0], is_straight[lines > 0]))


def _witnesses(is_bent: Array) -> Array:
    """From a mask by line and place: lines enough to tell at each place whether a jump is straight."""
    is_bent = is_bent.reshape(len(is_bent), -1)
    is_wanted = (is_bent & (is_bent.cumsum(axis=0) <= _STRAIGHT_ON)).any(axis=1)
    return np.flatnonzero(is_wanted | (np.arange(len(is_bent)) < _STRAIGHT_ON))
