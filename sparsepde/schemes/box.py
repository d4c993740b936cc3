"""The box scheme: the trapezoidal rule round each cell of space and time."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array
from .._support.recent import Recent, in_time
from ..assembly import System
from ..assembly.scalar.data import KEPT_TIMES
from ..assembly.scalar.system import ScalarSystem, scalar_form
from ..assembly.unbounded import is_far_side
from ..errors import NotApplicableError
from ..operators.base import canonical
from ..operators.formulas import diagonal_of
from ..operators.given import as_operator
from ..operators.kronecker import banded
from ..problem.traits import Kind
from ..solvers.linear_work import LinearWork
from .base import Capability, Scheme, Step
from .doubts import warn_of_a_fast_reaction
from .stage import Stage
from .stepping.all_nodes import AllNodes

_STILL = 1e-12  # Of the largest speed. A wall such as sin(pi x) at x = 1 is not exactly zero.


@dataclass(frozen=True, kw_only=True)
class Box(Scheme):
    """``(1 + g) u_new[k] + (1 - g) u_new[k-1] = (1 - g) u[k] + (1 + g) u[k-1]``, with ``g`` the Courant number.

    Its stage has half those weights. It is stable for every step and damps nothing. For one axis, and a flow that
    keeps its direction.

    References
    ----------
    B. Wendroff, On centered difference equations for hyperbolic systems, *J. Soc. Indust. Appl. Math.* 8 (1960),
    549-555.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.stability(spd.gallery.inflow_transport(), n=10, scheme="box").dt_range
    (0.0, inf)
    """

    name = "box"
    _takes = Capability({Kind.TRANSPORT}, set())

    def _check(self, system: System) -> None:
        super()._check(system)
        if system.grid.ndim > 1:
            raise NotApplicableError('box needs a 1D grid. Use "lax-wendroff", or "implicit-upwind" for long steps.')
        scalar = scalar_form(system, self.name)
        if any(is_far_side(scalar.problem, side.name) for side in scalar.unknowns.fixed_sides):
            raise NotApplicableError(
                "box cannot take a flow that enters through an Unbounded side, since its short waves outrun the "
                'flow. Give inflow data, or use "lax-wendroff".'
            )
        _Cells(scalar).check_direction(system.span.start)

    def _is_always_stable(self, system: System) -> bool:
        return True

    def _warn_of_step(self, system: System, dt: float) -> None:
        warn_of_a_fast_reaction(self.name, scalar_form(system, self.name), dt, instead="lax-wendroff")

    def _stages(self, system: System, dt: float, t: float) -> list[Stage]:
        cells = _Cells(scalar_form(system, self.name))
        left, new_boundary = cells.on_unknowns(cells.mean - dt / 2 * cells.rate(t + dt), t + dt)
        right, old_boundary = cells.on_unknowns(cells.mean + dt / 2 * cells.rate(t), t)
        load = old_boundary - new_boundary + dt / 2 * cells.vector(cells.heating(t) + cells.heating(t + dt))
        return [Stage(canonical(left), canonical(right), load)]

    def _stepper(self, system: System, dt: float, work: LinearWork) -> Step:
        cells = _Cells(scalar_form(system, self.name))

        def left(t: float) -> sp.csr_array:
            matrix, _ = cells.on_unknowns(cells.mean - dt / 2 * cells.rate(t), t)
            return canonical(matrix)

        solver = in_time(system.varies.matrix, lambda t: work.prepare(as_operator(left(t))))

        def step(u: Array, t: float) -> Array:
            old = cells.field(u, t)
            guess = cells.field(u, t + dt)
            slopes = cells.slope(old, t) + cells.slope(guess, t + dt)
            residual = dt / 2 * slopes - cells.mean @ (guess - old)
            return u + solver(t + dt)(cells.vector(residual))

        return step


class _Cells(AllNodes):
    """The row of each node is the equation of the cell upstream of it. That of an inflow node is never used."""

    def __init__(self, system: ScalarSystem) -> None:
        super().__init__(system)
        [axis] = self.axes
        [velocity] = self.velocity(system.span.start)
        self.direction = 1
        if velocity[0] < 0:
            self.direction = -1

        widths = np.diff(system.grid.coords[0])
        if not axis.periodic:
            widths = np.append(widths, widths[-1])  # For the inflow node.
        if self.direction > 0:
            widths = np.roll(widths, 1)

        upstream = banded(axis.rows, {-self.direction: np.ones(1)}, axis.periodic)
        identity = sp.eye_array(axis.rows, format="csr")
        self.mean = (identity + upstream) / 2
        if axis.periodic and self.terms.conservative:
            # A node must store as much in either cell, or short waves would grow on each lap of a graded ring.
            node_widths = self.mean.T @ widths
            self.mean = sp.diags_array(1 / widths) @ self.mean @ sp.diags_array(node_widths)
        self._derivative = sp.diags_array(self.direction / widths) @ (identity - upstream)
        self._rates = Recent[sp.csr_array](system.varies.matrix, KEPT_TIMES)

    def check_direction(self, t: float) -> None:
        """Where the flow stops or turns, the cells give too many equations or too few."""
        [velocity] = self.velocity(t)
        if (self.direction * velocity <= _STILL * np.abs(velocity).max()).any():
            raise NotApplicableError(
                f"box needs a flow that keeps its direction, but this one stops or turns by t = {t:g}. Use "
                '"lax-wendroff", or "implicit-upwind" for long steps.'
            )

    def rate(self, t: float) -> sp.csr_array:
        """From the field to the cells' means of ``u_t``, without the source."""
        return self._rates.get(t, self._rate)

    def _rate(self, t: float) -> sp.csr_array:
        self.check_direction(t)
        [velocity] = self.velocity(t)
        if self.terms.conservative:
            carried = self._derivative @ diagonal_of(velocity, self.box)
        else:
            carried = sp.diags_array(self.mean @ np.broadcast_to(velocity, self.box)) @ self._derivative
        return self.mean @ diagonal_of(self.reaction(t), self.box) - carried

    def heating(self, t: float) -> Array:
        """The cells' means of the source."""
        return self.mean @ np.broadcast_to(self.source(t), self.box)

    def slope(self, field: Array, t: float) -> Array:
        """The cells' means of ``u_t``."""
        return self.rate(t) @ field + self.heating(t)
