"""Schemes that carry jumps without ringing, for `Transport` and for conservation laws."""

from dataclasses import dataclass
from typing import ClassVar

from ..assembly import System
from ..assembly.laws import limiters
from ..assembly.laws.limiters import Limiter
from ..errors import NotApplicableError
from ..problem.traits import Kind
from . import ssp
from .base import Capability, Scheme
from .stage import Stage


@dataclass(frozen=True, kw_only=True)
class LimitedScheme(Scheme):
    """Its weights depend on the solution, so it has no stage matrices. It is stable while the Courant numbers of the
    axes add up to at most 1."""

    _takes = Capability(kinds={Kind.TRANSPORT}, features=set())
    _methods: ClassVar[tuple[ssp.Method, ...]] = (ssp.FOUR_STAGES,)  # By their reach.
    _splits_long_steps: ClassVar[bool] = False

    @property
    def _limiter(self) -> Limiter | None:
        return None

    def _check(self, system: System) -> None:
        """Whether a problem suits it is found when its system is made."""

    def stages(self, system: System, dt: float, t: float | None = None) -> list[Stage]:
        """There are none, so this raises `ProblemError`.

        Parameters
        ----------
        system, dt, t
            As for any scheme.
        """
        raise self._is_not_linear()

    def _is_not_linear(self) -> NotApplicableError:
        return NotApplicableError(
            f"The scheme {self.name!r} is not linear, so it has no stage matrices and no amplification factor. It is "
            "stable while the Courant numbers of the axes add up to at most 1."
        )

    def _is_always_stable(self, system: System) -> bool:
        """As far as stage matrices could tell. Each step is checked against the speeds of its own waves."""
        return True

    def _is_adaptive(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Godunov(LimitedScheme):
    """The upwind flux between the values at the nodes, with no slopes. It is of first order, and smears the most.

    References
    ----------
    S. K. Godunov, A difference method for numerical calculation of discontinuous solutions of the equations of
    hydrodynamics, *Mat. Sb.* 47 (1959), 271-306.

    Examples
    --------
    >>> import sparsepde as spd
    >>> step = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, initial="x < 0.2", t_end=1)
    >>> round(float(spd.solve(step, n=100, scheme="godunov").u.max()), 1)
    0.7
    """

    name = "godunov"

    @property
    def order(self) -> int:
        """The order in space and time."""
        return 1


@dataclass(frozen=True, kw_only=True)
class Minmod(LimitedScheme):
    """Each node's slope is the smaller of its two differences. It is the most cautious limiter.

    References
    ----------
    P. K. Sweby, High resolution schemes using flux limiters for hyperbolic conservation laws, *SIAM J. Numer. Anal.* 21
    (1984), 995-1011.

    Examples
    --------
    >>> import sparsepde as spd
    >>> step = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, initial="x < 0.2", t_end=1)
    >>> round(float(spd.solve(step, n=100, scheme="minmod").u.max()), 2)
    0.97
    """

    name = "minmod"

    @property
    def _limiter(self) -> Limiter:
        return limiters.minmod


@dataclass(frozen=True, kw_only=True)
class VanLeer(LimitedScheme):
    """Each node's slope is the harmonic mean of its two differences.

    References
    ----------
    B. van Leer, Towards the ultimate conservative difference scheme. II, *J. Comput. Phys.* 14 (1974), 361-370.

    Examples
    --------
    >>> import sparsepde as spd
    >>> step = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, initial="x < 0.2", t_end=1)
    >>> round(float(spd.solve(step, n=100, scheme="van-leer").u.max()), 2)
    1.0
    """

    name = "van-leer"

    @property
    def _limiter(self) -> Limiter:
        return limiters.van_leer


@dataclass(frozen=True, kw_only=True)
class MC(LimitedScheme):
    """Monotonised central: each node's slope is the central one, but at most twice either difference.

    It is the default for conservation laws.

    References
    ----------
    B. van Leer, Towards the ultimate conservative difference scheme. IV, *J. Comput. Phys.* 23 (1977), 276-299.

    Examples
    --------
    >>> import sparsepde as spd
    >>> step = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, initial="x < 0.2", t_end=1)
    >>> round(float(spd.solve(step, n=100, scheme="mc").u.max()), 2)
    1.0
    """

    name = "mc"

    @property
    def _limiter(self) -> Limiter:
        return limiters.monotonised_central


@dataclass(frozen=True, kw_only=True)
class Superbee(LimitedScheme):
    """The steepest slope that adds no variation. It keeps a jump sharpest, and squares off a smooth pulse.

    References
    ----------
    P. L. Roe, Characteristic-based schemes for the Euler equations, *Annu. Rev. Fluid Mech.* 18 (1986), 337-365.

    Examples
    --------
    >>> import sparsepde as spd
    >>> step = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, initial="x < 0.2", t_end=1)
    >>> round(float(spd.solve(step, n=100, scheme="superbee").u.max()), 2)
    1.0
    """

    name = "superbee"

    @property
    def _limiter(self) -> Limiter:
        return limiters.superbee


@dataclass(frozen=True, kw_only=True)
class WENO5(LimitedScheme):
    """Weighted essentially non-oscillatory differences of fifth order, with steps of fourth order.

    It clips no smooth peak, but may leave the range of its data by a little.

    References
    ----------
    G.-S. Jiang and C.-W. Shu, Efficient implementation of weighted ENO schemes, *J. Comput. Phys.* 126 (1996), 202-228.

    R. Borges, M. Carmona, B. Costa and W. S. Don, An improved weighted essentially non-oscillatory scheme for
    hyperbolic conservation laws, *J. Comput. Phys.* 227 (2008), 3191-3211.

    Examples
    --------
    >>> import sparsepde as spd
    >>> step = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, initial="x < 0.2", t_end=1)
    >>> round(float(spd.solve(step, n=100, scheme="weno5").u.max()), 2)
    1.0
    """

    name = "weno5"
    _methods = (ssp.TEN_STAGES,)

    @property
    def _limiter(self) -> Limiter:
        return limiters.weno5

    @property
    def order(self) -> int:
        """The order in time. That in space is 5."""
        return 4


@dataclass(frozen=True, kw_only=True)
class ChosenLimiter(MC):
    """Where the user has named no scheme, no step of theirs is too long: it is taken in parts. Steps of more stages
    go further for the same work."""

    _methods = (ssp.FOUR_STAGES, ssp.NINE_STAGES)
    _splits_long_steps = True
