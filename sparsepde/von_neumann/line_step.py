"""One step on fields that vary along one axis alone: its amplification matrix, as values and as a power series."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .stencils import StageStencils, StepStencils, composed

_COMPONENT_AXES = 2  # A stencil's axes for the new and the old component come before those of its offsets.


class LineStep(NamedTuple):
    """As `StepStencils`, with one axis of offsets."""

    stages: list[StageStencils]
    period: int
    wraps: bool

    @classmethod
    def along(cls, step: StepStencils, axis: int) -> "LineStep":
        def summed(weights: Array) -> Array:
            others = [d for d in range(_COMPONENT_AXES, weights.ndim) if d != _COMPONENT_AXES + axis]
            return weights.sum(axis=tuple(others))

        return cls(step.stages, step.period, step.wraps).changed(summed)

    @property
    def offsets(self) -> Array:
        return np.arange(self.period) - self.period // 2

    @property
    def components(self) -> int:
        return len(self.stages[0].all()[0])

    def changed(self, change: Callable[[Array], Array]) -> "LineStep":
        """With that function of each stencil."""
        stages = []
        for stage in self.stages:
            left = None
            if stage.left is not None:
                left = change(stage.left)
            stages.append(StageStencils(left, [(j, change(weights)) for j, weights in stage.inputs]))
        return self._replace(stages=stages)

    def symbol(self, phases: Array) -> Array:
        """The amplification matrix at each ``k h``. It is NaN where a stage is singular."""
        waves = np.exp(1j * np.outer(phases, self.offsets))
        return composed(self.stages, partial(np.einsum, "po,ijo->pij", waves), _solved, self.components)

    def series(self, terms: int) -> Array:
        """The matrices that multiply each power of ``h d/dx`` in the amplification matrix."""
        taylor = [self.offsets.astype(float) ** m / math.factorial(m) for m in range(terms)]

        def toeplitz(weights: Array) -> Array:
            """Such block matrices multiply as power series do. Pivoting keeps to the blocks of an upper one."""
            return np.sum([np.kron(np.eye(terms, k=m), weights @ taylor[m]) for m in range(terms)], axis=0)

        size = self.components
        first_blocks = composed(self.stages, toeplitz, _solved, terms * size)[:size]
        return first_blocks.reshape(size, terms, size).swapaxes(0, 1)


def _solved(left: Array, right: Array) -> Array:
    sign, _ = np.linalg.slogdet(left)
    is_singular = np.asarray(sign == 0)[..., None, None]
    regular = np.where(is_singular, np.eye(left.shape[-1]), left)
    return np.where(is_singular, np.nan, np.linalg.solve(regular, right))
