"""What the schemes share that step from the present level and the one before."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, TypeAlias

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from ..assembly import System
from ..operators.base import MatrixLike, canonical
from ..solvers.linear_work import LinearWork
from .base import Scheme, Step
from .stage import Stage

# The new level, from the present one, the earlier one and the present time.
Leap: TypeAlias = Callable[[Array, Array, float], Array]


@dataclass(frozen=True, kw_only=True)
class TwoLevels(Scheme):
    """The state of its stages is the present level followed by the earlier one.

    A run has no earlier level at its start, after a jump of the data, or when the step changes its length.
    ``_first``, a one-step scheme of the same order, takes that step.
    """

    _levels = 2
    _first: ClassVar[Scheme]

    def _leap(self, system: System, dt: float, work: LinearWork) -> Leap:
        raise NotImplementedError

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        return TwoLevelStepper(self, system, dt, work)

    def _without_history(self, system: System, state: Array) -> Array:
        return state[: system.size]

    def _unstaggered(self, system: System, dt: float, state: Array, t: float) -> Array:
        return self._without_history(system, state)


def two_level_stage(left: MatrixLike | None, present: MatrixLike, earlier: MatrixLike, load: Array) -> Stage:
    """``left @ u_new = present @ u + earlier @ u_old + load``, after which ``u`` is the earlier level."""
    identity = sp.eye_array(len(load))
    right = canonical(sp.block_array([[present, earlier], [identity, None]]))
    if left is not None:
        left = canonical(sp.block_array([[left, None], [None, identity]]))
    return Stage(left, right, np.concatenate([load, np.zeros_like(load)]))


class TwoLevelStepper:
    """Its state is the present level, followed, if there is one, by the earlier level and the step between them."""

    def __init__(self, scheme: TwoLevels, system: System, dt: float, work: LinearWork) -> None:
        self.size = system.size
        self.dt = dt
        self.leap = scheme._leap(system, dt, work)
        self._make_first = partial(scheme._first._stepper, system, dt, work)

    @cached_property
    def first(self) -> Step:
        return self._make_first()

    def has_history(self, state: Array) -> bool:
        return len(state) > self.size and state[-1] == self.dt

    def __call__(self, state: Array, t: float) -> Array:
        u = state[: self.size]
        if self.has_history(state):
            vars(self).pop("first", None)  # It may hold a factorisation.
            new = self.leap(u, state[self.size : -1], t)
        else:
            new = self.first(u, t)
        return np.concatenate([new, u, [self.dt]])
