"""Dot products and updates of flat vectors. Large real ones go through kernels.

BLAS is avoided: its threads spin between calls and would take the cores from the kernels.
"""

import math
from typing import Any

import numpy as np

from . import parallel, warmup
from .arrays import Array

_NUMPY_NANOSECONDS = 2  # For each entry, in one of these operations without a kernel.
_BLAS_UP_TO = 10_000  # Entries. A longer dot product might start the threads of BLAS.
# Between these a sum of squares has neither overflowed nor lost digits to underflow.
_LEAST_SAFE_SQUARE = 1e-280
_LARGEST_SAFE_SQUARE = 1e280
_LEAST_DIVISOR = 1e-300  # A vector whose entries are all smaller is not rescaled: its largest stands for its norm.


def _compiled(x: Array, *others: complex | Array) -> bool:
    """Whether an operation on ``x`` and these other vectors and factors goes through a kernel."""
    if x.size < parallel.LARGE or any(map(np.iscomplexobj, (x, *others))):
        return False
    return not warmup.spares_a_pass(x.size, _NUMPY_NANOSECONDS)


def _run(name: str, size: int, *arguments: object) -> None:
    """Run the kernel of that name on the blocks of vectors with ``size`` entries."""
    from ..kernels import vectors

    work = size // 2  # Two entries count as one node of a stencil.
    parallel.run(getattr(vectors, name), _block_count(size), work, *arguments)


def _run_and_sum(name: str, size: int, *arguments: object) -> float:
    """For a kernel that leaves one sum for each block, so that the total does not depend on the threads."""
    sums = np.zeros(_block_count(size))
    _run(name, size, *arguments, sums)
    return float(sums.sum())


def _block_count(size: int) -> int:
    from ..kernels.vectors import BLOCK

    return math.ceil(size / BLOCK)


def dot(x: Array, y: Array) -> Any:
    """``conj(x) . y``: a float, or a complex number if a vector is complex."""
    if warmup.kernels_are_loaded() and _compiled(x, y):  # It gains too little to load them for.
        return _run_and_sum("dot", x.size, x, y)
    if x.size <= _BLAS_UP_TO:
        return np.vdot(x, y)
    return np.einsum("i,i", x.conj(), y)


def norm(x: Array) -> float:
    """The 2-norm, also of a vector whose squares overflow or underflow."""
    square = dot(x, x).real
    if _LEAST_SAFE_SQUARE < square < _LARGEST_SAFE_SQUARE:
        return math.sqrt(square)
    largest = float(np.abs(x).max(initial=0))
    if _LEAST_DIVISOR < largest < math.inf:
        return largest * norm(x / largest)
    return largest


def combine(a: complex, x: Array, b: complex, y: Array, out: Array | None = None) -> Array:
    """``a x + b y``. ``out`` may be ``y``."""
    if _compiled(x, y, a, b):
        if out is None:
            out = np.empty_like(x)
        _run("combine", x.size, float(a.real), x, float(b.real), y, out)
        return out
    if a != 1:
        x = a * x
    if b != 1:
        y = b * y
    return np.add(x, y, out=out)


def advance(step: complex, p: Array, Ap: Array, x: Array, r: Array) -> float:
    """``x += step p`` and ``r -= step Ap``; returns the norm of the new ``r``."""
    if _compiled(x, p, Ap):
        return math.sqrt(_run_and_sum("advance", x.size, float(step.real), p, Ap, x, r))
    x += step * p
    r -= step * Ap
    return norm(r)
