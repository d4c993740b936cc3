"""One step of a tableau on the general form. Its state is that of the balance, followed by its rates."""

import numpy as np

from ..._support.arrays import Array
from ...assembly.general.balance import Stage
from ...assembly.general.stages import StageSolver
from ...assembly.general.system import GeneralSystem
from ...solvers.corrections import Patience
from ...solvers.linear_work import LinearWork
from ..tableau import Tableau


class RungeKuttaStep:
    """``tolerance`` is that of Newton's method, as a share of what the step changes."""

    def __init__(
        self, tableau: Tableau, system: GeneralSystem, dt: float, work: LinearWork, tolerance: float, patience: Patience
    ) -> None:
        self.tableau = tableau
        self.system = system
        self.dt = dt
        self.speed = 1 / (tableau.diagonal * dt)
        self.solver = StageSolver(system, work, tolerance, patience)

    def __call__(self, state: Array, t: float) -> Array:
        size = self.system.size
        start, rate = np.split(state, 2)
        rates = np.empty((1 + len(self.tableau.rows), len(start)), state.dtype)
        rates[0] = rate
        for k, row in enumerate(self.tableau.rows, 1):
            known = start + np.dot(row[:-1], self.dt * rates[:k])
            stage = Stage(t + sum(row) * self.dt, self.speed, known)
            guess = known[:size] + rates[k - 1, :size] / self.speed
            last, correction = self.solver(stage, [guess, start[:size]], base=start[:size])
            rates[k] = self.speed * ((last - known) + correction)
        new = last + correction
        self._latest = (stage, new[:size], rates)
        return np.concatenate([new, rates[-1]])

    def local_error(self) -> Array:
        """Of the latest step. The stage's matrix damps its stiff part, and carries it to the constrained unknowns."""
        stage, unknowns, rates = self._latest
        return self.solver.response(stage, unknowns, self.dt * self.tableau.error_weights @ rates)
