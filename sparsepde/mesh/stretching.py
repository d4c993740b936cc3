"""Smooth maps from even nodes to graded ones. Every cell gets an equal share of the integral of a density."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array

_TABLE_STEP = 0.1  # Neighbours in the table of an axis differ in density by about this share.
_EVEN_SAMPLES = 33
_NEWTON_STEPS = 4  # From the table, enough to reach rounding.


class Cluster(NamedTuple):
    """Cells are smallest at ``place``, and beyond ``width`` they grow in proportion to their distance from it."""

    place: float
    width: float


@dataclass(frozen=True)
class Stretching:
    """The density is ``even`` plus that of each cluster. One on a side, alone, gives a geometric progression."""

    low: float
    high: float
    clusters: tuple[Cluster, ...] = ()
    even: float = 0.0
    periodic: bool = False

    def density(self, x: Array) -> Array:
        total = np.full(np.shape(x), self.even)
        for place, width in self.clusters:
            distance = x - place
            if self.periodic:
                total += 1 / np.hypot(width, self._diameter * np.sin(distance / self._diameter))
            elif place in (self.low, self.high):
                total += 1 / (width + np.abs(distance))
            else:
                total += 1 / np.hypot(width, distance)
        return total

    def measure(self, x: Array) -> Array:
        """An integral of the density."""
        total = self.even * (x - self.low)
        for place, width in self.clusters:
            distance = x - place
            if self.periodic:
                total += self._around_a_circle(distance, width)
            elif place in (self.low, self.high):
                total += np.sign(distance) * np.log1p(np.abs(distance) / width)
            else:
                total += np.arcsinh(distance / width)
        return total

    def nodes(self, n: int, start: float, end: float) -> Array:
        """Of ``n`` intervals between two places on the axis."""
        if not self.clusters:
            return np.linspace(start, end, n + 1)
        first, last = self.measure(np.array([start, end]))
        wanted = np.linspace(first, last, n + 1)
        x = np.interp(wanted, self.measure(self.samples), self.samples)
        for _ in range(_NEWTON_STEPS):
            x = np.clip(x - (self.measure(x) - wanted) / self.density(x), start, end)
        x[[0, -1]] = (start, end)
        return x

    @cached_property
    def samples(self) -> Array:
        """Places that resolve the density."""
        length = self.high - self.low
        parts = [np.linspace(self.low, self.high, _EVEN_SAMPLES)]
        for place, width in self.clusters:
            distances = width * np.sinh(np.arange(0, np.arcsinh(length / width), _TABLE_STEP))
            around = np.concatenate([place - distances, place + distances])
            if self.periodic:
                around = self.low + (around - self.low) % length
            parts.append(around.clip(self.low, self.high))
        return np.unique(np.concatenate(parts))

    @property
    def _diameter(self) -> float:
        """Of a periodic axis that is bent into a circle. Distances on it are chords."""
        return (self.high - self.low) / np.pi

    def _around_a_circle(self, distance: Array, width: float) -> Array:
        from scipy.special import ellipkinc

        slimness = self._diameter / width
        return slimness * ellipkinc(distance / self._diameter, -(slimness**2))
