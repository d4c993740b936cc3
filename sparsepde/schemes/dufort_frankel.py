"""DuFort and Frankel's explicit scheme for diffusion."""

from dataclasses import dataclass

import scipy.sparse as sp

from .._support.arrays import Array
from .._support.recent import in_time
from ..assembly import System
from ..assembly.features import Feature
from ..assembly.scalar.system import scalar_form
from ..problem.traits import Kind
from ..solvers.linear_work import LinearWork
from .base import Capability
from .doubts import warn_of_a_fast_reaction, warn_of_inertia
from .stage import Stage
from .trbdf2 import TRBDF2
from .two_levels import Leap, TwoLevels, two_level_stage


@dataclass(frozen=True, kw_only=True)
class DuFortFrankel(TwoLevels):
    """``(M + dt D) u_new = (M - dt D) u_old + 2 dt (f - (A - D) u)``, with ``D`` the diagonal of ``A``.

    Explicit, and yet stable for every step of a diffusion. Its error is ``O(dt^2 + h^2 + (dt / h)^2)``, so its default
    steps shrink as ``h^2``, and it warns of long ones. The state of its stage is ``u`` followed by ``u_old``.
    `TRBDF2` takes the first step, and any of another length.

    References
    ----------
    E. C. Du Fort and S. P. Frankel, Stability conditions in the numerical treatment of parabolic differential
    equations, *Math. Tables Aids Comput.* 7 (1953), 135-152.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), initial="x", t_end=0.1)
    >>> spd.stability(rod, n=10, scheme="dufort-frankel").dt_range
    (0.0, inf)
    """

    name = "dufort-frankel"
    _takes = Capability({Kind.PARABOLIC}, {Feature.MIXED_DERIVATIVES})
    _first = TRBDF2()

    def _step_power(self) -> int:
        return 2

    def _warn_of_step(self, system: System, dt: float) -> None:
        scalar = scalar_form(system, self.name)
        warn_of_inertia(scalar, dt)
        warn_of_a_fast_reaction(self.name, scalar, dt, instead="bdf2")

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        M = system.mass_matrix(t)
        A = system.defining_matrix(t)
        D = sp.diags_array(A.diagonal())
        return [two_level_stage(M + dt * D, -2 * dt * (A - D), M - dt * D, 2 * dt * system.rhs(t))]

    def _leap(self, system: System, dt: float, work: LinearWork) -> Leap:
        scalar = scalar_form(system, self.name)
        varies = system.varies.coefficients
        diagonal = in_time(varies, lambda t: scalar.stencil(t).diagonal())
        gain = in_time(varies, lambda t: 2 * dt / (scalar.mass_at(t) + dt * diagonal(t)))

        def leap(u: Array, earlier: Array, t: float) -> Array:
            return earlier + gain(t) * (system.residual(t, u) + diagonal(t) * (u - earlier))

        return leap
