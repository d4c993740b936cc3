"""Tridiagonal systems on every line of a box, factorised once."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import get_lapack_funcs

from .._support import parallel, warmup
from .._support.arrays import Array, Slot, cut, end_layer, on_both_parts, staggered
from ..errors import SingularError
from .stencil import Stencil, step

Sweep: TypeAlias = Callable[[Array], Array]
_LAPACK_NANOSECONDS = 20  # For each node, in a sweep without a kernel.
_FEWEST_LAPACK_ROWS = 3  # SciPy's wrappers of the tridiagonal routines want at least this many.


class Bands(NamedTuple):
    """The three diagonals of a tridiagonal matrix, indexed by row."""

    lower: Array
    main: Array
    upper: Array


class Factors(NamedTuple):
    """What a sweep reads: the outer diagonals of a tridiagonal matrix, and the reciprocals of its pivots."""

    lower: Array
    pivots: Array
    upper: Array


class LineSolver:
    """Solves ``A x = b`` for a box-shaped ``b``, which it may overwrite. ``A`` couples along ``axis`` only.

    If ``compiled``, the sweeps are numba kernels, unless the system needs pivoting or is complex; otherwise
    LAPACK does them. It also does the first sweeps of a process: see `warmup`.
    """

    def __init__(self, A: Stencil, axis: int, compiled: bool) -> None:
        self._postponed: tuple[Stencil, int] | None = None
        if compiled and not A.is_complex and warmup.spares_a_pass(A.size, _LAPACK_NANOSECONDS):
            self._postponed = A, axis
            compiled = False
        self._set_up(A, axis, compiled)

    def _set_up(self, A: Stencil, axis: int, compiled: bool) -> None:
        self._sweep = _factorise(A.filled(), axis, compiled)
        self._on_any = self._sweep
        if not A.is_complex:
            self._on_any = on_both_parts(self._sweep)

    def __call__(self, b: Array, add: Array | None = None) -> Array:
        """``x + add``."""
        if self._postponed is not None and not warmup.spares_a_pass(b.size, _LAPACK_NANOSECONDS):
            self._set_up(*self._postponed, compiled=True)
            self._postponed = None
        if add is None:
            return self._on_any(b)
        if isinstance(self._sweep, Thomas) and self._sweep.contiguous and b.dtype == add.dtype == float:
            return self._sweep(b, add)
        return self._on_any(b) + add


def bands(A: Stencil, axis: int) -> Bands:
    """The lower, main and upper diagonals along an axis."""
    zero = np.zeros((1,) * A.ndim)
    return Bands(
        lower=A.diagonals.get(step(axis, -1, A.ndim), zero),
        main=A.diagonals[A.centre],
        upper=A.diagonals.get(step(axis, 1, A.ndim), zero),
    )


def _factorise(A: Stencil, axis: int, compiled: bool) -> Sweep:
    lower, main, upper = bands(A, axis)
    compiled = compiled and not A.is_complex
    if not A.periodic[axis]:
        return _factorise_open(A.box, axis, Bands(lower, main, upper), compiled)
    if A.box[axis] == 1:  # The node is its own neighbour on both sides.
        return _factorise_open(A.box, axis, Bands(lower, lower + main + upper, upper), compiled)
    return _factorise_periodic(A, axis, compiled)


def _factorise_open(box: tuple[int, ...], axis: int, matrix: Bands, compiled: bool) -> Sweep:
    """For lines that do not close on themselves."""
    if compiled:
        thomas = Thomas(box, axis, *matrix)
        if thomas.is_safe:
            return thomas
    return _lapack(box, axis, matrix)


def _factorise_periodic(A: Stencil, axis: int, compiled: bool) -> Sweep:
    """By the Sherman-Morrison formula: the two corner entries are a change of rank one to an open line.

    That change is the column ``(gamma, 0, ..., 0, bottom)`` times the row ``(1, 0, ..., 0, top / gamma)``.
    """
    matrix = bands(A, axis)
    first = end_layer(axis, 0, A.ndim)
    last = end_layer(axis, 1, A.ndim)
    top = cut(matrix.lower, first)
    bottom = cut(matrix.upper, last)
    first_entry = cut(matrix.main, first)
    gamma = -np.where(first_entry == 0, 1, first_entry)  # Any but 0 would do; this one cancels no digits below.

    open_main = np.zeros(_common_shape(A.box, axis, matrix), A.dtype) + matrix.main
    open_main[first] -= gamma
    open_main[last] -= top * bottom / gamma
    open_sweep = _factorise_open(A.box, axis, matrix._replace(main=open_main), compiled)

    column = np.zeros(A.box, A.dtype)
    column[first] = gamma
    column[last] = bottom
    end_of_row = top / gamma
    response = open_sweep(column)
    denominator = 1 + response[first] + end_of_row * response[last]
    if not denominator.all():
        raise SingularError("The matrix of a periodic line is singular.")
    response /= denominator

    def sweep(b: Array) -> Array:
        x = open_sweep(b)
        x -= response * (x[first] + end_of_row * x[last])
        return x

    return sweep


def _one_line(box: tuple[int, ...], axis: int) -> tuple[int, ...]:
    """The shape of a single line of the box."""
    shape = [1] * len(box)
    shape[axis] = box[axis]
    return tuple(shape)


def _common_shape(box: tuple[int, ...], axis: int, matrix: Bands) -> tuple[int, ...]:
    """The smallest shape with whole lines that holds each of the bands."""
    return np.broadcast_shapes(matrix.lower.shape, matrix.main.shape, matrix.upper.shape, _one_line(box, axis))


def _as_lines(values: Array, box: tuple[int, ...], axis: int, like: tuple[int, ...], slot: Slot) -> Array:
    """Shape ``(before, n, after)``, with 1 for a group of axes along which ``like`` does not vary."""
    before = _whole_if_varying(like[:axis], box[:axis])
    after = _whole_if_varying(like[axis + 1 :], box[axis + 1 :])
    shape = (*before, box[axis], *after)
    full = values
    if slot != Slot.PLAIN or values.shape != shape or not values.flags.carray:
        full = staggered(shape, slot)
        full[...] = values
    return full.reshape(math.prod(before), box[axis], math.prod(after))


def _whole_if_varying(lengths: tuple[int, ...], whole: tuple[int, ...]) -> tuple[int, ...]:
    """A group of axes becomes one axis, so it stays compact only if nothing varies along any of them."""
    if math.prod(lengths) > 1:
        return whole
    return lengths


class Thomas:
    """Elimination with no pivoting, which ``is_safe`` if all pivots are positive.

    Attributes
    ----------
    shape : tuple of int
        The box as ``(before, n, after)``, with the lines along the middle axis.
    contiguous : bool
        Whether each line is contiguous in memory.
    factors : Factors
        Compact arrays for ``shape``.
    """

    def __init__(self, box: tuple[int, ...], axis: int, lower: Array, main: Array, upper: Array) -> None:
        from ..kernels import lines

        common = np.broadcast_shapes(lower.shape, main.shape, upper.shape)
        main = _as_lines(main, box, axis, common, Slot.PLAIN)
        lower = _as_lines(lower, box, axis, lower.shape, Slot.LOWER)
        upper = _as_lines(upper, box, axis, upper.shape, Slot.UPPER)
        pivots = staggered(main.shape, Slot.PIVOTS)
        parallel.run(lines.factor, len(pivots), pivots.size, lower, main, upper, pivots)
        self.is_safe = pivots.min() > 0 and main.min() > 0 and math.isfinite(pivots.max())
        self.factors = Factors(lower, pivots, upper)

        before = math.prod(box[:axis])
        after = math.prod(box[axis + 1 :])
        self.shape = (before, box[axis], after)
        self.contiguous = after == 1

    def __call__(self, b: Array, add: Array | None = None) -> Array:
        """``x + add``, in the place of ``b`` if that is contiguous. Only contiguous lines take ``add``."""
        from ..kernels import lines

        b = np.ascontiguousarray(b)
        before, n, after = self.shape
        if not self.contiguous:
            parallel.run(lines.sweep_strided, before * after, b.size, *self.factors, b.reshape(self.shape))
            return b
        if add is None:
            add = np.empty(0)
        groups = math.ceil(before / lines.GROUP)
        arrays = [array.reshape(-1, n) for array in (*self.factors, b, add)]
        parallel.run(lines.sweep_contiguous, groups, b.size, *arrays)
        return b


def _lapack(box: tuple[int, ...], axis: int, matrix: Bands) -> Sweep:
    """Lines that share their matrix are columns of one right-hand side; others are laid end to end."""
    line = _one_line(box, axis)
    lines_share_matrix = _common_shape(box, axis, matrix) == line and box[axis] >= _FEWEST_LAPACK_ROWS
    shape = line if lines_share_matrix else box
    size = math.prod(shape)

    # The order of the axes that puts the lines last, and the order that puts them back.
    lines_last = [d for d in range(len(box)) if d != axis] + [axis]
    lines_back = [lines_last.index(d) for d in range(len(box))]

    dtype = np.result_type(*matrix)
    lower, main, upper = (
        np.broadcast_to(band, shape).transpose(lines_last).astype(dtype, order="C") for band in matrix
    )
    # No line is coupled to the next.
    lower[..., 0] = 0
    upper[..., -1] = 0
    solve = _tridiagonal_solver(lower.ravel()[1:], main.ravel(), upper.ravel()[:-1])

    def sweep(b: Array) -> Array:
        lines = b.transpose(lines_last)
        x = solve(lines.reshape(-1, size).T).T.reshape(lines.shape)
        return np.ascontiguousarray(x.transpose(lines_back))

    return sweep


def _tridiagonal_solver(lower: Array, main: Array, upper: Array) -> Sweep:
    """For the columns of a 2D right-hand side. A definite matrix needs no pivoting, which halves the time."""
    if main.size < _FEWEST_LAPACK_ROWS:
        return _padded_solver(lower, main, upper)
    pttrf, pttrs, gttrf, gttrs = get_lapack_funcs(("pttrf", "pttrs", "gttrf", "gttrs"), dtype=main.dtype)
    if np.isrealobj(main) and np.array_equal(lower, upper):
        *factors, info = pttrf(main, upper)
        if info == 0:
            return _substitution(pttrs, factors)
    *factors, info = gttrf(lower, main, upper)
    if info != 0:
        raise SingularError("The matrix of a line is singular.")
    return _substitution(gttrs, factors)


def _substitution(routine: Callable[..., tuple[Array, int]], factors: list[Array]) -> Sweep:
    def solve(b: Array) -> Array:
        x, _ = routine(*factors, b)
        return x

    return solve


def _padded_solver(lower: Array, main: Array, upper: Array) -> Sweep:
    """For a matrix with too few rows, which gets two rows of the identity as well."""
    size = main.size
    padded = _tridiagonal_solver(np.append(lower, [0, 0]), np.append(main, [1, 1]), np.append(upper, [0, 0]))
    return lambda b: padded(np.pad(b, [(0, 2), (0, 0)]))[:size]
