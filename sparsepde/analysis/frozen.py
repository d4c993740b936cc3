"""The constant-coefficient, periodic problems that stand for a problem's most demanding nodes.

Growth that belongs to the equation is left out of them, so that any growth of a scheme on them is its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, cut, layer
from ..assembly import System, discretize
from ..boundary import Periodic
from ..operators.fluxes import below_and_above
from ..problems import Parabolic

PERIOD = 11  # Nodes on each axis, so stencils may reach five nodes each way.


@dataclass(frozen=True)
class Frozen:
    """The coefficients at one node. ``rate`` is about the inverse of the explicit limit there."""

    original: System
    place: str
    rate: float
    h: tuple[float, ...]
    fields: dict[str, Any]

    @cached_property
    def system(self) -> System:
        domain = {name: (0, PERIOD * h) for name, h in zip("xyz", self.h, strict=False)}
        problem = Parabolic(domain=domain, boundary=Periodic(), initial=0, t_end=1, **self.fields)
        system = discretize(problem, n=PERIOD, advection=self.original.advection)
        system.warns_of_peclet = False
        return system


class LocalCoefficients:
    """The coefficients on the nodes at one time, for each unit of capacity, and how demanding they are."""

    def __init__(self, system: System, t: float) -> None:
        self.system, self.t, self.snapshot = system, t, system.snapshot(t)
        axes, capacity = system.unknowns.axes, system.capacity(t)
        self.h = [np.add(*below_and_above(axis.spacing, d)) / 2 for d, axis in enumerate(axes)]
        self.diffusion = [self._diffusion(d) / capacity for d in range(len(axes))]
        self.velocity = [v / capacity for v in self.snapshot.velocity]
        reaction = self.snapshot.reaction / capacity
        self.reaction = reaction - np.maximum(reaction.real, 0)

        spreading = [2 * np.abs(k) / h**2 for k, h in zip(self.diffusion, self.h, strict=True)]
        crossing = [np.abs(v) / h for v, h in zip(self.velocity, self.h, strict=True)]
        stiffness = sum(spreading) + np.abs(self.reaction) / 2
        self.rate = stiffness + sum(crossing)
        self.demands = [self.rate]
        if any(c.any() for c in crossing):
            steepness = sum(c**2 / (s + 1e-9 * c + 1e-300) for c, s in zip(crossing, spreading, strict=True))
            self.demands += [stiffness, steepness, *crossing]

    def _diffusion(self, d: int) -> Array:
        """The diffusion that gives a uniform grid the same largest eigenvalue as this row."""
        axis, snapshot = self.system.unknowns.axes[d], self.snapshot
        conductance = sum(below_and_above(snapshot.diffusion[d] * axis.area / axis.spacing, d))
        k = conductance / (2 * axis.weight) * self.h[d] ** 2
        for end in (0, 1):
            ratio, edge = (
                snapshot.robin.get((d, end)),
                layer(d, slice(-1, None) if end else slice(0, 1), k.ndim),
            )
            if ratio is not None and ratio.real.max() > 0:
                # A Robin side has a mode of its own above the top of the spectrum.
                biot = np.maximum(ratio.real, 0) * cut(self.h[d], edge)
                factor = np.minimum(1 + biot / 2, (1 + np.sqrt(1 + biot**2 + 2 * biot / axis.n)) / 2)
                shape = [
                    axis.rows if e == d else max(pair) for e, pair in enumerate(zip(k.shape, factor.shape, strict=True))
                ]
                k = np.broadcast_to(k, shape).copy()
                k[edge] *= factor
        return k

    def peaks(self) -> list[float]:
        return [float(demand.max()) for demand in self.demands]

    def at_peak(self, which: int) -> Frozen:
        demand = self.demands[which]
        position = tuple(int(i) for i in np.unravel_index(np.argmax(demand), demand.shape))
        index = tuple(slice(i, i + 1) for i in position)

        def value(values: Array) -> Any:
            return cut(values, index).item()

        fields = {
            "diffusion": tuple(map(value, self.diffusion)),
            "velocity": tuple(map(value, self.velocity)),
            "reaction": value(self.reaction),
        }
        place = self.system.unknowns.sites.describe(position)
        place += f", t = {self.t:g}" if self.system.terms.coefficients_vary else ""
        return Frozen(self.system, place, value(self.rate), tuple(map(value, self.h)), fields)


def most_demanding(samples: Iterable[LocalCoefficients]) -> list[Frozen]:
    """For each kind of demand, the node and time at which it peaks."""
    best: dict[int, tuple[float, Frozen]] = {}
    for local in samples:
        for which, peak in enumerate(local.peaks()):
            if which not in best or peak > best[which][0]:
                best[which] = peak, local.at_peak(which)
    return list({repr((point.h, point.fields)): point for _, point in best.values()}.values())


def frozen_points(system: System) -> list[Frozen]:
    terms = system.terms
    times = np.linspace(terms.t_start, terms.t_end, 17 if terms.coefficients_vary else 1)
    return most_demanding(LocalCoefficients(system, float(t)) for t in times) if system.size else []
