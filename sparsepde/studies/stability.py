"""The stability of a time scheme on a problem."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import plotting
from .._support.arrays import Array
from ..assembly.features import Feature
from ..errors import NotApplicableError, ProblemError, StabilityError
from ..mesh.grid import Grid, Intervals
from ..plotting.canvas import AxesLike
from ..problem.form import GeneralProblem
from ..problem.restating import AnyProblem, kind_of
from ..problem.traits import Kind
from ..running.fixed_steps import given_step, stable_step
from ..running.placement import Placement
from ..running.request import Request
from ..running.setting import time_setting
from ..schemes.base import SchemeLike, as_scheme, components_of
from ..schemes.limited import LimitedScheme
from ..von_neumann.accuracy import accuracy
from ..von_neumann.dispersion import Dispersion
from ..von_neumann.limits import Guard, describe_range, is_stable, stable_range
from ..von_neumann.modified_equation import ModifiedEquation
from ..von_neumann.symbol import amplification, wave_numbers
from ..von_neumann.weights import negative_inner_weight, negative_weight, step_matrix

if TYPE_CHECKING:
    from ..plotting.canvas import Panel, Panels

_DENSE_LIMIT = 1100  # Unknowns. The step matrix is dense, and its eigenvalues take about a second at this size.
_FINE_PHASES = np.linspace(-np.pi, np.pi, 3601)  # In 1D many are cheap, and give the largest factor to six digits.


@dataclass(frozen=True, eq=False, repr=False)
class StabilityReport:
    """The result of `stability`.

    Attributes
    ----------
    scheme : str
        The name of the scheme.
    dt : float
        The step that was analysed.
    stable : bool
        No Fourier mode grows, beyond the growth that belongs to the equation.
    amplification : float
        The largest modulus of the von Neumann factor, over all wave numbers and the most demanding nodes.
    monotone : bool
        No old value has a negative weight in a new one, so the maximum principle holds.
    negative_weight : str or None
        The weight that breaks it.
    dt_range : (float, float)
        The stable steps; ``(0, 0)`` if there are none.
    spectral_radius : float or None
        Of the step matrix with its boundaries, on grids of up to 1,100 unknowns.
    wave_numbers, factors : ndarray
        ``k h`` along each axis, and the factor's modulus on their tensor product at the worst node.
    dispersion : dict
        By axis, the ``amplitude_error`` and ``phase_error`` of a step at each of its ``wave_numbers``.
    modified_equation : dict
        By axis, the leading term that the scheme adds to the equation, with its ``order`` and ``coefficient``.
    frozen_at : str
        The node and time whose coefficients those two are for. It is empty if all are alike.
    """

    scheme: str
    dt: float
    stable: bool
    amplification: float
    monotone: bool
    negative_weight: str | None
    dt_range: tuple[float, float]
    spectral_radius: float | None
    wave_numbers: Array
    factors: Array
    dispersion: dict[str, Dispersion]
    modified_equation: dict[str, ModifiedEquation]
    frozen_at: str

    def plot(self, ax: AxesLike | None = None) -> "Panel":
        """The amplification factor against the wave number.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, on a new figure.
        """
        return plotting.amplification(self, ax)

    def plot_dispersion(self, ax: AxesLike | None = None) -> "Panels":
        """The amplitude after a step and the phase speed, against the wave number and beside the exact ones.

        Parameters
        ----------
        ax : Axes or pair of Axes, optional
            For the amplitude, and for the phase. By default, a new figure.
        """
        return plotting.dispersion(self, ax)

    def __repr__(self) -> str:
        verdict = "stable" if self.stable else "UNSTABLE"
        monotone = "yes" if self.monotone else f"no: {self.negative_weight}"
        lines = [
            f"{self.scheme} at dt = {self.dt:.6g}: {verdict}",
            f"  largest amplification  {self.amplification:.6g}",
            f"  steps                  {describe_range(*self.dt_range)}",
            f"  monotone               {monotone}",
        ]
        if self.spectral_radius is not None:
            lines.append(f"  spectral radius        {self.spectral_radius:.6g}")
        return "\n".join([*lines, *self._modified_lines()])

    def _modified_lines(self) -> list[str]:
        texts = []
        for axis, equation in self.modified_equation.items():
            if len(self.modified_equation) == 1:
                texts.append(str(equation))
            else:
                texts.append(f"along {axis}: {equation}")
        if self.frozen_at:
            texts.append(f"with the coefficients at {self.frozen_at}")
        first, *others = texts
        title = "  modified equation      "
        return [title + first, *(" " * len(title) + text for text in others)]


def stability(
    problem: AnyProblem,
    *,
    n: Intervals | None = None,
    grid: Grid | None = None,
    scheme: SchemeLike | None = None,
    dt: float | None = None,
    steps: int | None = None,
    advection: str | None = None,
    order: int = 2,
) -> StabilityReport:
    """Von Neumann's analysis of a scheme, from the stage matrices that it assembles.

    Coefficients that vary are frozen at their most demanding nodes and times, and a nonlinear problem is
    linearised about its initial state.

    Parameters
    ----------
    problem : Parabolic, Wave or Transport
        The equation with its sides and data.
    n : int or tuple of int, optional
        Intervals on every axis, or on each. Give this or ``grid``.
    grid : Grid, optional
        A grid on the problem's domain.
    scheme : str or object, optional
        As for `solve`. A scheme of your own will do.
    dt : float, optional
        The step to analyse. With neither this nor ``steps``, it is the fixed one that suits the grid.
    steps : int, optional
        The number of equal steps, in place of ``dt``.
    advection : {"central", "upwind", "fitted"}, optional
        The stencil of first derivatives.
    order : {2, 4}
        The order in space.

    Returns
    -------
    StabilityReport
        With ``stable``, ``amplification``, ``monotone``, ``dt_range`` and ``plot()``; and for the accuracy,
        ``modified_equation``, ``dispersion`` and ``plot_dispersion()``.

    References
    ----------
    R. D. Richtmyer and K. W. Morton, *Difference Methods for Initial-Value Problems*, 2nd ed., Interscience, 1967.

    R. F. Warming and B. J. Hyett, The modified equation approach to the stability and accuracy analysis of
    finite-difference methods, *J. Comput. Phys.* 14 (1974), 159-179.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), initial="x", t_end=1)
    >>> report = spd.stability(rod, n=10, scheme="explicit", dt=0.006)
    >>> report.stable, round(report.amplification, 6), report.dt_range
    (False, 1.4, (0.0, 0.005))
    >>> spd.stability(spd.gallery.cauchy_transport(), n=10, scheme="upwind", dt=0.05).modified_equation["x"]
    u_t + u_x = 0.025 u_xx + ...  (dissipation)
    """
    if isinstance(problem, GeneralProblem):
        raise NotApplicableError(
            "stability analyses one equation of the classes Parabolic, Wave and Transport, not Equations. Their "
            "default steps keep themselves stable, and eigenmodes shows whether linear equations themselves grow."
        )
    if kind_of(problem) is Kind.PARABOLIC:  # Left to choose, a nonlinear one would take the general form.
        scheme = as_scheme(scheme, Kind.PARABOLIC)
    request = Request(problem, n=n, grid=grid, scheme=scheme, dt=dt, steps=steps, advection=advection, order=order)
    setting = time_setting(request, Placement(None))
    if isinstance(setting.scheme, LimitedScheme):
        raise setting.scheme._is_not_linear()
    if Feature.GENERAL in setting.system.features:
        raise NotApplicableError(
            f"At order={order} with {setting.scheme.name} this problem runs in the general form, which stability "
            "cannot analyse. Use order=2 and a scheme with stage matrices."
        )
    if setting.system.size == 0:
        raise ProblemError("This grid has no unknowns to analyse. Use more intervals.")
    guard = Guard(setting.scheme, setting.system)
    return _report(guard, given_step(setting.system.span, steps, dt) or _default_step(guard))


def _default_step(guard: Guard) -> float:
    try:
        return stable_step(guard)
    except StabilityError:  # No step is stable, so show what happens at the usual limit.
        return 1 / max(point.rate for point in guard.points)


def _report(guard: Guard, dt: float) -> StabilityReport:
    scheme = guard.scheme
    system = guard.system
    points = guard.points
    phases = _FINE_PHASES.copy() if system.grid.ndim == 1 else wave_numbers(system.grid.ndim)
    factors = max((amplification(scheme, point, dt, phases) for point in points), key=np.max)

    inner_weights = (negative_inner_weight(scheme, point, dt) for point in points)
    weight = next(filter(None, inner_weights), None)
    radius = None
    if system.size * components_of(scheme, system) <= _DENSE_LIMIT and system.is_linear:
        matrix = step_matrix(scheme, system, dt)
        radius = float(np.abs(np.linalg.eigvals(matrix)).max())
        weight = weight or negative_weight(system, matrix)

    errors = accuracy(scheme, system, dt)
    return StabilityReport(
        scheme=scheme.name,
        dt=dt,
        stable=is_stable(scheme, points, dt),
        amplification=float(factors.max()),
        monotone=weight is None,
        negative_weight=weight,
        dt_range=stable_range(scheme, points),
        spectral_radius=radius,
        wave_numbers=phases,
        factors=factors,
        dispersion=errors.dispersion,
        modified_equation=errors.modified_equation,
        frozen_at=errors.place,
    )
