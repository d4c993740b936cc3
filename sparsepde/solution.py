"""What a run returns."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import Array
from .errors import ProblemError, one_of
from .grid import Grid
from .operators.axis import Axis, volumes
from .problems import Problem, terms_of
from .sites import Sites


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """A field on all nodes, and how it was found.

    Attributes
    ----------
    u : ndarray
        The last field, at time ``t``; ``t`` is None for a steady problem.
    rate : ndarray or None
        A wave's ``u_t`` at that time.
    times, history : ndarray
        The times that ``save_at`` asked for, and the field at each.
    iterations, setups : int
        Linear iterations and solver set-ups in all.
    solver, reason : str
        The linear solver, and why ``auto`` picked it.
    residuals : list of float
        The relative residuals of the last linear solve.
    at_rounding_floor : bool
        Whether rounding kept some solve from reaching ``rtol``.
    steps, dt
        The steps taken, and their length if it was fixed.
    """

    u: Array
    grid: Grid
    rate: Array | None = None
    problem: Problem | None = None
    t: float | None = None
    times: Array = field(default_factory=lambda: np.zeros(0))
    history: Array = field(default_factory=lambda: np.zeros(0))
    iterations: int = 0
    setups: int = 0
    solver: str = "none"
    reason: str = ""
    residuals: Sequence[float] = ()
    at_rounding_floor: bool = False
    scheme: str | None = None
    steps: int = 0
    dt: float | None = None

    def field_at(self, t: float | None = None) -> Array:
        """The field at a saved time; by default the last."""
        if t is None or (self.t is not None and math.isclose(t, self.t, rel_tol=1e-12)):
            return self.u
        for time, values in zip(self.times, self.history, strict=True):
            if math.isclose(t, time, rel_tol=1e-12, abs_tol=1e-9 * np.ptp(self.times)):
                return values
        raise ProblemError(f"No field was saved at t = {t:g}. Ask for it with solve(..., save_at=[{t:g}]).")

    def exact(self, t: float | None = None) -> Array:
        """The problem's exact solution on the grid, by default at the last time."""
        exact = None if self.problem is None else terms_of(self.problem).exact
        if exact is None:
            raise ProblemError("There is no exact solution to compare with. Give the problem an exact field.")
        values = exact.sample(Sites.everywhere(self.grid), (self.t or 0.0) if t is None else t)
        return np.broadcast_to(values, self.grid.shape).copy()

    def error(self, norm: str = "max", t: float | None = None) -> float:
        """The distance from the exact solution: ``"max"``, or ``"l2"``, the root of the integral of its square."""
        return self._norm(self.field_at(t) - self.exact(t), norm)

    def _norm(self, values: Array, norm: str) -> float:
        if one_of("norm", norm.lower() if isinstance(norm, str) else norm, ("max", "l2")) == "max":
            return float(np.abs(values).max())
        return math.sqrt(self._integrate(np.abs(values) ** 2))

    def _integrate(self, values: Array) -> Any:
        axes = [Axis(self.grid, d, 0, n) for d, n in enumerate(self.grid.shape)]
        return ((values * volumes(axes)).sum() * math.prod(self.grid.h)).item()

    def integral(self, t: float | None = None) -> Any:
        """The integral of the field over the domain, by control volumes: the sum that the schemes conserve."""
        return self._integrate(self.field_at(t))

    def at(self, t: float | None = None, **coords: Any) -> Any:
        """The field interpolated linearly at points. Axes that are not named are kept whole, after the points'.

        ``at(x=0.5, y=0.2)`` is a number, and ``at(x=0.5)`` is a line.
        """
        named = [self.grid.names.index(one_of("axis", name, self.grid.names)) for name in coords]
        values = np.moveaxis(self.field_at(t), named, range(len(named)))
        brackets = [
            self._bracket(d, place) for d, place in zip(named, np.broadcast_arrays(*coords.values()), strict=True)
        ]
        total: Any = 0
        for corner in itertools.product(*brackets):
            weight = np.asarray(math.prod(share for _, share in corner))
            total = total + weight[(..., *[None] * (values.ndim - len(named)))] * values[tuple(i for i, _ in corner)]
        return total.item() if np.ndim(total) == 0 else total

    def _bracket(self, d: int, place: Array) -> list[tuple[Array, Array]]:
        x, name = self.grid.coords[d], self.grid.names[d]
        slack = 1e-9 * (x[-1] - x[0])
        if place.dtype.kind not in "iuf" or not ((place >= x[0] - slack) & (place <= x[-1] + slack)).all():
            raise ProblemError(f"{name} = {place!s:.60} is not inside the domain [{x[0]:g}, {x[-1]:g}].")
        below = np.clip(np.searchsorted(x, place, "right") - 1, 0, len(x) - 2)
        share = np.clip((place - x[below]) / (x[below + 1] - x[below]), 0, 1)
        return [(below, 1 - share), (below + 1, share)]

    def __repr__(self) -> str:
        parts = [f"n={self.grid.n}"]
        if self.t is not None:
            parts += [f"t={self.t:g}", f"{self.steps} steps of {self.scheme}"]
        if self.solver != "none":
            parts += [f"{self.iterations} iterations of {self.solver}" + (f": {self.reason}" if self.reason else "")]
        return f"Solution({', '.join(parts)})"
