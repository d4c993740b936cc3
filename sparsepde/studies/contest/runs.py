"""The runs of one scheme."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...errors import SparsePDEError
from ...mesh.grid import Grid
from ...problem.restating import AnyProblem, span_of
from ...results.solution import Solution
from ...running import march, solve
from ...schemes.base import Scheme


class OverBudgetError(SparsePDEError):
    """A run was given up, as it took too long."""


@dataclass(frozen=True)
class Setup:
    """All that a run needs. With no ``dt`` the scheme chooses its steps; ``options`` are further ones of `solve`."""

    problem: AnyProblem
    scheme: Scheme | None
    grid: Grid
    dt: float | None
    options: Mapping[str, Any]

    def with_options(self, **options: object) -> "Setup":
        return replace(self, options={**self.options, **options})

    def solve(self) -> Solution:
        return solve(self.problem, scheme=self.scheme, grid=self.grid, dt=self.dt, **self.options)

    def first_step(self) -> Solution:
        return next(march(self.problem, scheme=self.scheme, grid=self.grid, dt=self.dt, **self.options))

    def within(self, budget: float) -> Solution:
        """A run that keeps its first field, and is given up after ``budget`` seconds. It is not fit for timing."""
        options = {**self.options, "save_at": [span_of(self.problem).start], "progress": False}
        steps = march(self.problem, scheme=self.scheme, grid=self.grid, dt=self.dt, **options)
        solution = next(steps)
        deadline = time.perf_counter() + budget  # The first step has done most of the compiling.
        for solution in steps:
            if time.perf_counter() > deadline:
                raise OverBudgetError(f"the time budget ran out at t = {solution.t:.3g}, after {solution.steps} steps")
        return solution
