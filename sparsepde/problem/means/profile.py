"""What a datum does along one axis, whatever the grid: where it jumps, and how sharply it bends between."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from .probing import Probing

_PARTS = np.linspace(
    0, 1, 9
)  # A panel is sampled at these shares, and those of its parts that bend are panels in turn.
_FIRST_PANELS = {1: 1024, 2: 128, 3: 48}  # By the number of axes on which the datum varies.
_MOST_PANELS = {1: 8192, 2: 512, 3: 512}  # At one level. Data that need more are rough everywhere.
_OFFSET = 0.382  # Of a first panel, so that no sample falls on a node.
_BENT = 5e-3  # A second difference, as a share of the datum's size.
_ROUNDING = 1e-11
_NARROWEST = 1e-12  # Of the axis. What still bends in such a panel is a jump.
GAP = 4e-9  # Of the axis. What happens only so near a landmark, as where a test for equality holds, has no extent.


class Profile(NamedTuple):
    """``bends`` are second differences over the size, on the parts of the axis from ``lows`` to ``highs``.

    A jump is ``straight`` if it is at the same place on several lines. At ``spikes`` the datum has a value of its own.
    A ``singular`` one is infinite somewhere, or as a conductance zero, and its point values are then what is meant.
    """

    jumps: Array
    is_straight: Array
    spikes: Array
    lows: Array
    highs: Array
    bends: Array
    is_singular: bool


def profile_of(probing: Probing, axis: str) -> Profile | None:
    """None for noise, which has other values each time."""
    start, end = probing.box[axis]
    rounding = 16 * np.spacing(max(abs(start), abs(end)))
    gap = GAP * (end - start) + rounding
    marks = probing.landmarks(axis)
    count = _FIRST_PANELS[len(probing.axes)]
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
        spikes = search.read_landmarks(marks, on_breaks[1:-1], gap)
    jumps, is_straight = (np.concatenate(parts) for parts in zip(*search.jumps, strict=True))
    lows, highs, bends = (np.concatenate(parts) for parts in zip(*search.leaves, strict=True))
    order = np.argsort(lows)
    bends = np.where(bends > _ROUNDING * search.size, bends, 0) / (search.size or 1)
    return Profile(jumps, is_straight, spikes, lows[order], highs[order], bends[order], is_singular)


class _Search:
    def __init__(self, probing: Probing, axis: str, narrowest: float) -> None:
        self.probing = probing
        self.axis = axis
        self.narrowest = narrowest
        self.size = 0.0
        self.jumps = [(np.zeros(0), np.zeros(0, bool))]
        self.leaves: list[tuple[Array, Array, Array]] = []

    def run(self, lows: Array, highs: Array) -> bool:
        """False for noise."""
        while len(lows):
            x = lows[:, None] + (highs - lows)[:, None] * _PARTS
            values = self._values(x)
            self.size = max(self.size, self.probing.size(values))
            at_points = np.abs(values[:, 2:] - 2 * values[:, 1:-1] + values[:, :-2]).max(axis=2)
            bends = np.maximum(at_points[:, [0, *range(7)]], at_points[:, [*range(7), -1]])
            is_bent = bends > _BENT * self.size

            is_last = highs - lows < self.narrowest
            if is_last.any():
                self._read_jumps(x[is_last], values[is_last])
                bends[is_last] = 0
                is_bent[is_last] = False
            if is_bent.sum() > _MOST_PANELS[len(self.probing.axes)]:
                if not np.array_equal(values, self._values(x)):
                    return False
                is_bent[:] = False
            self.leaves.append((x[:, :-1][~is_bent], x[:, 1:][~is_bent], bends[~is_bent]))
            lows = x[:, :-1][is_bent]
            highs = x[:, 1:][is_bent]
        return True

    def read_landmarks(self, marks: Array, on_marks: Array, gap: float) -> Array:
        """The panels leave a gap at each. Notes the jumps and the kinks there, and gives the spikes."""
        far_below, below, above, far_above = self._values(marks + gap * np.array([[-3], [-1], [1], [3]]))
        rise_below = below - far_below
        rise_above = far_above - above
        step = np.abs(above - below)
        self._add_jumps(marks, step > 2 * (np.abs(rise_below) + np.abs(rise_above)) + _ROUNDING * self.size)
        self.leaves.append((marks - gap, marks + gap, np.abs(rise_above - rise_below).max(axis=1)))

        beyond = np.minimum(*(np.abs(self.probing.seen(on_marks) - side) for side in (below, above)))
        is_spike = (beyond > _BENT * self.size) & (beyond > step) & np.isfinite(on_marks)
        return marks[is_spike.any(axis=1)]

    def _values(self, x: Array) -> Array:
        """By panel, point and line."""
        return self.probing.seen(self.probing.along(self.axis, x.ravel())).reshape(*x.shape, -1)

    def _read_jumps(self, x: Array, values: Array) -> None:
        self._add_jumps(x.mean(axis=1), np.abs(values[:, -1] - values[:, 0]) > _BENT * self.size)

    def _add_jumps(self, places: Array, does_jump: Array) -> None:
        """``does_jump`` is by place and line."""
        lines = does_jump.sum(axis=1)
        is_straight = lines >= min(2, does_jump.shape[1])
        self.jumps.append((places[lines > 0], is_straight[lines > 0]))
