"""What solutions on several grids say of their error."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.orders import orders_of_differences
from ...mesh.grid import Grid
from ...mesh.transfer import interpolated
from ...problem.restating import kind_of
from ...problem.traits import Kind
from .trials import Trial

SLOWEST_ORDER = 0.25  # Differences that fall more slowly count as not falling.


def moved(fields: Array, old: Grid, new: Grid, points: int, kinks: Sequence[Sequence[float]]) -> Array:
    """Fields on another grid, whose axes are their last."""
    for d in range(-old.ndim, 0):
        if not np.array_equal(old.coords[d], new.coords[d]):
            fields = interpolated(fields, d, old.coords[d], new.coords[d], points, kinks[d])
    return fields


def peak(values: Array) -> float:
    """Outside a shaped body there are no values."""
    return float(np.fmax.reduce(np.abs(values), axis=None))


def nominal_order(trial: Trial) -> int:
    """In space, of a smooth solution."""
    request = trial.request
    if trial.stepping is not None and kind_of(request.problem) is Kind.TRANSPORT and not trial.is_general:
        return trial.stepping.scheme.order
    if request.advection == "upwind":
        return 1
    return trial.solution.order


class Trend(NamedTuple):
    """``order`` is observed, and the last grid has ``ratio`` times the intervals of the one before it.

    ``hidden_order`` is that of a part of the error that may hide behind the rest.
    """

    order: float
    ratio: float
    last_difference: float
    hidden_order: float = math.inf

    @property
    def converges(self) -> bool:
        return self.order >= SLOWEST_ORDER

    def fall(self, highest_order: float) -> float:
        """By how much the error fell from the last grid but one to the last."""
        return self.ratio ** min(max(self.order, SLOWEST_ORDER), highest_order, self.hidden_order)

    def error(self, highest_order: float) -> float:
        """Of the last solution: the sum of all the differences that are still to come."""
        return self.last_difference / (self.fall(highest_order) - 1)


def trend_of(fineness: Sequence[float], differences: Sequence[float]) -> Trend:
    """From three grids, of which the finest is last, and the two differences between their solutions."""
    earlier, last = differences
    if last == 0:
        order = math.inf
    elif earlier == 0:
        order = -math.inf
    else:
        (order,) = orders_of_differences(1 / np.array(fineness), np.array(differences))
    return Trend(float(order), fineness[-1] / fineness[-2], last)
