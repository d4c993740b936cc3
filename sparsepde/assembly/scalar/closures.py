"""The flux through a side whose nodes are unknowns, as its condition gives it."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, cut
from ...mesh.axis import metric_along
from .diffusion import sampled_diffusion
from .inflow import InflowSide
from .sides import Side
from .unknowns import Unknowns


class RobinFlux(NamedTuple):
    """The part ``diffusion * ratio * u`` of the flux out through a side."""

    diffusion: Array
    ratio: Array


class Closure(NamedTuple):
    """For each unit of a side's area, its nodes gain ``coupling * data - loss * u``.

    ``carried``, if there is any, is the factor of the half cell's own ``du/dn`` that the condition's has replaced.
    """

    coupling: Array
    loss: Array
    robin: RobinFlux | None = None
    carried: Array | None = None


def closure_of(unknowns: Unknowns, side: Side, advection: str, t: float, field: Array | None = None) -> Closure:
    terms = unknowns.terms
    sites = side.on(unknowns.sites)
    outflow = side.sign * terms.velocity[side.axis].sample(sites, t)
    if isinstance(side, InflowSide):
        return _where_the_flow_enters(unknowns, side, outflow, t)

    given = side.values(sites, t)
    k = sampled_diffusion(terms.diffusion[side.axis], sites, t, field)
    robin = RobinFlux(k, given.ratio)
    coupling = np.where(given.is_flux, 1, k)
    # A given flux includes what the flow carries. In the conservative form, so must any other.
    if terms.conservative:
        return Closure(coupling, k * given.ratio + outflow * ~given.is_flux, robin)
    loss = k * given.ratio - outflow * given.is_flux
    if advection != "central" or not outflow.any():
        return Closure(coupling, loss, robin)

    # The condition gives the derivative itself, which beats the half cell's one-sided difference.
    axis = unknowns.axes[side.axis]
    reach = outflow * cut(axis.weight, side.edge) / axis.end_area(side.end)
    metric = metric_along(unknowns.axes, side.axis)
    length = reach if metric is None else reach / metric.gradient  # Along an angle, the half cell is an arc.
    is_used = ~given.is_flux & (np.abs(length) <= np.abs(k))
    carried = np.where(is_used, length, 0)
    return Closure(coupling - carried, loss - carried * given.ratio, robin, np.where(is_used, reach, 0))


def _where_the_flow_enters(unknowns: Unknowns, side: InflowSide, outflow: Array, t: float) -> Closure:
    speed = side.entering(side.on(unknowns.sites), t).speed
    if not unknowns.terms.conservative:
        return Closure(speed, speed)
    # The end node has a whole cell, whose outer face lies half a step beyond the side.
    last_interval = side.end * (unknowns.axes[side.axis].n - 1)
    inner_face = unknowns.sites.at_midpoints(side.axis, np.array([last_interval]))
    return Closure(speed, speed + 2 * outflow - side.sign * side.velocity.sample(inner_face, t))
