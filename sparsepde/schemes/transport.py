"""Schemes for `Transport`. Each is one sparse step matrix and a load. ``g`` is the Courant number."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.sparse as sp

from ..assembly import System
from ..assembly.features import Feature
from ..assembly.scalar.system import scalar_form
from ..errors import NotApplicableError
from ..problem.traits import Kind
from ..solvers.linear_work import LinearWork
from .base import Capability, Scheme, Step
from .doubts import warn_of_far_sides, warn_of_growth_at_an_inflow, warn_of_smearing
from .interpolation import Rule
from .stage import Stage
from .stepping.all_nodes import GivenAt
from .stepping.characteristics import Characteristics, TransportStepper
from .stepping.taylor_closure import TaylorClosure
from .theta import Implicit

_CHARACTERISTICS = "A scheme of characteristics"


@dataclass(frozen=True, kw_only=True)
class _Interpolating(Scheme):
    """The new value is the polynomial of ``_rule`` at the foot of the characteristic, plus what the
    source and the reaction add along it."""

    _takes = Capability({Kind.TRANSPORT}, set())
    _rule: ClassVar[Rule]

    @property
    def order(self) -> int:
        """The order in space and time, with a constant velocity."""
        return self._rule.degree

    def _given(self, step: Characteristics) -> GivenAt:
        """The new values that do not come from interpolation."""
        return step.inflow

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        step = Characteristics(scalar_form(system, _CHARACTERISTICS), self._rule, dt)
        gain = np.broadcast_to(step.gain(t), step.box)
        matrix, from_boundary = step.on_unknowns(sp.diags_array(gain.ravel()) @ step.flow(t).matrix(), t)
        stage = Stage(None, matrix, from_boundary + step.vector(step.load(t)))
        return [step.explicit_stage(stage, self._given(step)(t + dt))]

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        step = Characteristics(scalar_form(system, _CHARACTERISTICS), self._rule, dt)
        return TransportStepper(step, self._given(step))


@dataclass(frozen=True, kw_only=True)
class Upwind(_Interpolating):
    """``u[k] <- (1 - g) u[k] + g u[k-1]``, with ``g`` the Courant number. Stable and monotone for ``g <= 1``.

    References
    ----------
    R. Courant, E. Isaacson and M. Rees, On the solution of nonlinear hyperbolic differential equations by finite
    differences, *Comm. Pure Appl. Math.* 5 (1952), 243-255.

    Examples
    --------
    >>> import sparsepde as spd
    >>> round(spd.solve(spd.gallery.cauchy_transport(), n=10, dt=0.05, scheme="upwind").error(), 9)
    0.05
    """

    name = "upwind"
    _rule = Rule((-1, 0))


@dataclass(frozen=True, kw_only=True)
class LaxFriedrichs(_Interpolating):
    """``u[k] <- (1 + g) u[k-1] / 2 + (1 - g) u[k+1] / 2``. Stable and monotone for Courant numbers ``g <= 1``.

    It adds a diffusion of ``(1 - g^2) h^2 / (2 dt)``, so shorter steps smear more. It warns below ``g = 0.1``.

    References
    ----------
    P. D. Lax, Weak solutions of nonlinear hyperbolic equations and their numerical computation, *Comm. Pure Appl.
    Math.* 7 (1954), 159-193.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Transport(domain={"x": (0, 4)}, boundary=spd.Periodic(), velocity=1, initial=0, t_end=1)
    >>> [stage] = spd.schemes.LaxFriedrichs().stages(spd.discretize(ring, n=4), dt=0.5)
    >>> stage.right.toarray()[1].tolist()
    [0.75, 0.0, 0.25, 0.0]
    """

    name = "lax-friedrichs"
    _rule = Rule((-1, 1))

    def _warn_of_step(self, system: System, dt: float) -> None:
        scalar = scalar_form(system, self.name)
        warn_of_smearing(scalar, dt)
        warn_of_far_sides(scalar, dt)


@dataclass(frozen=True, kw_only=True)
class LaxWendroff(_Interpolating):
    """The parabola through a node and its two neighbours. Stable for Courant numbers up to 1.

    References
    ----------
    P. Lax and B. Wendroff, Systems of conservation laws, *Comm. Pure Appl. Math.* 13 (1960), 217-237.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Transport(domain={"x": (0, 4)}, boundary=spd.Periodic(), velocity=1, initial=0, t_end=1)
    >>> [stage] = spd.schemes.LaxWendroff().stages(spd.discretize(ring, n=4), dt=0.5)
    >>> stage.right.toarray()[1].tolist()
    [0.375, 0.75, -0.125, 0.0]
    """

    name = "lax-wendroff"
    _rule = Rule((-1, 0, 1))


@dataclass(frozen=True, kw_only=True)
class BeamWarming(_Interpolating):
    """The parabola through a node and two neighbours upstream. Stable for Courant numbers up to 2.

    The node next to an inflow side takes an upwind step, which keeps the order and the stable range.

    References
    ----------
    R. F. Warming and R. M. Beam, Upwind second-order difference schemes and applications in aerodynamic flows,
    *AIAA J.* 14 (1976), 1241-1249.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Transport(domain={"x": (0, 4)}, boundary=spd.Periodic(), velocity=1, initial=0, t_end=1)
    >>> spd.stability(ring, n=8, scheme="beam-warming").dt_range
    (0.0, 1.0)
    """

    name = "beam-warming"
    _rule = Rule((-2, -1, 0), degree_beyond=1)  # A parabola beyond an inflow side is unstable well before g = 2.

    def _warn_of_step(self, system: System, dt: float) -> None:
        warn_of_growth_at_an_inflow(Characteristics(scalar_form(system, _CHARACTERISTICS), self._rule, dt))


@dataclass(frozen=True, kw_only=True)
class Fromm(_Interpolating):
    """The mean of `LaxWendroff` and `BeamWarming`, whose phase errors nearly cancel. Stable for ``g <= 1``.

    References
    ----------
    J. E. Fromm, A method for reducing dispersion in convective difference schemes, *J. Comput. Phys.* 3 (1968),
    176-189.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Transport(domain={"x": (0, 4)}, boundary=spd.Periodic(), velocity=1, initial=0, t_end=1)
    >>> [stage] = spd.schemes.Fromm().stages(spd.discretize(ring, n=4), dt=0.5)
    >>> stage.right.toarray()[2].tolist()
    [-0.0625, 0.5625, 0.5625, -0.0625]
    """

    name = "fromm"
    _rule = Rule((-1, 0, 1), (-2, -1, 0))


@dataclass(frozen=True, kw_only=True)
class Quickest(_Interpolating):
    """The cubic through a node, two neighbours upstream and one downstream. Stable for Courant numbers up to 1.

    It is the default for `Transport`: of third order with a constant velocity, and otherwise of second.

    References
    ----------
    B. P. Leonard, A stable and accurate convective modelling procedure based on quadratic upstream interpolation,
    *Comput. Methods Appl. Mech. Eng.* 19 (1979), 59-98.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.solve(spd.gallery.inflow_transport(), n=40, scheme="quickest").error() < 1e-5
    True
    """

    name = "quickest"
    _rule = Rule((-2, -1, 0, 1))


@dataclass(frozen=True, kw_only=True)
class OneSided3(_Interpolating):
    """The cubic through a node and three neighbours upstream, with a Taylor closure at the inflow.

    Stable only for Courant numbers from 1 to 2. For constant velocity on a uniform 1D grid.

    References
    ----------
    A. Iserles and G. Strang, The optimal accuracy of difference schemes, *Trans. Amer. Math. Soc.* 277 (1983),
    779-803.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.stability(spd.gallery.inflow_transport(), n=10, scheme="one-sided-3").dt_range
    (0.025, 0.05)
    """

    name = "one-sided-3"
    _rule = Rule((-3, -2, -1, 0))

    def _check(self, system: System) -> None:
        super()._check(system)
        grid = system.grid
        if grid.ndim > 1 or not grid.uniform[0] or grid.n[0] < 3:
            raise NotApplicableError(f'{self.name} needs a uniform 1D grid of at least 3 intervals. Use "quickest".')
        scalar = scalar_form(system, _CHARACTERISTICS)
        [velocity] = scalar.terms.velocity
        if "t" in velocity.names or velocity.sample(scalar.unknowns.surroundings).size > 1:
            raise NotApplicableError(f'{self.name} needs a constant velocity. Use "quickest".')

    def _courant(self) -> float:
        return 1.5  # The middle of the stable range.

    def _given(self, step: Characteristics) -> GivenAt:
        if not step.system.unknowns.fixed_sides:
            return step.inflow
        closure = TaylorClosure(step.system)
        return lambda t: [*step.inflow(t), closure(t)]


@dataclass(frozen=True, kw_only=True)
class ImplicitUpwind(Implicit):
    """Backward Euler on upwind differences: ``(1 + g) u_new[k] - g u_new[k-1] = u[k]``.

    Stable and monotone for every step, and the transport scheme that takes a nonlinear source or a shaped body.

    References
    ----------
    W. Hundsdorfer and J. G. Verwer, *Numerical Solution of Time-Dependent Advection-Diffusion-Reaction Equations*,
    Springer, 2003, chapter I.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.stability(spd.gallery.inflow_transport(), n=10, scheme="implicit-upwind", dt=1).monotone
    True
    """

    name = "implicit-upwind"
    _takes = Capability({Kind.TRANSPORT}, {Feature.NONLINEAR, Feature.SHAPED})

    def _check(self, system: System) -> None:
        super()._check(system)
        if scalar_form(system, self.name).advection == "central":
            raise NotApplicableError(f'{self.name} needs a system made with advection="upwind".')

    def _is_adaptive(self) -> bool:
        return False
