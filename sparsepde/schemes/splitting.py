"""Schemes that are implicit along one axis at a time, at a cost proportional to the number of nodes."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from ..assembly import System
from ..assembly.features import Feature
from ..assembly.scalar.system import ScalarSystem, scalar_form
from ..errors import NotApplicableError
from ..mesh.angles import has_ring
from ..operators.base import canonical
from ..problem.traits import Kind
from ..solvers.linear_work import LinearWork
from .base import Capability, Scheme, Step
from .stage import Stage
from .stepping.directions import Directions, Part
from .stepping.sweeps import adi_stepper, fractional_stepper
from .theta import Implicit

_SPLITTING = "A splitting scheme"


class _Split:
    """The matrix at time ``t`` as ``sum(A) + mixed``, with one ``A[d]`` for each axis. They share the reaction.

    A step's stages are multiplied by ``M``, the mass at its ``end``, so the rows are scaled to that.
    """

    def __init__(self, system: ScalarSystem, t: float, end: float) -> None:
        self.sides = Directions(system, t)
        self.M = system.mass_matrix(end)
        self.A = system.definition(t).by_axis
        self.mixed = system.definition(t).mixed
        if system.varies.mass:
            rescaled = sp.diags_array(system.mass_at(end) / system.mass_at(t))
            self.A = [rescaled @ A for A in self.A]
            self.mixed = rescaled @ self.mixed

    @property
    def total(self) -> sp.csr_array:
        return sum(self.A, self.mixed)

    def load(self, parts: list[Part]) -> Array:
        """The vector of what the sides add."""
        return self.M @ self.sides.add(np.zeros(self.M.shape[0]), 1.0, parts)

    def source(self, t: float) -> Array:
        system = self.sides.system
        return self.M.diagonal() * system.unknowns.flat(system.data.heating(t))


@dataclass(frozen=True, kw_only=True)
class ADI(Scheme):
    """Alternating directions: Peaceman-Rachford in 2D and Douglas in 3D.

    ``(M + dt A1 / 2) v = (M - dt A2 / 2) u``, then ``(M + dt A2 / 2) u_new = (M - dt A1 / 2) v``, plus loads, with
    the source at the middle of the step. If the coefficients vary in time, the stages are Douglas's in 2D too.
    With mixed derivatives it is the modified Craig-Sneyd scheme: a second set of sweeps corrects the first.

    Parameters
    ----------
    damped_start : bool
        Take the first two steps as four fractional half steps, so that rough data do not ring.

    References
    ----------
    D. W. Peaceman and H. H. Rachford, The numerical solution of parabolic and elliptic differential equations,
    *J. Soc. Indust. Appl. Math.* 3 (1955), 28-41.

    J. Douglas, Alternating direction methods for three space variables, *Numer. Math.* 4 (1962), 41-63.

    K. J. in 't Hout and B. D. Welfert, Unconditional stability of second-order ADI schemes applied to
    multi-dimensional diffusion equations with mixed derivative terms, *Appl. Numer. Math.* 59 (2009), 677-692.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.solve(spd.gallery.anisotropic_heat(), n=49, steps=49, scheme="adi").error() < 5e-4
    True
    """

    name = "adi"
    _takes = Capability({Kind.PARABOLIC}, {Feature.MIXED_DERIVATIVES})
    damped_start: bool = False

    def _check(self, system: System) -> None:
        super()._check(system)
        if has_ring(scalar_form(system, _SPLITTING).unknowns.grid):
            raise NotApplicableError(
                'adi splits r from the angle, which costs an order at r = 0. Use "crank-nicolson" or "tr-bdf2".'
            )

    def _is_always_stable(self, system: System) -> bool:
        if system.grid.ndim < 3 and Feature.MIXED_DERIVATIVES not in system.features:
            return True
        # Douglas's scheme is not, for eigenvalues near the imaginary axis.
        scalar = scalar_form(system, _SPLITTING)
        return not (scalar.terms.has_advection or scalar.stencil().is_complex)

    def _is_adaptive(self) -> bool:
        return True

    def _may_ring(self) -> bool:
        return True

    def _starter(self, system: System) -> Scheme | None:
        if not self.damped_start:
            return None
        if Feature.MIXED_DERIVATIVES in system.features:
            return Implicit()
        return FractionalSteps()

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        scalar = scalar_form(system, _SPLITTING)
        old = new = _Split(scalar, t + dt, t + dt)
        if system.varies.coefficients:
            old = _Split(scalar, t, t + dt)

        weight = _implicit_share(system) * dt
        forcing = dt * (new.source(t + dt / 2) + new.load(old.sides.all_boundaries(t)))
        changes = []  # Of the boundary data during the step, as each axis's stage needs them.
        for d in range(system.grid.ndim):
            changes.append(weight * new.load(new.sides.boundary_change(old.sides, d, weight, t, t + dt)))

        has_mixed_terms = Feature.MIXED_DERIVATIVES in system.features
        if system.grid.ndim == 2 and old is new and not has_mixed_terms:
            return _peaceman_rachford(new, dt, forcing, changes)
        predictor = _douglas(old, new, dt, weight, forcing, changes)
        if not has_mixed_terms:
            return predictor
        return predictor + _craig_sneyd_corrector(predictor, old, new, dt, weight, t)

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        return adi_stepper(scalar_form(system, _SPLITTING), dt, _implicit_share(system) * dt, work)


def _implicit_share(system: System) -> float:
    """With mixed derivatives, stability needs at least 1/3 in 2D and 6/13 in 3D."""
    if Feature.MIXED_DERIVATIVES in system.features and system.grid.ndim == 2:
        return 1 / 3
    return 1 / 2


def _peaceman_rachford(split: _Split, dt: float, forcing: Array, changes: list[Array]) -> list[Stage]:
    M = split.M
    A1, A2 = split.A
    change_1, change_2 = changes
    load = (forcing + change_1) / 2
    return [
        Stage(canonical(M + dt / 2 * A1), canonical(M - dt / 2 * A2), load),
        Stage(canonical(M + dt / 2 * A2), canonical(M - dt / 2 * A1), load + change_2),
    ]


def _douglas(old: _Split, new: _Split, dt: float, weight: float, forcing: Array, changes: list[Array]) -> list[Stage]:
    """An explicit step, corrected along each axis in turn: ``(M + weight A[d]) y[d] = M y[d-1] + weight A[d] u``."""
    M = new.M
    left = [canonical(M + weight * A) for A in new.A]
    stages = [Stage(left[0], canonical(M - dt * old.total + weight * old.A[0]), forcing + changes[0])]
    for d in range(1, len(left)):
        stages.append(Stage(left[d], M, changes[d], earlier={0: canonical(weight * old.A[d])}))
    return stages


def _craig_sneyd_corrector(
    predictor: list[Stage], old: _Split, new: _Split, dt: float, weight: float, t: float
) -> list[Stage]:
    """The same sweeps again, with the explicit terms' change over the predicted step added to the first."""
    first, *later = predictor
    at_start, at_end = (weight * split.mixed + (dt / 2 - weight) * split.total for split in (old, new))
    sides_at_start = new.load(old.sides.explicit_boundaries(t, weight, dt))
    sides_at_end = new.load(new.sides.explicit_boundaries(t + dt, weight, dt))
    load = first.load + (sides_at_end - sides_at_start)
    return [Stage(first.left, canonical(-at_end), load, earlier={0: canonical(first.right + at_start)}), *later]


