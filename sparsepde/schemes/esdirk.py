"""A fourth-order implicit Runge-Kutta method that damps stiff modes."""

from dataclasses import dataclass

from ..assembly import System
from .base import Capability, Scheme
from .tableau import Tableau

_ROWS = (
    (1 / 4, 1 / 4),
    (8611 / 62500, -1743 / 31250, 1 / 4),
    (5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 1 / 4),
    (15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912, 1 / 4),
    (82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, 1 / 4),
)
_THIRD_ORDER = (
    4586570599 / 29645900160,
    0,
    178811875 / 945068544,
    814220225 / 1159782912,
    -3700637 / 11593932,
    61727 / 225920,
)


@dataclass(frozen=True, kw_only=True)
class ESDIRK4(Scheme):
    """Five implicit stages with one matrix. It is of fourth order, stable for every step, and damps rough data.

    It is the default for `Equations` and wherever else the general form is used, since it suits diffusion, waves and
    constraints alike. It runs any problem in time, always in that form, and so has no stage matrices to hand out.

    References
    ----------
    C. A. Kennedy and M. H. Carpenter, Additive Runge-Kutta schemes for convection-diffusion-reaction equations,
    *Appl. Numer. Math.* 44 (2003), 139-181. It is the implicit part of their ARK4(3)6L[2]SA.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), initial="sin(πx)", t_end=0.1)
    >>> round(spd.solve(rod, n=20, order=6, steps=10, scheme="esdirk4").at(x=0.5), 6)
    0.372708
    """

    name = "esdirk4"
    _takes = Capability(kinds=set(), features=set())
    _needs_the_general_form = True
    _tableau = Tableau(_ROWS, _THIRD_ORDER, error_power=4)

    @property
    def order(self) -> int:
        """The order in time."""
        return 4

    def _is_always_stable(self, system: System) -> bool:
        return True
