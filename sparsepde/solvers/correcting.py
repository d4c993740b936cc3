"""The linear solves of Newton's method on the general form: by factors, or by iteration for as long as that is cheaper.

Newton's next residual shows what a solve has left, so a factorisation goes unchecked and an iteration stops early.
"""

from abc import ABC, abstractmethod
from collections import Counter
from functools import cached_property
from typing import Protocol

import numpy as np

from .._support.arrays import Array
from ..errors import ConvergenceError, NotApplicableError
from ..operators.coupled import CoupledOperator
from .base import Choice
from .blocks.conservation import Conservation
from .blocks.costs import RATES
from .blocks.inexact import Inexact, ResidualCheck
from .coupled_choice import Ranking
from .direct import Banded, Direct
from .iterations import Inverse

_MAXITER = 1000  # Of a solver that is named.
_ROUNDS_PER_EQUATION = 3
_CHECKS = 2  # The work of a solve besides its iterations, in iterations.
_FEWEST_ITERATIONS = 5  # A preconditioner is not set up if fewer can be afforded.


class Tally(Protocol):
    iterations: int
    picked: str
    reason: str


class Corrections(ABC):
    """From a residual to its correction."""

    is_exact: bool

    @abstractmethod
    def inverse(self, b: Array) -> Array: ...

    def __call__(self, residual: Array) -> Array:
        return self.inverse(residual)


class Plain(Corrections):
    def __init__(self, solve: Inverse, is_exact: bool) -> None:
        self.solve = solve
        self.is_exact = is_exact

    def inverse(self, b: Array) -> Array:
        return self.solve(b)


class ByEquation(Corrections):
    """For a solver that knows nothing of the blocks. An equation that larger ones have hidden is solved again."""

    def __init__(self, A: CoupledOperator, solve: Corrections) -> None:
        self.A = A
        self.solve = solve
        self.check = ResidualCheck(A)
        self.is_exact = solve.is_exact

    @cached_property
    def _conservation(self) -> Conservation:
        return Conservation(self.A, self.solve, self.check.row_sizes)

    def inverse(self, b: Array) -> Array:
        x = self.solve(b)
        if self.is_exact:
            return x
        for _ in range(_ROUNDS_PER_EQUATION * len(self.check.equations)):
            unmet = self.check.unmet(x, b)
            if not unmet:
                return self._conservation(x, b)
            rows = np.concatenate(unmet)
            hidden = np.zeros_like(x)
            hidden[rows] = (b - self.A @ x)[rows]
            x = x + self.solve(hidden)
        raise ConvergenceError('The iteration leaves some of the equations unsolved. Use "auto" or "direct".')


class Setbacks:
    """A solver that has given way sits out the next set-up of the run, and twice as many each further time."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._rests: Counter[str] = Counter()

    def record(self, name: str) -> None:
        self._rests[name] = 2 ** self._counts[name]
        self._counts[name] += 1

    def thinned(self, choices: list[Choice]) -> list[Choice]:
        """For one set-up. The last choice always stays."""
        if not self._rests:
            return choices
        *earlier, last = choices
        kept = [choice for choice in earlier if not self._rests[choice.solver.name]]
        self._rests -= Counter(set(self._rests))
        return [*kept, last]


class Ranked(Corrections):
    """By the first of the ranking's solvers that has not given way.

    How many corrections will be asked for is not known. So the iterations may run up as much cost, beyond that of
    solves with factors, as the factorisation would take. The total is then at most about twice the least.
    """

    def __init__(self, A: CoupledOperator, ranking: Ranking, tally: Tally, setbacks: Setbacks) -> None:
        self.A = A
        self.tally = tally
        self.setbacks = setbacks
        self.lu = ranking.lu
        self.remaining = setbacks.thinned(ranking.choices)
        self.credit = np.inf
        if isinstance(self.remaining[-1].solver, Direct):
            self.credit = self.lu.factorisation
        self.failures = ""
        self._take_next()

    def inverse(self, b: Array) -> Array:
        if not self.is_exact and not np.isfinite(b).all():
            return np.full_like(b, np.nan)
        while (x := self._attempt(b)) is None:
            self._give_way()
        self.tally.picked = self.solver.name
        self.tally.reason = self.reason + self.failures
        return x

    def _take_next(self) -> None:
        self.solver, self.reason = self.remaining.pop(0)
        self.is_exact = isinstance(self.solver, Banded | Direct)
        try:
            self._set_up()
        except NotApplicableError:
            if not self.remaining:
                raise
            self.setbacks.record(self.solver.name)
            self._take_next()

    def _set_up(self) -> None:
        self._solve: Inexact | None = None
        self._factors: Inverse | None = None
        if isinstance(self.solver, Banded | Direct):
            self._factors = self.solver._unchecked(self.A)
            return
        rates = RATES[self.solver.name]
        self.cost = rates.iteration(self.A)
        if self.credit < rates.setup(self.A) + _FEWEST_ITERATIONS * self.cost:
            raise NotApplicableError("LU is cheaper.")
        self._solve = Inexact(self.A, self.solver.setup(self.A))
        self.credit -= rates.setup(self.A)

    def _attempt(self, b: Array) -> Array | None:
        if self._factors is not None:
            self.tally.iterations += 1
            return self._factors(b)
        assert self._solve is not None
        affordable = (self.credit + self.lu.substitution) / self.cost
        x, self.iterations = self._solve(b, int(min(self.solver.maxiter or _MAXITER, affordable)))
        self.tally.iterations += self.iterations
        self.credit -= max(0, (self.iterations + _CHECKS) * self.cost - self.lu.substitution)
        return x

    def _give_way(self) -> None:
        name = self.solver.name
        if not self.remaining:
            raise ConvergenceError(
                f"{name} had not converged on the equations' blocks after {self.iterations} iterations. They may be "
                'singular, or too strongly coupled. Use "direct", on a coarser grid if need be.'
            )
        self.setbacks.record(name)
        self.failures += f"; fell back from {name}"
        self._take_next()
