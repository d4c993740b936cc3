"""How far the value on a face lies from that of the node before it.

A limiter takes the differences ``behind`` the node and ``ahead`` of it. Each function serves both arrays and, compiled,
single numbers, so none calls another.
"""

import numpy as np

from .arrays import Array

_TINY = 1e-300  # Keeps a level field from dividing by zero.
_SMOOTHEST = 1e-12  # Of all three stencils' roughness. Relative, so that the weights do not depend on the units.


def minmod(behind: Array, ahead: Array) -> Array:
    """Half of the smaller difference."""
    rising = np.maximum(np.minimum(behind, ahead), 0.0)
    falling = np.minimum(np.maximum(behind, ahead), 0.0)
    return (rising + falling) / 2


def van_leer(behind: Array, ahead: Array) -> Array:
    """Half of their harmonic mean."""
    share = np.abs(behind) / (np.abs(behind) + np.abs(ahead) + _TINY)
    return (np.sign(behind) * np.sign(ahead) > 0) * share * ahead


def monotonised_central(behind: Array, ahead: Array) -> Array:
    """Half of their mean, but no more than either."""
    rising = np.maximum(np.minimum(behind, ahead), 0.0)
    falling = np.minimum(np.maximum(behind, ahead), 0.0)
    return np.minimum(np.maximum((behind + ahead) / 4, falling), rising)


def superbee(behind: Array, ahead: Array) -> Array:
    """Half of the larger, but no more than the smaller."""
    rising = np.maximum(np.minimum(behind, ahead / 2), np.minimum(behind / 2, ahead))
    falling = np.minimum(np.maximum(behind, ahead / 2), np.maximum(behind / 2, ahead))
    return np.maximum(rising, 0.0) + np.minimum(falling, 0.0)


def weno5(far_behind: Array, behind: Array, ahead: Array, far_ahead: Array) -> Array:
    """From the four differences among five nodes: three parabolas, weighted by their smoothness (WENO-Z)."""
    rough_behind = 13 / 3 * (behind - far_behind) ** 2 + (3 * behind - far_behind) ** 2
    rough_between = 13 / 3 * (ahead - behind) ** 2 + (ahead + behind) ** 2
    rough_ahead = 13 / 3 * (far_ahead - ahead) ** 2 + (3 * ahead - far_ahead) ** 2
    floor = _SMOOTHEST * (rough_behind + rough_between + rough_ahead) + _TINY
    contrast = np.abs(rough_behind - rough_ahead)

    first = 0.1 * (1 + (contrast / (rough_behind + floor)) ** 2)
    second = 0.6 * (1 + (contrast / (rough_between + floor)) ** 2)
    third = 0.3 * (1 + (contrast / (rough_ahead + floor)) ** 2)
    weighted = first * (5 * behind - 2 * far_behind) + second * (behind + 2 * ahead) + third * (4 * ahead - far_ahead)
    return weighted / (6 * (first + second + third))
