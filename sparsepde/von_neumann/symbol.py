"""The factor by which one step multiplies each Fourier mode."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import EPS, Array
from ..problem.traits import Kind
from ..schemes.base import Scheme, components_of
from .frozen import Frozen
from .stencils import composed, step_stencils


class _Sampling(NamedTuple):
    """Of each axis's wave numbers. Their tensor product is taken, so more axes get fewer."""

    even: int
    near_zero: int


_SAMPLING = {1: _Sampling(360, 12), 2: _Sampling(48, 5), 3: _Sampling(12, 3)}
_TOWARDS_ZERO = 0.4  # The ratio of each extra wave number to the one before.
_ROUNDING = 256 * EPS  # Of a symbol that is summed over a stencil and multiplied through several stages.


def wave_numbers(ndim: int) -> Array:
    """Samples of ``[-pi, pi]``, with extra ones near 0, where advection first shows instability."""
    sampling = _SAMPLING[ndim]
    even = np.linspace(-np.pi, np.pi, sampling.even + 1)
    near_zero = 2 * np.pi / sampling.even * _TOWARDS_ZERO ** np.arange(1, sampling.near_zero + 1)
    return np.sort(np.concatenate([even, near_zero, -near_zero]))


def step_symbol(scheme: Scheme, point: Frozen, dt: float, phases: Array) -> Array:
    """The amplification matrix, over the tensor product of ``phases`` on each axis. Its own two axes come last."""
    stages, period, wraps = step_stencils(scheme, point, dt)
    if wraps:
        spacing = 2 * np.pi / period
        phases = spacing * np.round(phases / spacing)
    waves = np.exp(1j * np.outer(np.arange(period) - period // 2, phases))

    def symbol(weights: Array) -> Array:
        """``sum(weights[o] exp(i o . phi))``."""
        for _ in range(point.ndim):
            weights = np.tensordot(weights, waves, axes=(2, 0))
        return np.moveaxis(weights, (0, 1), (-2, -1))

    return composed(stages, symbol, _solved, components_of(scheme, point.system(period)))


def _solved(left: Array, right: Array) -> Array:
    """``inv(left) @ right`` for stacks of 1 x 1 or 2 x 2 matrices, of which some may be singular."""
    with np.errstate(all="ignore"):
        if left.shape[-1] == 1:
            return right / left
        a, b, c, d = _entries(left)
        adjugate = (a + d)[..., None, None] * np.eye(2) - left
        return adjugate @ right / (a * d - b * c)[..., None, None]


def _entries(G: Array) -> tuple[Array, Array, Array, Array]:
    return G[..., 0, 0], G[..., 0, 1], G[..., 1, 0], G[..., 1, 1]


def amplification(scheme: Scheme, point: Frozen, dt: float, phases: Array | None = None) -> Array:
    """The largest modulus of the amplification matrix's eigenvalues, over ``phases`` on each axis."""
    if phases is None:
        phases = wave_numbers(point.ndim)
    G = step_symbol(scheme, point, dt, phases)
    if G.shape[-1] == 1:
        return np.abs(G[..., 0, 0])
    a, b, c, d = _entries(G)
    mean = (a + d) / 2
    root = np.sqrt(((a - d) / 2) ** 2 + b * c)
    return np.maximum(np.abs(mean + root), np.abs(mean - root))


def rounding_allowance(scheme: Scheme, point: Frozen, dt: float) -> float:
    """How far rounding alone may lift the amplification above 1."""
    allowance = _ROUNDING
    is_leapfrog = point.kind is Kind.TRANSPORT and scheme._levels > 1
    if point.kind is Kind.WAVE or is_leapfrog:  # A double root moves by the square root of a change.
        allowance = _ROUNDING**0.5
    return allowance * max(1, dt * point.rate)
