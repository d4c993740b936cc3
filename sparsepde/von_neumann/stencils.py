"""The stencils of a scheme's stages, read from the matrices that it builds on a periodic grid.

On too short a period a far weight wraps round and passes for a near one. It lands elsewhere on another period, so
the period grows until two different ones show the same stencils.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from ..operators.base import MatrixLike
from ..schemes.base import Scheme, checked_stages, components_of
from .frozen import Frozen

_FIRST_PERIOD = 7  # Odd, so that there is a middle node. The built-in schemes fit.
_MARGIN = 2  # The other period has so many more nodes each way. The two then have no common factor.
_LONGEST_PERIOD = 2047
_MOST_ENTRIES = 2e6  # Of a stage's matrix, beyond which a longer period is too costly.
_SAME = 1e-11  # Of the largest weight.


class StageStencils(NamedTuple):
    """The middle rows of a `Stage`'s matrices. Each has two axes for the state's components, the new and the old,
    and then one of offsets for each axis."""

    left: Array | None
    inputs: list[tuple[int, Array]]

    def all(self) -> list[Array]:
        stencils = [weights for _, weights in self.inputs]
        if self.left is not None:
            stencils.append(self.left)
        return stencils


class StepStencils(NamedTuple):
    """``wraps`` says that the weights did not fit even the longest period, as those of a dense matrix do not.
    They are then right only for the Fourier modes of that period."""

    stages: list[StageStencils]
    period: int
    wraps: bool


def step_stencils(scheme: Scheme, point: Frozen, dt: float) -> StepStencils:
    """Of one step of that length."""
    period = _FIRST_PERIOD
    while True:
        stages = _on_period(scheme, point, dt, period)
        # Most schemes have the same offsets at every step, and these need confirming only once.
        offsets = [np.flatnonzero(weights) for stage in stages for weights in stage.all()]
        pattern = (period, *(each.tobytes() for each in offsets))
        if pattern in point.confirmed or _agree(stages, _on_period(scheme, point, dt, period + 2 * _MARGIN)):
            point.confirmed.add(pattern)
            return StepStencils(stages, period, wraps=False)
        longer = 2 * period + 1
        if longer > _LONGEST_PERIOD or longer**point.ndim * max(map(len, offsets)) > _MOST_ENTRIES:
            return StepStencils(stages, period, wraps=True)
        period = longer


def composed(
    stages: list[StageStencils], as_matrix: Callable[[Array], Array], solved: Callable[[Array, Array], Array], size: int
) -> Array:
    """The last level of the stages, where each stencil stands for a matrix of that size, or a stack of them."""
    levels = [np.eye(size)]
    for stage in stages:
        first, *others = (as_matrix(weights) @ levels[j] for j, weights in stage.inputs)
        level = sum(others, first)
        if stage.left is not None:
            level = solved(as_matrix(stage.left), level)
        levels.append(level)
    return levels[-1]


def _on_period(scheme: Scheme, point: Frozen, dt: float, period: int) -> list[StageStencils]:
    system = point.system(period)
    components = components_of(scheme, system)
    middle_rows = system.size // 2 + system.size * np.arange(components)

    def stencil(matrix: MatrixLike) -> Array:
        rows = sp.csr_array(matrix)[middle_rows].toarray()
        return rows.reshape(components, components, *system.unknowns.box)

    stages = []
    for k, stage in enumerate(checked_stages(scheme, system, dt, 0.0), 1):
        left = None
        if stage.left is not None:
            left = stencil(stage.left)
        stages.append(StageStencils(left, [(j, stencil(matrix)) for j, matrix in stage._inputs(k)]))
    return stages


def _agree(shorter: list[StageStencils], longer: list[StageStencils]) -> bool:
    """Whether the stencils are the same, on two periods that differ by the margin."""
    for short_stage, long_stage in zip(shorter, longer, strict=True):
        for short, long in zip(short_stage.all(), long_stage.all(), strict=True):
            padded = np.pad(short, [(0, 0), (0, 0)] + [(_MARGIN, _MARGIN)] * (short.ndim - 2))
            if np.abs(padded - long).max() > _SAME * np.abs(long).max():
                return False
    return True
