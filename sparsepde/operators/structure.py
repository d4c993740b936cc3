"""What an assembled operator remembers of its making, so that solvers need not rediscover it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._support.arrays import Array, compact
from ..mesh.angles import Metric
from ..mesh.axis import Axis, volumes

_SHORTEST_PROFILE = 5  # Values on a line: a second difference needs three, besides the two ends.
_SAMPLED_LINES = 16  # The most lines that are looked at, across each of the other axes.
_LARGEST_EXPONENT = 700  # exp overflows a little above this.
_TINY = 1e-300  # Keeps the logarithm of a zero diffusion finite.


@dataclass(frozen=True)
class Structure:
    """The operator as diffusion along each axis, Robin ends, advection and a shift.

    Attributes
    ----------
    axes : tuple of Axis
        The rows along each axis.
    diffusion : tuple of ndarray
        Each axis's coefficient on its faces.
    robin : dict
        ``a / b`` on each side ``(axis, end)`` whose nodes are unknowns.
    peclet : tuple of float
        Each axis's largest ``|velocity| h / diffusion``.
    blocks : dict
        ``(lower, main, upper)`` of the axes whose whole 1D block is the same on every line.
    shift : ndarray
        The rest of the diagonal, for each unit of volume.
    sides_match : bool
        False if the diffusion on a Robin side is not that of the faces next to it.
    complete : bool
        False if the operator has terms or holes beyond these.
    compact : bool
        True if each term is averaged as in the fourth-order scheme.
    products : dict
        For a group of axes, the factor of one more term: the product of their blocks for a diffusion of 1.
        A constant stencil of 9 or 27 points that is even along each axis has these.
    metric : Metric or None
        That of the second axis, if it is an angle. The diffusion and the Robin ends are physical, without it.
    """

    axes: tuple[Axis, ...]
    diffusion: tuple[Array, ...]
    robin: dict[tuple[int, int], Array]
    peclet: tuple[float, ...]
    blocks: Mapping[int, tuple[Array, Array, Array]]
    shift: Array
    sides_match: bool = True
    complete: bool = True
    compact: bool = False
    products: Mapping[tuple[int, ...], complex] = field(default_factory=dict)
    metric: Metric | None = None

    def plus_diagonal(self, values: complex | Array) -> "Structure | None":
        for_each_volume = compact(np.asarray(values / volumes(self.axes)))
        return replace(self, shift=self.shift + for_each_volume)

    @property
    def has_constant_coefficients(self) -> bool:
        return all(values.size == 1 for values in (self.shift, *self.diffusion, *self.robin.values()))

    @property
    def has_no_growth(self) -> bool:
        """Whether no term feeds the solution, so that the diffusive part is positive semidefinite."""
        return all(np.isrealobj(term) and term.min() >= 0 for term in (self.shift, *self.robin.values()))

    @property
    def is_held_diffusion(self) -> bool:
        """Whether the operator, but for its advection, is plain diffusion with a fixed side."""
        held = any(_has_fixed_end(axis) for axis in self.axes)
        conducts = all(np.isrealobj(k) and k.min() > 0 for k in self.diffusion)
        return self.complete and not self.products and self.has_no_growth and held and conducts

    @cached_property
    def contrast(self) -> float:
        """The largest ratio of two values of one axis's diffusion."""
        return max(_contrast(k) for k in self.diffusion)

    @cached_property
    def roughness(self) -> float:
        """About ``mean(|lap sqrt(k)| / sqrt(k))`` on the unit box: tens if ``k`` is smooth, and growing with
        the grid if it jumps."""
        roughness = []
        for n, logs in self._log_profiles:
            bends = np.abs(np.diff(logs, 2, axis=0))
            roughness.append(bends.mean() / 2 * n**2)
        return float(max(roughness, default=0))

    @cached_property
    def largest_jump(self) -> float:
        """The largest ratio of two neighbouring values of the diffusion, on some lines."""
        steps = (np.abs(np.diff(logs, axis=0)).max() for _, logs in self._log_profiles)
        largest_step = max(steps, default=0)
        return math.exp(min(largest_step, _LARGEST_EXPONENT))

    @cached_property
    def _log_profiles(self) -> list[tuple[int, Array]]:
        """For each diffusion and each axis along which it varies: its length, and its logarithm on some lines."""
        profiles = []
        for k in self.diffusion:
            for d, n in enumerate(k.shape):
                if n >= _SHORTEST_PROFILE:
                    profiles.append((n, _log_profile(k, self.axes[d])))
        return profiles


def _has_fixed_end(axis: Axis) -> bool:
    """Whether an end node is given, and so is not among the rows."""
    if axis.periodic:
        return False
    return not (axis.has_end(0) and axis.has_end(1))


def _contrast(k: Array) -> float:
    if k.dtype.kind == "c":
        k = np.abs(k)
    low = k.min()
    high = k.max()
    if low > 0:
        return high / low
    if high > 0:
        return np.inf
    return 1.0


def _log_profile(k: Array, axis: Axis) -> Array:
    """``log |k|`` on some of the lines along ``axis``, which comes first in the result."""
    lines = np.moveaxis(k, axis.index, 0)
    some_lines = [slice(None, None, 1 + count // _SAMPLED_LINES) for count in lines.shape[1:]]
    logs = np.log(np.abs(lines[:, *some_lines]) + _TINY)
    if axis.periodic:
        return np.concatenate([logs, logs[1:3]])  # Continued across the seam.
    return logs[1:-1]  # The end faces may repeat their neighbours.
