"""TR-BDF2: second order, and it damps stiff modes."""

import math
from dataclasses import dataclass

import scipy.sparse as sp

from ..arrays import Array
from ..assembly import System
from ..assembly.recent import in_time
from ..operators.base import canonical
from ..problems import Parabolic
from .base import Scheme, Stage, Step
from .implicit import ImplicitStage, at_new_mass
from .linear_work import LinearWork
from .theta import theta_stage

GAMMA = 2 - math.sqrt(2)  # Gives both stages the same matrix.
REACH = 1 / (GAMMA * (2 - GAMMA))


@dataclass(frozen=True, kw_only=True)
class TRBDF2(Scheme):
    """A trapezoidal step to ``t + g dt``, then BDF2 through the three levels; ``g = 2 - sqrt(2)``.

    ``(M + g dt A / 2) u_new = M (u + (u_g - u) / (g (2 - g))) + g dt f_new / 2``.
    """

    name = "tr-bdf2"
    _problem = Parabolic

    def _is_always_stable(self, system: System) -> bool:
        return True

    def _is_adaptive(self, system: System) -> bool:
        return True

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        M, weight = sp.diags_array(system.mass_at(t + dt), format="csr"), GAMMA * dt / 2
        left = canonical(M + weight * system.matrix_at(t + dt))
        second = Stage(left, REACH * M, weight * system.rhs(t + dt), {0: (1 - REACH) * M})
        return [theta_stage(system, 0.5, GAMMA * dt, t), second]

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        return _Stepper(system, dt, work)


class _Stepper:
    def __init__(self, system: System, dt: float, work: LinearWork) -> None:
        self.system, self.dt = system, dt
        self.inertia = in_time(system.terms.mass_varies, lambda t: system.box_mass(t) / (GAMMA * dt / 2))
        self.stage = ImplicitStage(system, self.inertia, work)

    def __call__(self, u: Array, t: float) -> Array:
        system, middle, end = self.system, t + GAMMA * self.dt, t + self.dt
        old = system.residual(t, u)
        unchanged = None if system.terms.rhs_varies else old
        first = self.stage(middle, u, at_new_mass(system, old, t, middle), unchanged)
        return u + self.stage(end, u, REACH * system.flat(self.inertia(end)) * first, unchanged)
