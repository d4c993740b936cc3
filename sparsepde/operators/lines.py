"""Tridiagonal systems on every line of a box, factorised once."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import get_lapack_funcs

from .. import parallel
from ..arrays import Array, cut, layer, on_both_parts
from ..errors import SingularError
from .stencil import Stencil, step

Sweep = Callable[[Array], Array]


def line_solver(A: Stencil, axis: int, compiled: bool) -> Sweep:
    """A function that solves ``A x = b`` for a box-shaped ``b``, which it may overwrite.

    ``A`` couples nodes along ``axis`` only. If ``compiled``, the sweeps are numba kernels, unless the system
    needs pivoting or is complex; otherwise LAPACK does them.
    """
    A = A.filled()
    zero = np.zeros((1,) * A.ndim)
    lower, main, upper = (A.diagonals.get(step(axis, o, A.ndim), zero) for o in (-1, 0, 1))

    def factorise(main: Array) -> Sweep:
        sweep = _thomas(A.box, axis, lower, main, upper) if compiled and not A.is_complex else None
        sweep = sweep or _lapack(A.box, axis, lower, main, upper)
        return sweep if A.is_complex else on_both_parts(sweep)

    if not A.periodic[axis]:
        return factorise(main)
    if A.box[axis] == 1:
        return factorise(lower + main + upper)

    # Sherman-Morrison: the two corner entries are a change of rank one.
    first, last = layer(axis, slice(0, 1), A.ndim), layer(axis, slice(-1, None), A.ndim)
    top, bottom = cut(lower, first), cut(upper, last)
    gamma = -np.where(cut(main, first) == 0, 1, cut(main, first))
    shape = np.broadcast_shapes(lower.shape, main.shape, upper.shape, _extent(A.box, axis))
    changed, column = np.zeros(shape, A.dtype) + main, np.zeros(A.box, A.dtype)
    changed[first] -= gamma
    changed[last] -= top * bottom / gamma
    column[first], column[last] = gamma, bottom
    open_sweep = factorise(changed)
    response = open_sweep(column)
    denominator = 1 + response[first] + top / gamma * response[last]
    if not denominator.all():
        raise SingularError("The matrix of a periodic line is singular.")
    response /= denominator

    def sweep(b: Array) -> Array:
        x = open_sweep(b)
        x -= response * (x[first] + top / gamma * x[last])
        return x

    return sweep


def _extent(box: tuple[int, ...], axis: int) -> tuple[int, ...]:
    return tuple(n if d == axis else 1 for d, n in enumerate(box))


def _as_lines(values: Array, box: tuple[int, ...], axis: int, like: tuple[int, ...]) -> Array:
    """Shape ``(before, n, after)``, with 1 for a group of axes along which ``like`` does not vary."""
    before = box[:axis] if math.prod(like[:axis]) > 1 else like[:axis]
    after = box[axis + 1 :] if math.prod(like[axis + 1 :]) > 1 else like[axis + 1 :]
    shape = (*before, box[axis], *after)
    full = np.ascontiguousarray(values) if values.shape == shape else np.broadcast_to(values, shape).copy()
    return full.reshape(math.prod(before), box[axis], math.prod(after))


def _thomas(box: tuple[int, ...], axis: int, lower: Array, main: Array, upper: Array) -> Sweep | None:
    from ..kernels import lines

    common = np.broadcast_shapes(lower.shape, main.shape, upper.shape)
    main = _as_lines(main, box, axis, common)
    lower, upper = (_as_lines(band, box, axis, band.shape) for band in (lower, upper))
    pivots = np.empty(main.shape)
    parallel.run(lines.factor, len(pivots), pivots.size, lower, main, upper, pivots)
    if not (pivots.min() > 0 and main.min() > 0 and math.isfinite(pivots.max())):
        return None
    before, after = math.prod(box[:axis]), math.prod(box[axis + 1 :])
    if after == 1:
        kernel, items = lines.sweep_contiguous, -(-before // lines.GROUP)
        factors = [band[:, :, 0] for band in (lower, pivots, upper)]
    else:
        kernel, items = lines.sweep_strided, before * -(-after // lines.STRIP)
        factors = [lower, pivots, upper]
    shape = (before, box[axis], after)[: factors[0].ndim]

    def sweep(b: Array) -> Array:
        b = np.ascontiguousarray(b)
        parallel.run(kernel, items, b.size, *factors, b.reshape(shape))
        return b

    return sweep


def _lapack(box: tuple[int, ...], axis: int, lower: Array, main: Array, upper: Array) -> Sweep:
    """Lines that share their matrix are columns of one right-hand side; others are laid end to end."""
    shape = np.broadcast_shapes(lower.shape, main.shape, upper.shape, _extent(box, axis))
    shape = shape if shape == _extent(box, axis) and box[axis] >= 3 else box
    dtype = np.result_type(lower, main, upper)
    below, middle, above = (
        np.moveaxis(np.broadcast_to(band, shape), axis, -1).astype(dtype, order="C") for band in (lower, main, upper)
    )
    below[..., 0] = above[..., -1] = 0
    size = middle.size
    spare = max(0, 3 - size)  # SciPy's wrapper wants at least three rows.
    gttrf, gttrs = get_lapack_funcs(("gttrf", "gttrs"), dtype=dtype)
    *factors, info = gttrf(
        np.append(below.ravel()[1:], [0] * spare),
        np.append(middle, [1] * spare),
        np.append(above.ravel()[:-1], [0] * spare),
    )
    if info > 0:
        raise SingularError("The matrix of a line is singular.")

    def sweep(b: Array) -> Array:
        lines = b.swapaxes(axis, -1) if axis >= b.ndim - 2 else np.moveaxis(b, axis, -1)
        columns = lines.reshape(-1, size).T
        x, _ = gttrs(*factors, np.pad(columns, [(0, spare), (0, 0)]) if spare else columns)
        x = x[:size].T.reshape(lines.shape)
        return np.ascontiguousarray(x.swapaxes(axis, -1) if axis >= b.ndim - 2 else np.moveaxis(x, -1, axis))

    return sweep
