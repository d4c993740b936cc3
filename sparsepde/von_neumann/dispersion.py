"""How one step damps and moves each Fourier mode, beside what the equation does to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._support.arrays import EPS, Array
from .line_step import LineStep
from .true_point import LineEquation

_SAMPLES = 360  # Of k h in (0, pi]: near enough to follow a root from each to the next.
_NO_PHASE = 1e-12  # The angle of a factor that is smaller is that of its rounding.
_DOUBLE_ROOT = 1e-7  # Rounding parts a double root by about this share: the root of the machine's precision.
_EXACT = 1e-6  # Of the change that a step makes. It allows for a double root.
_ROUNDING = 256 * EPS


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion:
    """The errors of one step in the modes ``exp(i k x)`` along one axis.

    Attributes
    ----------
    wave_numbers : ndarray
        ``k h``, from above 0 to pi.
    factors, exact_factors : ndarray
        The complex numbers by which the scheme and the equation multiply each mode in a step.
    amplitude_error : ndarray
        The difference of their moduli. It is negative where the scheme damps too much.
    phase_error : ndarray
        The scheme's phase speed over the true one, less 1. It is negative where a mode lags, and NaN where the true
        mode does not travel or the scheme leaves nothing of it.
    """

    wave_numbers: Array
    factors: Array
    exact_factors: Array
    amplitude_error: Array
    phase_error: Array

    @property
    def _is_exact(self) -> bool:
        change = np.abs(self.exact_factors - 1).max()
        return bool(np.abs(self.factors - self.exact_factors).max() <= _EXACT * change + _ROUNDING)

    def __repr__(self) -> str:
        return f"Dispersion(at {len(self.wave_numbers)} wave numbers)"


def dispersion(step: LineStep, equation: LineEquation, dt: float) -> Dispersion:
    phases = np.linspace(0, np.pi, _SAMPLES + 1)
    if step.wraps:  # The stencils are right for these modes only.
        phases = 2 * np.pi * np.arange(step.period // 2 + 1) / step.period

    exponents = dt * _exact_rates(equation, phases)
    with np.errstate(over="ignore", invalid="ignore"):
        exact = np.exp(exponents)
    roots = _eigenvalues(step.symbol(phases))
    if equation.is_wave:
        factors = _one_way(roots)
    else:
        factors = _followed(roots, exact[0])

    amplitude_error = np.abs(factors) - np.abs(exact)
    phase_error = _phase_error(factors, exponents.imag)
    # The constant mode has served as the start of the roots and the angles.
    return Dispersion(phases[1:], factors[1:], exact[1:], amplitude_error[1:], phase_error[1:])


def _exact_rates(equation: LineEquation, phases: Array) -> Array:
    """The ``s`` with which each mode goes as ``exp(s t)``."""
    k = phases / equation.h
    right_side = equation.reaction - 1j * k * equation.velocity - k**2 * equation.diffusion
    if not equation.is_wave:
        return right_side
    root = np.sqrt(equation.damping**2 / 4 + right_side)
    return _one_way(np.stack([root, -root], axis=1) - equation.damping / 2, by=np.real)


def _eigenvalues(matrices: Array) -> Array:
    is_finite = np.isfinite(matrices).all(axis=(1, 2))
    roots = np.full(matrices.shape[:2], np.nan, complex)
    roots[is_finite] = np.linalg.eigvals(matrices[is_finite])
    return roots


def _one_way(roots: Array, by: Callable[[Array], Array] = np.abs) -> Array:
    """Of a wave's roots, the one that turns anticlockwise. Where none turns, the one that is greatest ``by``."""
    turns = np.ptp(roots.imag, axis=1) > _DOUBLE_ROOT * np.abs(roots).max(axis=1)
    chosen = np.where(turns, roots.imag.argmax(axis=1), by(roots).argmax(axis=1))
    return roots[np.arange(len(roots)), chosen]


def _followed(roots: Array, start: complex) -> Array:
    """The physical root: the nearest to the exact factor for a constant, and from there on the one that continues it.

    Going on in a straight line keeps to the same root where two cross.
    """
    followed = np.empty(len(roots), complex)
    expected = start
    for i, candidates in enumerate(roots):
        followed[i] = candidates[np.abs(candidates - expected).argmin()]
        if np.isfinite(followed[max(i - 1, 0) : i + 1]).all():
            expected = 2 * followed[i] - followed[max(i - 1, 0)]
    return followed


def _phase_error(factors: Array, exact_angles: Array) -> Array:
    has_angle = np.abs(factors) > _NO_PHASE
    angles = np.full(len(factors), np.nan)
    angles[has_angle] = np.unwrap(np.angle(factors[has_angle]))
    return angles / np.where(exact_angles == 0, np.nan, exact_angles) - 1
