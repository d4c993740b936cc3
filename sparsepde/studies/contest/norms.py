"""Sizes of the fields of a solution, whose body may be shaped."""

import numpy as np

from ..._support.arrays import Array
from ...results.fields import Fields


def l1_norm(solution: Fields, values: Array) -> float:
    """The integral of the modulus. Of several unknowns, the largest."""
    moduli = np.nan_to_num(np.abs(values)).reshape(-1, *solution.grid.shape)
    return max(solution._integrate(modulus) for modulus in moduli)


def largest(values: Array) -> float:
    return float(np.nanmax(np.abs(values)))
