"""A problem's data on the unknown nodes, each evaluated once for each time at which it is wanted."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._support.arrays import Array, scaled
from ..._support.recent import Recent
from ...mesh.sites import Sites
from ...problem.terms import is_valid_capacity
from .sides import Side
from .unknowns import Unknowns

KEPT_TIMES = 2  # A step looks at its start and its end.
_RATE_INTERVAL = 1e-5  # Of the time span. It balances the truncation and the rounding of a second-order difference.


class Data:
    """All arrays are compact, on the box of unknowns. They are shared, so callers do not change them."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns = unknowns
        self.terms = unknowns.terms
        self._recent: dict[str, Recent[Array]] = {}

    def _remembered(self, name: str, varies: bool, t: float, compute: Callable[[float], Array]) -> Array:
        if name not in self._recent:
            self._recent[name] = Recent(varies, KEPT_TIMES)
        return self._recent[name].get(t, compute)

    def capacity(self, t: float) -> Array:
        return self._remembered("capacity", self.terms.varies.mass, t, self._checked_capacity)

    def _checked_capacity(self, t: float) -> Array:
        sites = self.unknowns.sites
        values = self.terms.capacity.sample(sites, t)
        self.terms.capacity.require_of(values, is_valid_capacity, "is not positive", sites, t)
        return values

    def mass(self, t: float) -> Array:
        """The capacity times the control volumes."""

        def product(t: float) -> Array:
            return scaled(self.unknowns.volumes, self.capacity(t))

        return self._remembered("mass", self.terms.varies.mass, t, product)

    def damping(self, t: float) -> Array:
        sample = partial(self.terms.damping.sample, self.unknowns.sites)
        return self._remembered("damping", self.terms.varies.mass, t, sample)

    def source(self, t: float, field: Array | None = None) -> Array:
        """``field`` is the state, for a source that depends on it."""
        sample = partial(self.terms.source.sample, self.unknowns.sites, where=self.unknowns.active)
        if "u" in self.terms.source.names:
            return sample(t, field)
        return self._remembered("source", self.terms.varies.source, t, sample)

    def heating(self, t: float) -> Array:
        """The source for each unit of capacity."""
        return scaled(self.source(t), 1 / self.capacity(t))

    def on_side(self, side: Side, t: float) -> Array:
        """The data of the side's condition."""

        def sample(t: float) -> Array:
            return side.values(side.on(self.unknowns.sites), t).data

        return self._remembered(side.name, side.varies, t, sample)

    def boundary_rate(self, sites: Sites, t: float) -> Array:
        """The time derivative of the given values, and 0 elsewhere, by a difference that stays within the run."""
        if not self.terms.varies.boundary:
            return np.zeros((1,) * sites.grid.ndim)
        span = self.terms.span
        delta = _RATE_INTERVAL * span.length
        if 2 * t > span.start + span.end:
            delta = -delta
        now, near, far = (self.unknowns.what_is_given(sites, t + k * delta) for k in range(3))
        return (4 * (near - now) - (far - now)) / (2 * delta)
