"""Zebra line relaxation along the last axis."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._support import parallel
from ..._support.arrays import Array, Slot, staggered
from ...errors import NotApplicableError
from ...operators.lines import Factors, Thomas, bands
from ...operators.packed import Packed
from ...operators.stencil import Offset, Stencil, step
from .wavefront import Wavefront, wavefront

_PLAIN_DIAGONALS = 5  # The work on a node is counted in products with this many.
_SHARES_IN_A_SLAB = 2  # Of the least work that pays for a thread. A slab cannot be split to even out their starts.


class _Sweep(NamedTuple):
    order: Wavefront
    actions: Array  # One for each stage.


class Relaxation:
    """Block Gauss-Seidel, forwards before the coarse correction and backwards after it, so that the cycle is
    symmetric.

    Attributes
    ----------
    settled : ndarray
        The lines that have no residual after a sweep forwards, and are overwritten by a sweep backwards.
    unsettled : ndarray
        All the other lines.
    """

    def __init__(self, A: Stencil, symmetric: bool, is_isotropic: bool) -> None:
        from ...kernels.multigrid import RESIDUAL, SOLVE, SOLVE_FROM_ZERO

        # With advection or anisotropy, a chessboard costs more in iterations than it saves in each.
        self.colours = _colours(A, prefers_two=symmetric and is_isotropic)
        self.factors = _line_factors(A, symmetric)
        self.couplings = Packed(A.box, _couplings(A), A.periodic, symmetric).arrays
        self.settled = self.colours[-1]
        if A.periodic[-1]:  # The lagged wrap leaves a residual on every line.
            self.settled = np.zeros(0, int)
        self.unsettled = np.setdiff1d(np.concatenate(self.colours), self.settled)

        # With two colours, no line reads one that is not yet solved, and all that the first colour has left over is
        # the pull of the second.
        self._is_plain_zebra = len(self.colours) <= 2 and not A.periodic[-1]
        if self._is_plain_zebra:
            self._for_residual = self.couplings
        else:
            self._for_residual = A.packed.arrays

        self._work = A.size * (1 + math.ceil(len(A.diagonals) / _PLAIN_DIAGONALS))  # A solve and a product.
        self._slabs = parallel.threads_for(self._work // _SHARES_IN_A_SLAB)
        solves = [SOLVE] * len(self.colours)
        self._forwards = _Sweep(
            wavefront([*self.colours, self.unsettled], A.box, self._slabs),
            np.array([SOLVE_FROM_ZERO, *solves[1:], RESIDUAL]),
        )
        self._backwards = _Sweep(wavefront(self.colours[::-1], A.box, self._slabs), np.array(solves))

    def forwards(self, b: Array, x: Array, residual: Array) -> None:
        """One sweep from ``x = 0``. The residual is given on the unsettled lines."""
        if self._is_plain_zebra:
            add = np.zeros(1)
        else:
            add = b.reshape(-1)
            x.fill(0)
        self._run(self._forwards, b, x, add, residual.reshape(-1))

    def backwards(self, b: Array, x: Array) -> None:
        """One sweep from the given ``x``, with the colours in reverse."""
        unused = np.zeros(1)
        self._run(self._backwards, b, x, unused, unused)

    def _run(self, sweep: _Sweep, b: Array, x: Array, add: Array, residual: Array) -> None:
        from ...kernels.multigrid import relax

        solving = (self.couplings, *self.factors, b, x)
        arguments = (*sweep.order, sweep.actions, *solving, self._for_residual, add, residual)
        parallel.run(relax, self._slabs, self._work, *arguments)
        seams = self._slabs
        relax(seams, seams + 1, *arguments)


def _colours(A: Stencil, prefers_two: bool) -> list[Array]:
    """Sets of lines that do not touch each other. The last has no coarse nodes."""
    numbers = np.arange(A.size // A.box[-1]).reshape(A.box[:-1])
    if prefers_two and _takes_two_colours(A):
        parity = np.indices(numbers.shape).sum(axis=0) % 2
        return [numbers[parity == 0], numbers[parity == 1]]
    stripes = [_stripes(A.box[d], A.periodic[d]) for d in range(A.ndim - 1)]
    colours = [numbers[index].flatten() for index in itertools.product(*stripes)]
    return [lines for lines in colours if lines.size]


def _takes_two_colours(A: Stencil) -> bool:
    """Whether the lines of a 3D grid can be coloured as a chessboard, which saves half of the residuals."""
    if A.ndim != 3 or min(A.box[:-1]) == 1:
        return False
    if any(A.periodic[d] and A.box[d] % 2 == 1 for d in (0, 1)):
        return False
    return not any(offset[0] and offset[1] for offset in A.diagonals)


def _stripes(n: int, periodic: bool) -> list[slice]:
    """The even and the odd places along an axis. If the last is even and touches the first, it stands alone."""
    odd = slice(1, n, 2)
    if periodic and n % 2 == 1 and n > 1:
        return [slice(n - 1, n), slice(0, n - 1, 2), odd]
    return [slice(0, n, 2), odd]


def _line_factors(A: Stencil, symmetric: bool) -> Factors:
    """The factors of the lines along the last axis, with a row for each line or one for all."""
    last = A.ndim - 1
    n = A.box[last]
    factors = Thomas(A.box, last, *bands(A, last)).factors
    if not np.isfinite(factors.pivots).all():
        raise NotApplicableError('multigrid met a singular line of the matrix. Use "direct".')
    lower, pivots, upper = (factor.reshape(-1, n) for factor in factors)
    if symmetric and lower.shape == upper.shape:  # One array then serves as both.
        shared = staggered((upper.size + 1,), Slot.UPPER)
        shared[0] = 0
        shared[1:] = upper.ravel()
        lower = shared[:-1].reshape(-1, n)
        upper = shared[1:].reshape(-1, n)
    return Factors(lower, pivots, upper)


def _couplings(A: Stencil) -> dict[Offset, Array]:
    """The diagonals that the solve along a line leaves out."""
    couplings = {offset: values for offset, values in A.diagonals.items() if any(offset[:-1])}
    last = A.ndim - 1
    if A.periodic[last]:  # The wrap of a periodic line is lagged, like a neighbouring line.
        lower, _, upper = bands(A, last)
        nodes = np.arange(A.box[last])
        couplings[step(last, -1, A.ndim)] = np.where(nodes == nodes[0], lower, 0)
        couplings[step(last, 1, A.ndim)] = np.where(nodes == nodes[-1], upper, 0)
    # For a line with no neighbour, the kernels would read the line itself before it holds any numbers.
    for d, direction in itertools.product(range(last), (-1, 1)):
        if A.box[d] > 1:
            couplings.setdefault(step(d, direction, A.ndim), np.zeros((1,) * A.ndim))
    return couplings
