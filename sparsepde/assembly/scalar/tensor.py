"""The off-diagonal entries of a diffusion tensor."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arrays import EPS, Array
from ...mesh.axis import face_sites, volumes
from ...operators.fluxes import advective_block
from ...operators.mixed import mixed_term
from ...operators.stencil import Stencil
from .unknowns import Unknowns

_ROUNDING = 100 * EPS  # A tensor that is semidefinite or symmetric on paper may miss that by so much.


def require_definite(unknowns: Unknowns, t: float, field: Array | None) -> None:
    """Refuse a tensor that is not symmetric and positive semidefinite, by its principal minors."""
    terms = unknowns.terms
    sites = unknowns.sites
    K = {(d, d): k.sample(sites, t, field) for d, k in enumerate(terms.diffusion)}
    K |= {pair: k.sample(sites, t, field) for pair, k in terms.cross.items()}
    for (d, e), k in terms.cross.items():
        symmetric = np.abs(K[d, e] - K[e, d]) <= _ROUNDING * np.sqrt(np.abs(K[d, d] * K[e, e]))
        k.require(symmetric, "differs from its mirror entry", sites, t)
        small_enough = K[d, e].real ** 2 <= (K[d, d].real * K[e, e].real) * (1 + _ROUNDING)
        k.require(small_enough, "is too large for a positive semidefinite tensor", sites, t)

    if len(unknowns.axes) == 3:
        xx, yy, zz = (K[d, d].real for d in range(3))
        yz, xz, xy = (K.get(pair, np.zeros(1)).real for pair in [(1, 2), (0, 2), (0, 1)])
        positive_part = xx * yy * zz * (1 + _ROUNDING) + 2 * yz * xz * xy
        negative_part = xx * yz**2 + yy * xz**2 + zz * xy**2
        any_entry = next(iter(terms.cross.values()))
        any_entry.require(positive_part >= negative_part, "makes the tensor indefinite", sites, t)


class Drift(NamedTuple):
    """The term ``velocity * du/d(along)`` on the nodes of a side that lies across the axis ``across``."""

    across: int
    along: int
    velocity: Array


def drifts_on_sides(unknowns: Unknowns, t: float, field: Array | None) -> Iterator[Drift]:
    """Where ``du/dn`` is given rather than the flux, the derivative along the side drives a flux too."""
    for side in unknowns.open_sides:
        axis = unknowns.axes[side.axis]
        for (d, e), k in unknowns.terms.cross.items():
            if d != side.axis or not axis.has_end(side.end):
                continue
            sites = side.on(unknowns.sites)
            given = side.values(sites, t)
            has_gradient = ~(given.fixed | given.is_flux)
            drive = -side.sign * axis.end_area(side.end) * k.sample(sites, t, field) * has_gradient
            yield Drift(d, e, unknowns.on_edge(side, drive))


def mixed_terms(unknowns: Unknowns, t: float, field: Array | None) -> Stencil:
    """Their part of the operator, with no flux through the sides."""
    axes = unknowns.axes
    total = unknowns.blank
    for (d, e), k in unknowns.terms.cross.items():
        if d < e:
            total += mixed_term(axes, d, e, k.sample(face_sites(axes, d, e), t, field))
    return total


def drift_terms(unknowns: Unknowns, t: float, field: Array | None) -> Stencil:
    """Their flux through the sides."""
    axes = unknowns.axes
    total = unknowns.blank
    for drift in drifts_on_sides(unknowns, t, field):
        block = advective_block(axes, drift.along, drift.velocity, np.ones((1,) * len(axes)), "central")
        total += block.times(volumes(axes, drift.across, drift.along))
    return total
