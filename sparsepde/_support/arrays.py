"""Compact arrays: an axis along which nothing varies has length 1 and broadcasts."""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Index: TypeAlias = tuple[slice, ...]
EPS = float(np.finfo(float).eps)

_FLOAT_BYTES = 8
_PAGE_BYTES = 4096
_SLOT_BYTES = 832  # About a fifth of a page, in whole cache lines of 64 bytes.
_WHOLE = slice(None)


def along(values: ArrayLike, axis: int, ndim: int) -> Array:
    """1D ``values`` turned to lie along ``axis``."""
    shape = [1] * ndim
    shape[axis] = -1
    return np.reshape(values, shape)


def layer(axis: int, part: slice, ndim: int) -> Index:
    """The index that takes ``part`` of one axis and all of the others."""
    index = [_WHOLE] * ndim
    index[axis] = part
    return tuple(index)


def end_layer(axis: int, end: int, ndim: int) -> Index:
    """The first layer across ``axis`` if ``end`` is 0, and the last if it is 1."""
    if end == 0:
        return layer(axis, slice(0, 1), ndim)
    return layer(axis, slice(-1, None), ndim)


def product_index(places: Sequence[Array]) -> tuple[slice | Array, ...]:
    """As ``np.ix_`` of some rising places on each axis, but with slices where those will do, which are far quicker."""
    index: list[slice | Array] = []
    for each in places:
        has_gaps = each[-1] - each[0] >= len(each)
        if has_gaps:
            index.append(each)
        else:
            index.append(slice(each[0], each[-1] + 1))
    if sum(not isinstance(part, slice) for part in index) > 1:
        return np.ix_(*places)
    return tuple(index)


def cut(values: Array, index: Index) -> Array:
    """``values[index]`` of the broadcast array, still compact."""
    parts = [part if n > 1 else _WHOLE for part, n in zip(index, values.shape, strict=True)]
    return values[tuple(parts)]


def compact(values: Array) -> Array:
    """``values`` with every axis along which it is constant cut to length 1."""
    for axis, n in enumerate(values.shape):
        if n > 1:
            first = values[layer(axis, slice(0, 1), values.ndim)]
            middle = values[layer(axis, slice(n // 2, n // 2 + 1), values.ndim)]
            # The middle layer is a cheap test, which most arrays that vary fail.
            if (first == middle).all() and (values == first).all():
                values = first.copy()
    return values


def scaled(values: Array, factor: complex | Array) -> Array:
    """``values * factor``, with no copy where the factor is a plain 1."""
    if np.size(factor) == 1 and np.all(factor == 1):
        return values
    return values * factor


def peak(values: Array) -> float:
    """``abs(values).max()``, with no temporary array if they are real."""
    if values.dtype.kind == "c":
        return np.abs(values).max()
    return np.maximum(-values.min(), values.max())


def floating(values: ArrayLike) -> Array:
    """``values`` as float64 or complex128, copied only to convert."""
    if np.iscomplexobj(values):
        return np.asarray(values, dtype=complex)
    return np.asarray(values, dtype=float)


class Slot(IntEnum):
    """Where in a memory page each of the arrays of a sweep starts."""

    PLAIN = 0
    LOWER = 1
    UPPER = 2
    PIVOTS = 3
    SOLUTION = 4


def staggered(shape: tuple[int, ...], slot: Slot) -> Array:
    """Uninitialised floats that start at one of five places within a memory page.

    Large arrays all start at `Slot.PLAIN`. If lines are about a power of two long, a sweep over several lines of
    several arrays then keeps hitting the same sets of the cache, and takes more than twice as long.
    """
    size = math.prod(shape)
    memory = np.empty(size + _PAGE_BYTES // _FLOAT_BYTES)
    bytes_to_skip = (_SLOT_BYTES * slot - memory.ctypes.data) % _PAGE_BYTES
    start = bytes_to_skip // _FLOAT_BYTES
    return memory[start : start + size].reshape(shape)


def on_both_parts(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A real linear map, extended to complex arrays."""

    def extended(u: Array) -> Array:
        if u.dtype.kind == "c":
            return function(u.real.copy()) + 1j * function(u.imag.copy())
        return function(u)

    return extended


def sums_by(numbers: Array, values: Array, count: int) -> Array:
    """For each number below ``count``, the sum of the values that have it. They may be complex."""
    sums = np.bincount(numbers, values.real, count).astype(float, copy=False)
    if np.iscomplexobj(values):
        return sums + 1j * np.bincount(numbers, values.imag, count)
    return sums


def cell_walls(x: Array) -> Array:
    """The ends of the cells round some nodes: halfway between them, and at the first and the last."""
    return np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