@dataclass(frozen=True, kw_only=True)
class FractionalSteps(Scheme):
    """Locally one-dimensional: ``(M + dt A[d]) y[d] = M y[d-1] + dt (b[d] + f / ndim)`` for each axis in turn.

    Of first order in time, and stable for every step.

    References
    ----------
    N. N. Yanenko, *The Method of Fractional Steps*, Springer, 1971.

    Examples
    --------
    >>> import sparsepde as spd
    >>> system = spd.discretize(spd.gallery.anisotropic_heat(), n=4)
    >>> [stage.left.nnz for stage in spd.schemes.FractionalSteps().stages(system, dt=0.1)]
    [40, 40]
    """

    name = "fractional-steps"
    _takes = Capability({Kind.PARABOLIC}, set())

    @property
    def order(self) -> int:
        """The order in time: 1."""
        return 1

    def _is_always_stable(self, system: System) -> bool:
        return True

    def _is_adaptive(self) -> bool:
        return True

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        split = _Split(scalar_form(system, _SPLITTING), t + dt, t + dt)
        M = split.M
        share = split.source(t + dt) / system.grid.ndim
        stages = []
        for d, A in enumerate(split.A):
            sides = split.load(split.sides.fractional_boundary(d, dt, t + dt))
            stages.append(Stage(canonical(M + dt * A), M, dt * (share + sides)))
        return stages

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        return fractional_stepper(scalar_form(system, _SPLITTING), dt, work)
