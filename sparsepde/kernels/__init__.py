"""Numba loops over plain arrays. Importing this package loads numba, so callers import it late.

A kernel whose first arguments are ``first, last`` does that range of independent items; `parallel.run` shares
the ranges among threads. Inner loops use unsigned indices: numba then omits its test for negative ones, and
the loops vectorise.
"""

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc"}}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No writable folder for the cache: compile in each process.
        return numba.njit(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    return numba.njit(inline="always", **_OPTIONS)(function)
