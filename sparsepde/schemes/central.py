"""Schemes for `Transport` on central differences, or on one-sided ones whose mean is central.

They difference along all axes at once. ``g`` is the Courant number, and ``F`` what the equation gives for ``u_t``.
"""

import math
from dataclasses import dataclass

import scipy.sparse as sp

from .._support.arrays import Array
from .._support.recent import in_time
from ..assembly import System
from ..assembly.scalar.system import scalar_form
from ..problem.traits import Kind
from ..solvers.linear_work import LinearWork
from .base import Capability, Scheme, Step
from .doubts import warn_of_a_fast_reaction
from .stage import Stage
from .stepping.differences import DOWNWIND, UPWIND, Along, Central, Differences
from .two_levels import Leap, TwoLevels, two_level_stage

_LINEAR_TRANSPORT = Capability({Kind.TRANSPORT}, set())
_FTCS_GROWTH = 2  # E-folds over a whole run with default steps: enough to be seen in rough data, and no more.


def _differences(system: System, along: Along, dt: float) -> Differences:
    return Differences(scalar_form(system, "A difference scheme for transport"), along, dt)


def _euler_stage(differences: Differences, t: float) -> Stage:
    matrix, load = differences.matrix_and_load(t)
    stage = Stage(None, sp.eye_array(len(load)) + matrix, load)
    return differences.explicit_stage(stage, differences.inflow(t + differences.dt))


def _euler_step(differences: Differences) -> Step:
    return lambda u, t: differences.entered(u + differences.change(u, t), t + differences.dt)


@dataclass(frozen=True, kw_only=True)
class FTCS(Scheme):
    """``u[k] <- u[k] - g (u[k+1] - u[k-1]) / 2``: forward in time, central in space. No step is stable.

    A mode grows by ``sqrt(1 + g^2)`` in each step, so it runs only with ``check_stability=False``. Its default steps
    then shrink as ``h^2``, which keeps the growth over the whole run bounded.

    References
    ----------
    R. J. LeVeque, *Finite Difference Methods for Ordinary and Partial Differential Equations*, SIAM, 2007, chapter 10.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Transport(domain={"x": (0, 4)}, boundary=spd.Periodic(), velocity=1, initial=0, t_end=1)
    >>> report = spd.stability(ring, n=4, scheme="ftcs", dt=0.75)
    >>> report.stable, round(report.amplification, 6), report.dt_range
    (False, 1.25, (0.0, 0.0))
    """

    name = "ftcs"
    _takes = _LINEAR_TRANSPORT

    @property
    def order(self) -> int:
        """The order in time."""
        return 1

    def _step_power(self) -> int:
        return 2

    def _steps_if_never_stable(self, crossings: float) -> int:
        """``N`` steps grow by ``exp(N g^2 / 2)``, with ``g = crossings / N``."""
        return math.ceil(crossings**2 / (2 * _FTCS_GROWTH))

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        return [_euler_stage(_differences(system, Central, dt), t)]

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        return _euler_step(_differences(system, Central, dt))


@dataclass(frozen=True, kw_only=True)
class MacCormack(Scheme):
    """``p = u + dt F(u)`` on downwind differences, then ``u_new = (u + p + dt F(p)) / 2`` on upwind ones.

    Stable if the axes' Courant numbers add up to at most 1. With a constant velocity on a ring, the product of its two
    stages is `LaxWendroff`.

    References
    ----------
    R. W. MacCormack, The effect of viscosity in hypervelocity impact cratering, AIAA Paper 69-354, 1969.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Transport(domain={"x": (0, 4)}, boundary=spd.Periodic(), velocity=1, initial=0, t_end=1)
    >>> predictor, corrector = spd.schemes.MacCormack().stages(spd.discretize(ring, n=4), dt=0.5)
    >>> predictor.right.toarray()[1].tolist()
    [0.0, 1.5, -0.5, 0.0]
    """

    name = "maccormack"
    _takes = _LINEAR_TRANSPORT

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        predictor = _euler_stage(_differences(system, DOWNWIND, dt), t)
        upwind = _differences(system, UPWIND, dt)
        matrix, load = upwind.matrix_and_load(t + dt)
        identity = sp.eye_array(system.size)
        corrector = Stage(None, (identity + matrix) / 2, load / 2, earlier={0: identity / 2})
        return [predictor, upwind.explicit_stage(corrector, upwind.inflow(t + dt))]

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        predict = _euler_step(_differences(system, DOWNWIND, dt))
        upwind = _differences(system, UPWIND, dt)

        def step(u: Array, t: float) -> Array:
            predicted = predict(u, t)
            corrected = (u + predicted + upwind.change(predicted, t + dt)) / 2
            return upwind.entered(corrected, t + dt)

        return step


@dataclass(frozen=True, kw_only=True)
class TransportLeapfrog(TwoLevels):
    """``u_new[k] = u_old[k] - g (u[k+1] - u[k-1])``, which is ``scheme="leapfrog"`` for `Transport`.

    Stable if the axes' Courant numbers add up to at most 1, and it damps nothing. The reaction, and a node's own value
    on an outflow side, are taken at the mean of ``u_new`` and ``u_old``: at ``u`` they would make it unstable. The
    state of its stage is ``u`` followed by ``u_old``. `MacCormack` takes the first step, and any of another length.

    References
    ----------
    R. J. LeVeque, *Finite Difference Methods for Ordinary and Partial Differential Equations*, SIAM, 2007, chapter 10.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Transport(domain={"x": (0, 4)}, boundary=spd.Periodic(), velocity=1, initial=0, t_end=1)
    >>> [stage] = spd.schemes.TransportLeapfrog().stages(spd.discretize(ring, n=4), dt=0.5)
    >>> stage.right.toarray()[1].tolist()
    [0.5, 0.0, -0.5, 0.0, 0.0, 1.0, 0.0, 0.0]
    """

    name = "leapfrog"
    _takes = _LINEAR_TRANSPORT
    _first = MacCormack()  # It has the same differences, so that no number of fresh starts makes a mode grow.

    def _warn_of_step(self, system: System, dt: float) -> None:
        warn_of_a_fast_reaction(self.name, scalar_form(system, self.name), dt, instead="lax-wendroff")

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        central = _differences(system, Central, dt)
        matrix, load = central.matrix_and_load(t)
        own = central.own_weight(t)
        gain = 2 / (1 - own)
        present = sp.diags_array(gain) @ (matrix - sp.diags_array(own))
        earlier = sp.diags_array((1 + own) / (1 - own))
        stage = central.explicit_stage(Stage(None, present, gain * load, {0: earlier}), central.inflow(t + dt))
        assert stage.load is not None
        return [two_level_stage(None, stage.right, stage.earlier[0], stage.load)]

    def _leap(self, system: System, dt: float, work: LinearWork) -> Leap:
        central = _differences(system, Central, dt)
        own = in_time(system.varies.matrix, central.own_weight)
        gain = in_time(system.varies.matrix, lambda t: 2 / (1 - own(t)))

        def leap(u: Array, earlier: Array, t: float) -> Array:
            new = earlier + gain(t) * (central.change(u, t) - own(t) * (u - earlier))
            return central.entered(new, t + dt)

        return leap
