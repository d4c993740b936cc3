"""The levels, and the V-cycle over them."""

import numpy as np

from ..._support.arrays import Array, Slot, staggered
from ...operators.base import NullSpace
from ...operators.stencil import Stencil
from ..direct import Direct
from ..fourier import SMOOTH
from ..regularity import pinned
from .algebraic import AlgebraicCycle
from .coarsening import axes_to_coarsen
from .conductors import first_to_fail, lost_nodes, ties_conductors
from .relaxation import Relaxation
from .rescue import Change, algebraic_change
from .transfer import Transfer, lines_shape

_ROUGH_CONTRAST = 20  # Diffusion that is not smooth counts as rough only above this contrast.

# With rough diffusion, the coarsest level grows with the grid from this many unknowns on.
_GROWTH_STARTS_IN_2D = 240_000
_GROWTH_STARTS_IN_3D = 18_000


class _Level:
    """All that the cycle needs on one grid, but for the coarsest."""

    def __init__(self, A: Stencil, symmetric: bool, rough: bool) -> None:
        coarsened = axes_to_coarsen(A)
        if symmetric:
            self.transfer = Transfer(A, coarsened, rough)
        else:
            # Interpolation follows the diffusion; taken from advection too, it makes coarse levels unstable.
            self.transfer = Transfer(A + A.transpose(), coarsened, rough)
        self.relaxation = Relaxation(A, symmetric, is_isotropic=all(coarsened))
        self.partners = self.transfer.partners(left_out=self.relaxation.settled)
        self.residual = np.zeros(lines_shape(A.box))
        coarse_shape = lines_shape(self.transfer.coarse_box)
        self.coarse_b = staggered(coarse_shape, Slot.PLAIN)
        self.coarse_x = staggered(coarse_shape, Slot.SOLUTION)
        self.ties_conductors = False


class VCycle:
    """An approximate inverse of ``A``. Levels are added until one has at most ``coarsest`` unknowns.

    The cycle does not need the levels' operators, and they are large, so ``operators`` is filled only on request.
    """

    def __init__(self, A: Stencil, coarsest: int, keep_operators: bool = False) -> None:
        self.finest = A
        self.levels: list[_Level] = []
        self.operators: list[Stencil] = []
        symmetric = A.is_symmetric
        operator = A.filled().without_trivial_wraps()
        rough = is_rough(A)
        limit = largest_coarsest(A, coarsest)

        # A single line is solved by the relaxation, so nothing is gained by coarsening it.
        while operator.size > limit and operator.size > operator.box[-1]:
            if keep_operators:
                self.operators.append(operator)
            level = _Level(operator, symmetric, rough)
            self.levels.append(level)
            coarse = self._next_operator(level, operator)
            if rough and not all(level.transfer.coarsened):
                level.ties_conductors = ties_conductors(operator, coarse, level.transfer.coarsened)
            operator = coarse

        self.is_watched = rough and bool(self.levels)
        self._is_algebraic = False
        self.coarsest = as_last_level(operator, A)
        self._solve_coarsest = Direct()._factorise(pinned(self.coarsest))

    def _next_operator(self, level: _Level, operator: Stencil) -> Stencil:
        symmetric = self.finest.is_symmetric
        coarse = level.transfer.coarse_operator(operator)
        if not symmetric:
            coarse = _upwinded(coarse)
        coarse.is_symmetric = symmetric  # To rounding, which a preconditioner may ignore.
        return coarse

    def next_change(self) -> Change:
        """Algebraic levels from where conductors are first lost, and if those are too few, from the finest."""
        depth = 0
        if not self._is_algebraic:
            depth = first_to_fail([lost_nodes(level.relaxation, level.transfer) for level in self.levels])
        while depth > 0 and self.levels[depth - 1].ties_conductors:
            depth -= 1
        share = self.levels[depth].residual.size / self.levels[0].residual.size
        return algebraic_change(share, lambda: self._handed_over(depth))

    def _handed_over(self, depth: int) -> "VCycle":
        """With algebraic levels in the place of those from ``depth`` on. The matrix must be symmetric."""
        operator = self.finest.filled().without_trivial_wraps()
        for level in self.levels[:depth]:
            operator = self._next_operator(level, operator)
        self._solve_coarsest = AlgebraicCycle(as_last_level(operator, self.finest))
        del self.levels[depth:]
        self._is_algebraic = True
        self.is_watched = depth > 0
        return self

    def __call__(self, r: Array, scratch: Array | None = None) -> Array:
        A = self.finest
        b = A.to_box(r).reshape(-1, A.box[-1])
        x = self._descend(0, b, self._room_for_result(b.shape, scratch))
        return A.from_box(x.reshape(A.box))

    def _room_for_result(self, shape: tuple[int, ...], scratch: Array | None) -> Array:
        if scratch is None:
            return staggered(shape, Slot.SOLUTION)
        return self.finest.to_box(scratch).reshape(shape)

    def _descend(self, depth: int, b: Array, x: Array) -> Array:
        """The cycle from one level down. ``x`` is room for the result."""
        if depth == len(self.levels):
            return self._solve_coarsest(b.reshape(-1)).reshape(b.shape)
        level = self.levels[depth]
        level.relaxation.forwards(b, x, level.residual)
        level.transfer.restrict(level.partners, level.residual, level.coarse_b)
        correction = self._descend(depth + 1, level.coarse_b, level.coarse_x)
        level.transfer.prolong(level.partners, correction, x)
        level.relaxation.backwards(b, x)
        return x


def is_rough(A: Stencil) -> bool:
    """Whether the diffusion may have large jumps."""
    if A.structure is None:
        return True
    return A.structure.contrast > _ROUGH_CONTRAST and A.structure.roughness > SMOOTH


def largest_coarsest(A: Stencil, coarsest: int) -> float:
    """Coarse levels lose small features, so with jumps stop as soon as a factorisation is cheap beside the cycles."""
    if not is_rough(A):
        return coarsest
    if A.ndim == 2:
        return coarsest * max(1, A.size / _GROWTH_STARTS_IN_2D)
    return coarsest * max(1, (A.size / _GROWTH_STARTS_IN_3D) ** 0.5)


def as_last_level(operator: Stencil, finest: Stencil) -> Stencil:
    """Without the forms that it has cached, and with its null space."""
    last = operator.like(operator.diagonals)
    if finest.null_space is not None:
        last.null_space = NullSpace(right=np.ones(last.size), left=np.abs(last.diagonal()))
    return last


def _upwinded(A: Stencil) -> Stencil:
    """With diffusion added wherever advection outweighs it, as it comes to on coarse levels. Relaxation would
    diverge there."""
    transposed = A.transpose().diagonals
    diagonals = dict(A.diagonals)
    for offset, values in A.diagonals.items():
        if offset == A.centre:
            continue
        # Advection is the antisymmetric part of the coupling, and diffusion the symmetric part.
        added = np.maximum(np.abs(values - transposed[offset]) - np.abs(values + transposed[offset]), 0) / 2
        if added.any():
            diagonals[offset] = values - added
            diagonals[A.centre] = diagonals[A.centre] + added
    return A.like(diagonals)
