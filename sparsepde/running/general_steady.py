"""Steady problems in the general form."""

import numpy as np

from .._support.arrays import Array
from ..assembly.general.balance import Stage
from ..assembly.general.checks import require_finite
from ..assembly.general.stages import StageSolver
from ..assembly.general.system import GeneralSystem
from ..solvers.corrections import Patience
from ..solvers.linear_work import LinearWork

_PATIENCE = Patience(iterations=200, jacobians=60, damping=1e-4)


def solve_general(system: GeneralSystem, work: LinearWork) -> Array:
    """The field."""
    start = system.initial()
    require_finite(system, start)
    if not system.size:
        return system.to_field(start)
    solver = StageSolver(system, work, work.rtol, _PATIENCE)
    last, correction = solver(Stage(0.0), [start], base=np.zeros_like(start))
    x = (last + correction)[: system.size]
    return system.to_field(x)
