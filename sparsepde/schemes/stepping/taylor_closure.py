"""The two nodes next to an inflow side, from the cubic Taylor expansion about it."""

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..._support.arrays import Array
from ...assembly.scalar.system import ScalarSystem
from ...problem.coefficients import Coefficient
from .all_nodes import Given

_DEGREE = 3  # Of the expansion.
_DEGREE_IN_TIME = 8  # Of the polynomial through the data, so that its third derivative is still accurate.
_NODES_IN_SPACE = 6  # From which the source's and the reaction's derivatives on the side are taken.
_CROSSINGS = 3  # The data are sampled over so many cells' crossing times each way: fewer would amplify rounding.


class TaylorClosure:
    """With ``u = sum(U[k](t) s**k)`` and ``s`` the distance inwards in cells, the equation gives each ``U[k+1]``
    from the time derivative of ``U[k]``. Derivatives are those of interpolating polynomials of high degree, so
    the user supplies none."""

    def __init__(self, system: ScalarSystem) -> None:
        self.terms = system.terms
        [self.side] = system.unknowns.fixed_sides
        [velocity] = self.terms.velocity
        [n] = system.grid.n
        [h] = system.grid.h
        self.edge = self.side.on(system.unknowns.sites)
        self.crossing = h / abs(velocity.sample(self.edge).item())

        cells = np.arange(min(_NODES_IN_SPACE, n + 1))
        self.to_series = np.linalg.inv(polynomial.polyvander(cells, len(cells) - 1))[:_DEGREE]
        if self.side.end:
            self.near = self.edge.at_nodes(0, n - cells)
            self.closed_nodes = slice(-2, -4, -1)
        else:
            self.near = self.edge.at_nodes(0, cells)
            self.closed_nodes = slice(1, 3)

        self.points = chebyshev.chebpts2(_DEGREE_IN_TIME + 1)
        self.to_chebyshev = np.linalg.inv(chebyshev.chebvander(self.points, _DEGREE_IN_TIME))
        self.derivative = chebyshev.chebval(self.points, chebyshev.chebder(self.to_chebyshev)).T

    def __call__(self, t: float) -> Given:
        start, end = self.terms.span
        radius = min(_CROSSINGS * self.crossing, (end - start) / 2)
        centre = min(max(t, start + radius), end - radius)
        times = np.clip(centre + radius * self.points, start, end)

        reaction = self._series(self.terms.reaction, times)
        source = self._series(self.terms.source, times)
        U = [np.array([self._inflow(time) for time in times])]
        for k in range(_DEGREE):
            rate = self.derivative @ (U[k] - U[k][0]) / radius
            gained = source[k] + sum(reaction[j] * U[k - j] for j in range(k + 1))
            U.append(self.crossing * (gained - rate) / (k + 1))

        now = chebyshev.chebval((t - centre) / radius, self.to_chebyshev @ np.transpose(U))
        now[0] = self._inflow(t)
        return Given((self.closed_nodes,), np.ones(1, bool), polynomial.polyval([1, 2], now))

    def _inflow(self, t: float) -> complex:
        return self.side.values(self.edge, t).data.item()

    def _series(self, coefficient: Coefficient, times: Array) -> Array:
        """Its Taylor coefficients in ``s``, with one column for each time."""
        if "t" not in coefficient.names:
            times = times[:1]
        values = [np.broadcast_to(coefficient.sample(self.near, t), self.near.shape) for t in times]
        return self.to_series @ np.transpose(values)
