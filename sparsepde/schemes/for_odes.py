"""Schemes for equations that can be solved for their highest rates, as ``dy/dt = F(t, y)``."""

from dataclasses import dataclass

from ..assembly import System
from ..assembly.ode.system import Ode
from ..errors import NotApplicableError
from ..problem.traits import Kind
from .base import Capability, Scheme
from .ode.explicit import BOGACKI_SHAMPINE, DORMAND_PRINCE, ExplicitMethod
from .ode.exponential import ExponentialMethod
from .ode.method import Method
from .ode.rosenbrock import RosenbrockMethod
from .ode.spectral_radius import SpectralRadius
from .ode.stabilised import StabilisedMethod
from .stage import Stage


@dataclass(frozen=True, kw_only=True)
class OdeScheme(Scheme):
    """Each runs in the general form, and so has no stage matrices to hand out."""

    _takes = Capability(kinds=set(), features=set())
    _needs_the_general_form = True

    def _method(self, ode: Ode, spectrum: SpectralRadius) -> Method:
        raise NotImplementedError

    def _check(self, system: System) -> None:
        if system.kind is Kind.ELLIPTIC:
            raise NotApplicableError("A steady problem has no time scheme.")

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        raise NotApplicableError(f"The scheme {self.name!r} has no stage matrices. Use system.jacobian(t, u).")

    def _is_always_stable(self, system: System) -> bool:
        """As far as stage matrices could tell. Its method knows its own limit."""
        return True


@dataclass(frozen=True, kw_only=True)
class RK23(OdeScheme):
    """An explicit Runge-Kutta pair of third order. Its steps are the cheapest of all.

    References
    ----------
    P. Bogacki and L. F. Shampine, A 3(2) pair of Runge-Kutta formulas, *Appl. Math. Lett.* 2 (1989), 321-325.

    Examples
    --------
    >>> import sparsepde as spd
    >>> seed = spd.Parabolic(domain={"x": (0, 9)}, boundary=spd.Neumann(0), source="u - u^2", initial=0.5, t_end=1)
    >>> round(spd.solve(seed, n=9, scheme="rk23").at(x=3), 4)
    0.7311
    """

    name = "rk23"

    @property
    def order(self) -> int:
        """The order in time."""
        return 3

    def _method(self, ode: Ode, spectrum: SpectralRadius) -> Method:
        return ExplicitMethod(ode, BOGACKI_SHAMPINE, spectrum)


@dataclass(frozen=True, kw_only=True)
class RK45(OdeScheme):
    """An explicit Runge-Kutta pair of fifth order, for waves and whatever else is not stiff.

    References
    ----------
    J. R. Dormand and P. J. Prince, A family of embedded Runge-Kutta formulae, *J. Comput. Appl. Math.* 6 (1980),
    19-26.

    Examples
    --------
    >>> import sparsepde as spd
    >>> seed = spd.Parabolic(domain={"x": (0, 9)}, boundary=spd.Neumann(0), source="u - u^2", initial=0.5, t_end=1)
    >>> round(spd.solve(seed, n=9, scheme="rk45").at(x=3), 6)
    0.731059
    """

    name = "rk45"

    @property
    def order(self) -> int:
        """The order in time."""
        return 5

    def _method(self, ode: Ode, spectrum: SpectralRadius) -> Method:
        return ExplicitMethod(ode, DORMAND_PRINCE, spectrum)


@dataclass(frozen=True, kw_only=True)
class ROCK4(OdeScheme):
    """An explicit scheme of fourth order for diffusion. With ``s`` stages, its step can be ``s^2 / 6`` times Euler's.

    References
    ----------
    A. Abdulle, Fourth order Chebyshev methods with recurrence relation, *SIAM J. Sci. Comput.* 23 (2002), 2041-2054.

    Examples
    --------
    >>> import sparsepde as spd
    >>> seed = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Neumann(0), source="u - u^2", initial=0.5, t_end=1)
    >>> round(spd.solve(seed, n=20, steps=20, scheme="rock4").at(x=0.5), 6)
    0.731059
    """

    name = "rock4"

    @property
    def order(self) -> int:
        """The order in time."""
        return 4

    def _method(self, ode: Ode, spectrum: SpectralRadius) -> Method:
        return StabilisedMethod(ode, spectrum)


@dataclass(frozen=True, kw_only=True)
class ETDRK4(OdeScheme):
    """An exponential Runge-Kutta scheme of fourth order. It integrates the stiff linear terms exactly, mode by mode.

    References
    ----------
    S. Krogstad, Generalized integrating factor methods for stiff PDEs, *J. Comput. Phys.* 203 (2005), 72-88.

    Examples
    --------
    >>> import sparsepde as spd
    >>> seed = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Neumann(0), source="u - u^2", initial=0.5, t_end=1)
    >>> round(spd.solve(seed, n=100, steps=20, scheme="etdrk4").at(x=0.5), 6)
    0.731059
    """

    name = "etdrk4"

    @property
    def order(self) -> int:
        """The order in time."""
        return 4

    def _method(self, ode: Ode, spectrum: SpectralRadius) -> Method:
        return ExponentialMethod(ode)


@dataclass(frozen=True, kw_only=True)
class Rodas5P(OdeScheme):
    """A Rosenbrock scheme of fifth order for stiff problems on one axis: one banded factorisation, and no iteration.

    References
    ----------
    G. Steinebach, Construction of Rosenbrock-Wanner method Rodas5P and numerical benchmarks within the Julia
    Differential Equations package, *BIT* 63 (2023), 27.

    Examples
    --------
    >>> import sparsepde as spd
    >>> seed = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Neumann(0), source="u - u^2", initial=0.5, t_end=1)
    >>> round(spd.solve(seed, n=100, steps=10, scheme="rodas5p").at(x=0.5), 6)
    0.731059
    """

    name = "rodas5p"

    @property
    def order(self) -> int:
        """The order in time."""
        return 5

    def _method(self, ode: Ode, spectrum: SpectralRadius) -> Method:
        return RosenbrockMethod(ode, spectrum)
