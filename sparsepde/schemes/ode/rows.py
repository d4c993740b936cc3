"""Sums of the vectors of a step. Large real ones go through kernels."""

import numpy as np

from ..._support.arrays import Array
from ...assembly.ode.products import is_worth_compiling, run_in_blocks

_NOTHING = np.zeros(0)


def add_rows(base: Array | None, weights: Array, rows: Array) -> Array:
    """``base + weights @ rows``, with as many rows as there are weights."""
    size = rows.shape[1]
    if rows.dtype.kind == "c":
        total = np.dot(weights, rows[: len(weights)].view(float)).view(complex)
    elif not is_worth_compiling(size):
        total = np.dot(weights, rows[: len(weights)])
    elif base is None:
        return run_in_blocks("add_rows", np.empty(size), _NOTHING, weights, rows)
    else:
        return run_in_blocks("add_rows", np.empty(size), base, weights, rows)
    if base is not None:
        total += base
    return total


def mix(a: float, x: Array, b: float, y: Array, c: float, out: Array) -> Array:
    """``out = a x + b y + c out``."""
    if is_worth_compiling(out.size) and out.dtype == float:
        return run_in_blocks("mix", out, a, x, b, y, c)
    out *= c
    out += b * y
    out += a * x
    return out
