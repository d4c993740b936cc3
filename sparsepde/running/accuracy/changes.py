"""The differences between two solves of one problem, as shares of the largest values."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, along
from ...mesh.transfer import nearest_nodes
from ...problem.restating import span_of
from ...results.solution import Solution
from .families import Planes
from .trend import moved, peak
from .trials import Trial

ROUNDING = 1e-13  # Of the largest value.
_VANISHED = 0.5  # A field that changes by this share of itself from grid to grid is all error.
_CORNER_CELLS = 2


class Changes(NamedTuple):
    """The largest ones, by time and unknown. Those at corners may be small, and yet fall far more slowly."""

    anywhere: Array
    at_corners: Array


def changes_between(coarse: Trial, fine: Trial, planes: Planes) -> Changes:
    """On the finer nodes, so that the error of interpolation counts too."""
    guess = moved(_fields(coarse, coarse.solution._continued), coarse.grid, fine.grid, fine.solution.order + 2, planes)
    sizes = np.nan_to_num(np.abs(guess - _fields(fine, fine.solution)))
    return Changes(_peaks(sizes), sizes[:, :, _is_at_a_corner(coarse, fine, planes)].max(axis=-1))


class Scales:
    """Each field counts against its own largest value. One that has vanished counts against that of the whole run."""

    def __init__(self, trial: Trial, changes: Changes, earlier: Trial) -> None:
        peaks = _peaks(np.nan_to_num(np.abs(_fields(trial, trial.solution))))
        largest = max(peaks.max(), np.nanmax(np.abs(earlier.solution.history), initial=0)) or 1
        has_vanished = (changes.anywhere >= _VANISHED * peaks) | (peaks <= ROUNDING * largest)
        self._values = np.where(has_vanished, largest, peaks)

    def share(self, changes: Array) -> float:
        return peak(changes / self._values)


def _fields(trial: Trial, solution: Solution) -> Array:
    """By time and unknown. With ``save_at="all"`` the times differ from run to run, so only the last counts."""
    shape = (-1, len(solution.names), *solution.grid.shape)
    last = solution.u.reshape(shape)
    if isinstance(trial.request.save_at, str) or not len(solution.times):
        return last
    is_computed = solution.times > span_of(trial.request.problem).start
    return np.concatenate([solution.history.reshape(shape)[is_computed], last])


def _peaks(sizes: Array) -> Array:
    return sizes.max(axis=tuple(range(2, sizes.ndim)))


def _is_at_a_corner(coarse: Trial, fine: Trial, planes: Planes) -> Array:
    """Of the finer nodes: whether they are near to where sides or planes meet."""
    ndim = fine.grid.ndim
    count = np.zeros((1,) * ndim, np.int8)
    for d, (x, nodes) in enumerate(zip(coarse.grid.coords, fine.grid.coords, strict=True)):
        is_near = np.zeros(len(nodes), bool)
        for edge in nearest_nodes(x, np.array([x[0], *planes[d], x[-1]])):
            low, high = x.take([edge - _CORNER_CELLS, edge + _CORNER_CELLS], mode="clip")
            is_near |= (low <= nodes) & (nodes <= high)
        count = count + along(is_near, d, ndim)
    return count >= min(ndim, 2)
