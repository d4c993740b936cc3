"""Solves that the user does not see."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...errors import Held, SparsePDEError, held_warnings
from ...mesh.grid import Grid
from ...problem.restating import AnyProblem, span_of
from ...results.solution import Solution
from ...schemes.base import Scheme
from ..request import Request

FAILURES = (SparsePDEError, MemoryError, np.linalg.LinAlgError)  # Of a trial. Another grid may still do.
TIGHTEST_RTOL = 1e-13


_TIGHTEST_IN_TIME = 1e-13
_MOST_TIGHTENING = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class Shortened(Request):
    """A tighter tolerance leaves the longest adaptive steps as they are, so those are halved as well."""

    halvings: int = 0


class Stepping(NamedTuple):
    """How a run stepped. ``time_tolerance`` is None if its steps were equal."""

    scheme: Scheme
    can_adapt: bool
    time_tolerance: float | None

    def step_power(self, order_in_space: int) -> float:
        """Equal steps shrink as this power of the spacing: to stay stable, or else to keep pace with its error."""
        if not self.can_adapt:
            return self.scheme._step_power()
        return float(np.clip(order_in_space / self.scheme.order, 0.5, 2))

    def shortened(self, request: Request) -> Request:
        """With adaptive steps that are at most about half as long."""
        assert self.time_tolerance is not None
        time_tolerance = max(self.time_tolerance / min(3**self.scheme.order, _MOST_TIGHTENING), _TIGHTEST_IN_TIME)
        shorter = Shortened(**vars(request))
        return replace(shorter, time_tolerance=time_tolerance, halvings=shorter.halvings + 1)

    @property
    def share_left(self) -> float:
        """The error of those, over the change that they make. Stiffness may lower a high order."""
        return 1 / (2 ** np.clip(self.scheme.order, 1, 3) - 1)


class Outcome(NamedTuple):
    """``stepping`` is None for a steady problem."""

    solution: Solution
    is_general: bool
    stepping: Stepping | None = None


PlainSolve: TypeAlias = Callable[[Request], Outcome]


class Trial(NamedTuple):
    """A solve, and the warnings that it would have given."""

    request: Request
    solution: Solution
    is_general: bool
    stepping: Stepping | None
    warnings: list[Held]

    @property
    def grid(self) -> Grid:
        return self.solution.grid


def tried(plain_solve: PlainSolve, request: Request, **changes: Any) -> Trial:
    request = replace(request, n=None, tolerance=None, **changes)
    with held_warnings() as warnings, np.errstate(all="ignore"):
        return Trial(request, *plain_solve(request), warnings)


def ending_at(problem: AnyProblem, t: float) -> AnyProblem:
    """The problem over the time that a run took, which may have stopped early or gone on."""
    if t == span_of(problem).end:
        return problem
    with held_warnings():
        return replace(problem, t_end=t)  # type: ignore[type-var]
