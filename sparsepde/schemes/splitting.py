"""Schemes that are implicit along one axis at a time, at a cost proportional to the number of nodes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..arrays import Array
from ..assembly import System
from ..assembly.recent import in_time
from ..operators.base import canonical
from ..problems import Parabolic
from .base import Buffers, Scheme, Stage, Step
from .directions import Directions, Parts
from .fused_adi import FusedADI, can_fuse
from .linear_work import LinearWork


def _sweeps(split: Directions, weight: float, work: LinearWork) -> list[Callable[..., Array]]:
    """A solver for each ``I + weight K[d]``."""
    return [work.prepare_lines(K.times(weight).plus_diagonal(1), d, split.mass) for d, K in enumerate(split.K)]


class _Weighted:
    """Splits multiplied by the mass at time ``t``, as the stages are handed out."""

    def __init__(self, system: System, t: float) -> None:
        self.split, self.mass = Directions(system, t), system.mass_at(t)
        self.M = sp.diags_array(self.mass, format="csr")

    def matrices(self, split: Directions) -> list[sp.csr_array]:
        return [self.M @ K.tocsr() for K in split.K]

    def load(self, parts: Parts) -> Array:
        return self.mass * self.split.add(np.zeros(len(self.mass)), 1.0, parts)


@dataclass(frozen=True, kw_only=True)
class ADI(Scheme):
    """Alternating directions: Peaceman-Rachford in 2D and Douglas in 3D.

    ``(M + dt A1 / 2) v = (M - dt A2 / 2) u``, then ``(M + dt A2 / 2) u_new = (M - dt A1 / 2) v``, plus loads.
    Both are run in the factored form ``prod(I + dt K[d] / 2) (u_new - u) = dt (f - K u)``, with the source at
    the middle of the step. If the coefficients vary in time, the stages are Douglas's in 2D too.

    Parameters
    ----------
    damped_start : bool
        Take the first two steps as four fractional half steps, so that rough data do not ring.
    """

    name = "adi"
    _problem = Parabolic
    damped_start: bool = False

    def _is_always_stable(self, system: System) -> bool:
        # Douglas's scheme is not, for eigenvalues near the imaginary axis.
        still = all(v.is_zero for v in system.terms.velocity)
        return system.grid.ndim < 3 or (still and not system.operator(system.terms.t_start).is_complex)

    def _is_adaptive(self, system: System) -> bool:
        return True

    def _may_ring(self) -> bool:
        return True

    def _starter(self) -> Scheme | None:
        return FractionalSteps() if self.damped_start else None

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        w, half, varies = _Weighted(system, t + dt), dt / 2, system.terms.coefficients_vary
        new, old = w.split, Directions(system, t) if varies else w.split
        M, A, axes = w.M, w.matrices(old), range(system.grid.ndim)
        loads = [half * w.load(new.boundary_change(old, d, half, t, t + dt)) for d in axes]
        forcing = w.mass * system.flat(system.heating(t + half)) + sum(w.load(old.boundary(d, t)) for d in axes)
        loads[0] = loads[0] + dt * forcing
        left = [canonical(M + half * matrix) for matrix in w.matrices(new)]
        if len(A) == 2 and not varies:
            return [
                Stage(left[0], canonical(M - half * A[1]), loads[0] / 2),
                Stage(left[1], canonical(M - half * A[0]), loads[0] / 2 + loads[1]),
            ]
        first = Stage(left[0], canonical(M + half * A[0] - dt * sum(A)), loads[0])
        return [first, *(Stage(left[d], M, loads[d], {0: canonical(half * A[d])}) for d in axes[1:])]

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        terms, half, buffers = system.terms, dt / 2, Buffers()
        split_at = in_time(terms.coefficients_vary, lambda t: Directions(system, t))
        sweeps_at = in_time(terms.coefficients_vary, lambda t: _sweeps(split_at(t), half, work))
        forcing = in_time(terms.source_varies or terms.mass_varies, lambda t: system.flat(dt * system.heating(t)))

        def step(u: Array, t: float) -> Array:
            old, new, source = split_at(t), split_at(t + dt), forcing(t + half)
            change = old.total.apply(u, -dt, source, buffers.other_than(u, source, old.total.dtype))
            for d in range(len(old.K)):
                change = old.add(change, dt, old.boundary(d, t))
            for d, sweep in enumerate(sweeps_at(t + dt)):
                if new is not old:
                    change = new.K[d].apply(u, -half, old.K[d].apply(u, half, change))
                change = new.add(change, half, new.boundary_change(old, d, half, t, t + dt))
                change = sweep(change, u if d == len(new.K) - 1 else None)
            return change

        split = split_at(terms.t_start)
        if terms.coefficients_vary or not (work.may_compile and can_fuse(split)):
            return step
        fused = FusedADI(split, dt)
        if not fused.is_safe:
            return step
        work.record_sweeps(compiled=True, setups=2)

        def fused_step(u: Array, t: float) -> Array:
            source = forcing(t + half)
            given = [(dt, split.boundary(d, t)) for d in (0, 1)]
            change = [(half, split.boundary_change(split, d, half, t, t + dt)) for d in (0, 1)]
            if any(map(np.iscomplexobj, [u, source, *(values for _, parts in given + change for _, values in parts)])):
                return step(u, t)
            work.iterations += 2
            return fused.step(u, source, [[given[0], change[0]], [given[1]], [change[1]]], buffers.other_than(u))

        return fused_step


@dataclass(frozen=True, kw_only=True)
class FractionalSteps(Scheme):
    """Locally one-dimensional: ``(M + dt A[d]) y[d] = M y[d-1] + dt (b[d] + f / ndim)`` for each axis in turn."""

    name = "fractional-steps"
    _problem = Parabolic

    @property
    def order(self) -> int:
        return 1

    def _is_always_stable(self, system: System) -> bool:
        return True

    def _is_adaptive(self, system: System) -> bool:
        return True

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        w = _Weighted(system, t + dt)
        share = w.mass * system.flat(system.heating(t + dt)) / system.grid.ndim
        return [
            Stage(canonical(w.M + dt * A), w.M, dt * (share + w.load(w.split.fractional_boundary(d, dt, t + dt))))
            for d, A in enumerate(w.matrices(w.split))
        ]

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        terms, axes = system.terms, range(system.grid.ndim)
        split_at = in_time(terms.coefficients_vary, lambda t: Directions(system, t))
        sweeps_at = in_time(terms.coefficients_vary, lambda t: _sweeps(split_at(t), dt, work))

        def loads(t: float) -> tuple[Array, list[Parts]]:
            share = system.flat(dt / len(axes) * system.heating(t))
            return share, [split_at(t).fractional_boundary(d, dt, t) for d in axes]

        loads_at = in_time(terms.rhs_varies or terms.mass_varies, loads)

        def step(u: Array, t: float) -> Array:
            share, boundaries = loads_at(t + dt)
            for sweep, boundary in zip(sweeps_at(t + dt), boundaries, strict=True):
                u = sweep(split_at(t + dt).add(u + share, dt, boundary))
            return u

        return step
