"""Diagonally implicit Runge-Kutta methods, which is how every scheme steps the general form."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array


class Tableau(NamedTuple):
    """The first stage is the old state and the last is the new one. All the others share one diagonal entry.

    ``rows`` has the entries of the later stages, up to that diagonal. The weights ``embedded`` give another new state,
    which differs by a multiple of ``dt**error_power``.
    """

    rows: tuple[tuple[float, ...], ...]
    embedded: tuple[float, ...]
    error_power: int

    @property
    def diagonal(self) -> float:
        return self.rows[-1][-1]

    @property
    def error_weights(self) -> Array:
        return np.subtract(self.rows[-1], self.embedded)


def theta_tableau(theta: float) -> Tableau:
    """It is compared with backward Euler, or with the trapezoidal rule if it is nearer to the former."""
    other = 1.0
    if theta > 0.75:
        other = 0.5
    return Tableau(rows=((1 - theta, theta),), embedded=(1 - other, other), error_power=2)
