"""The weights with which one step combines old values: the maximum principle, and the step matrix."""

import math

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from ..assembly import System
from ..assembly.scalar.system import ScalarSystem
from ..schemes.base import Scheme, checked_stages, components_of
from .frozen import Frozen
from .symbol import step_symbol

_COMPONENTS = ("u", "u_t")
_LEVELS = ("u", "u_old")
_NEGLIGIBLE = 1e-11  # Of the largest weight. A smaller one may be negative by rounding.
_REAL = 1e6  # Rounding units, within which an imaginary part is not shown.
_OFFSETS = {1: 512, 2: 64, 3: 24}  # On each axis, by dimension: how many of an implicit step's weights are resolved.


def step_matrix(scheme: Scheme, system: System, dt: float) -> Array:
    """The dense matrix of the first step, boundaries included."""
    levels = [np.eye(system.size * components_of(scheme, system))]
    for stage in checked_stages(scheme, system, dt, system.span.start):
        level = stage._right_side(levels)
        if stage.left is not None:
            level = np.linalg.solve(sp.csr_array(stage.left).toarray(), level)
        levels.append(level)
    return levels[-1]


def _most_negative(weights: Array) -> tuple[int, ...] | None:
    """The position of the weight that lies furthest from the positive reals."""
    badness = np.abs(weights.imag) - np.minimum(weights.real, 0)
    position = tuple(int(i) for i in np.unravel_index(np.argmax(badness), weights.shape))
    if badness[position] > _NEGLIGIBLE * np.abs(weights).max():
        return position
    return None


def _shown(weight: complex) -> str:
    return f"{np.real_if_close(weight, tol=_REAL).item():.4g}"


def negative_inner_weight(scheme: Scheme, point: Frozen, dt: float) -> str | None:
    """Names the worst weight of an inner node. The weights are the Fourier coefficients of the symbol."""
    count = _OFFSETS[point.ndim]
    symbol = step_symbol(scheme, point, dt, 2 * np.pi * np.arange(count) / count)
    weights = np.fft.fftn(symbol, axes=range(point.ndim)) / count**point.ndim
    position = _most_negative(weights)
    if position is None:
        return None
    *wrapped, new, old = position
    offsets = [(offset + count // 2) % count - count // 2 for offset in wrapped]
    names = _COMPONENTS
    if scheme._levels > 1:
        names = _LEVELS
    giver = f"{names[old]}[{_subscripts(offsets)}]"
    taker = f"{names[new]}[{_subscripts([0] * point.ndim)}]"
    return f"the weight of {giver} in the new {taker} is {_shown(weights[position])}"


def _subscripts(offsets: list[int]) -> str:
    """Such as ``i-1, j``."""
    subscripts = []
    for letter, offset in zip("ijk", offsets, strict=False):
        subscripts.append(f"{letter}{offset:+d}" if offset else letter)
    return ", ".join(subscripts)


def negative_weight(system: ScalarSystem, matrix: Array) -> str | None:
    """Names the worst weight of a step matrix."""
    position = _most_negative(matrix)
    if position is None:
        return None
    unknowns = system.unknowns
    nodes = unknowns.blank.from_box(np.arange(math.prod(unknowns.box)).reshape(unknowns.box))

    def place(entry: int) -> str:
        return unknowns.sites.describe(np.unravel_index(nodes[entry % system.size], unknowns.box))

    row, column = position
    return f"the weight of the value at {place(column)} in the new one at {place(row)} is {_shown(matrix[position])}"
