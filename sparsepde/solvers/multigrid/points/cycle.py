"""The levels, and the V-cycle over them."""

import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...._support.arrays import Array, peak
from ....errors import NotApplicableError
from ....operators.stencil import Stencil
from ..algebraic import AlgebraicCycle
from ..conductors import first_to_fail
from ..cycle import VCycle, as_last_level, is_rough, largest_coarsest
from ..rescue import Change, algebraic_change
from .coarsest import BandedCholesky
from .fields import COARSE_CORRECTION, COARSE_LOAD, CORRECTION, LOAD
from .layout import copy
from .level import Level

Solve: TypeAlias = Callable[[Array], Array]  # On the box of a level.

_SHORTEST_AXIS = 4  # Of a level that is coarsened.
_MOST_FAILING = 0.05  # Of a level's nodes. Beyond it, CG needs from 30 to hundreds of iterations.
_FEW_LOST = 1e-3  # Of the finest level's nodes. So few are not the cause of a slow rate.
_LARGEST_CONDITION = 1e11  # The rounding of a correction has this times 4e-15 of its energy.
_CONDITION_PER_LEVEL = 4
_WATCHED_FOR_LINES = 6  # Iterations, as are the next.
_COST_OF_LINES = 60  # Their set-up, and what their slower iterations add.


class PointCycle:
    """An approximate inverse of ``A``, which is linear only to single precision.

    The levels hold ``A`` times ``scale``. Raises `NotApplicableError` if that precision is too little, or the box too
    thin, or the matrix not definite.
    """

    is_watched = True

    def __init__(self, A: Stencil, coarsest: int) -> None:
        self.finest = A
        self._coarsest = coarsest
        limit = largest_coarsest(A, coarsest)
        _require_room(A.box, limit)
        operator = A.filled()
        self.scale = _power_of_two(1 / operator.diagonals[A.centre].max())
        self.levels = [Level(operator, self.scale)]
        self._solve_coarsest = self._add_levels(limit)
        self._require_a_fair_condition(self.levels[-1].coarse_operator)
        self._loads = []
        self._corrections = []
        for finer, coarser in itertools.pairwise(level.layout for level in self.levels):
            self._loads.append(coarser.putting(LOAD, finer.coarse(COARSE_LOAD)))
            self._corrections.append(coarser.getting(CORRECTION, finer.coarse(COARSE_CORRECTION)))

    def _add_levels(self, limit: float) -> Solve:
        """Down to one with at most so many nodes, or to one that loses many conductors. It gives the solve there."""
        while (operator := self.levels[-1].coarse_operator).size > limit:
            level = Level(operator)
            if is_rough(self.finest) and level.share_failing() > _MOST_FAILING:
                return self._algebraic(operator)
            level.keep_only_single_precision()
            self.levels.append(level)
        return BandedCholesky(operator, floats=self.finest.null_space is not None)

    def _algebraic(self, upper: Stencil) -> Solve:
        """From the centre of a symmetric stencil and the diagonals after it."""
        cycle = AlgebraicCycle(as_last_level(upper.like(upper.transpose().diagonals | upper.diagonals), self.finest))
        return lambda b: cycle(b.astype(float).ravel()).reshape(b.shape)

    def _require_a_fair_condition(self, coarsest: Stencil) -> None:
        """That of the matrix with its diagonal scaled to 1."""
        condition = peak(self._solve_coarsest(coarsest.diagonals[coarsest.centre]))
        if not condition * _CONDITION_PER_LEVEL ** len(self.levels) < _LARGEST_CONDITION:
            raise NotApplicableError("The matrix is too ill-conditioned for single precision.")

    def __call__(self, r: Array, scratch: Array | None = None) -> Array:
        A = self.finest
        top = self.levels[0]
        unit = _power_of_two(A.norm(r))
        copy(top.layout.putting(LOAD, A.to_box(r)), 1 / unit)
        top.down()
        self.correct_coarsely()
        top.up()
        if scratch is None:
            scratch = np.empty_like(r)
        result = A.to_box(scratch)
        copy(top.layout.getting(CORRECTION, result))
        result *= unit * self.scale
        return A.from_box(result)

    def correct_coarsely(self, depth: int = 0) -> None:
        """From a level's coarse load to its coarse correction."""
        if depth + 1 == len(self.levels):
            layout = self.levels[depth].layout
            layout.coarse(COARSE_CORRECTION)[...] = self._solve_coarsest(layout.coarse(COARSE_LOAD))
            return
        coarser = self.levels[depth + 1]
        copy(self._loads[depth])
        coarser.down()
        self.correct_coarsely(depth + 1)
        coarser.up()
        copy(self._corrections[depth])

    def next_change(self) -> Change:
        """Algebraic levels from where conductors are first lost, or else one more of them.

        If the finest fails, that may be for a weak axis, which lines deal with better.
        """
        lost = [level.lost_nodes() for level in self.levels]
        if lost[0] < _FEW_LOST * self.levels[0].size:
            lost[0] = 0
        depth = len(self.levels) - 1
        if any(lost):
            depth = first_to_fail(lost)
        if depth == 0:
            return Change(_WATCHED_FOR_LINES, _COST_OF_LINES, lambda: VCycle(self.finest, self._coarsest))
        return algebraic_change(self.levels[depth].size / self.levels[0].size, lambda: self._handed_over(depth))

    def _handed_over(self, depth: int) -> "PointCycle":
        self._solve_coarsest = self._algebraic(self.levels[depth - 1].coarse_operator)
        del self.levels[depth:]
        return self


def _require_room(box: tuple[int, ...], limit: float) -> None:
    """To be coarsened along all its axes, at least once, until it has no more nodes than that."""
    if min(box) < _SHORTEST_AXIS:
        raise NotApplicableError("The box is too thin to be coarsened along all its axes.")
    coarse = tuple(n // 2 for n in box)
    if math.prod(coarse) > limit:
        _require_room(coarse, limit)


def _power_of_two(size: float) -> float:
    """Near to it, so that scaling rounds nothing."""
    _, exponent = math.frexp(size)
    return math.ldexp(1, exponent)
