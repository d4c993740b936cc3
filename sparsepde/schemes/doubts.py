"""Warnings of steps at which a classical scheme is stable, but not to be trusted."""

import math

import numpy as np

from .._support.arrays import Array
from ..assembly.scalar.system import ScalarSystem
from ..assembly.unbounded import is_far_side, least_margin
from ..errors import warn
from ..mesh.axis import below_and_above
from ..mesh.sites import Sites
from .stepping.characteristics import Characteristics

_TIMES = 17  # At which coefficients that vary are looked at.
_LEAST_COURANT = 0.1  # Lax-Friedrichs then smears ten times as much as upwind.
_SAFE_WIDTHS = 4  # Of a smear, beyond which less than 1e-4 of it is left.
_LONGEST_FOR_A_REACTION = 0.5  # In e-folds. From 1 on, the mean of two levels gives the wrong sign or a pole.
_NEAR_THE_EXPLICIT_LIMIT = 2 + 1e-9  # Up to this multiple of it, DuFort-Frankel errs about as much as the grid.
_LEAST_OWN_WEIGHT = -1 - 1e-9  # Below -1, a node that depends only on itself and on the inflow grows.
_LARGEST_INERTIA = 0.02  # The term in u_tt, as a share of u_t.


def _times(system: ScalarSystem) -> Array:
    if system.varies.coefficients:
        return np.linspace(*system.span, _TIMES)
    return np.array([system.span.start])


def warn_of_smearing(system: ScalarSystem, dt: float) -> None:
    """Lax-Friedrichs averages neighbours in every step, however short."""
    unknowns = system.unknowns
    courant = 0.0
    for axis, velocity in zip(unknowns.axes, system.terms.velocity, strict=True):
        h = np.minimum(*below_and_above(axis.spacing, axis.index))
        for t in _times(system):
            courant = max(courant, dt * np.max(np.abs(velocity.sample(unknowns.sites, t)) / h))
    if courant < _LEAST_COURANT:
        warn(
            f"lax-friedrichs adds a diffusion of h^2 / (2 dt), which is large at a Courant number of {courant:.2g}. "
            'Take longer steps, or use "upwind".',
            is_forecast=True,
        )


def warn_of_far_sides(system: ScalarSystem, dt: float) -> None:
    """Lax-Friedrichs spreads a value over ``sqrt(steps)`` cells however slow the flow: maybe beyond the margin."""
    steps = system.span.length / dt
    for side in system.unknowns.sides:
        if not is_far_side(system.problem, side.name):
            continue
        sites = side.on(Sites.everywhere(system.grid))
        velocity = system.terms.velocity[side.axis]
        speed = max(np.max(-side.sign * velocity.sample(sites, t).real) for t in _times(system))
        h = np.diff(system.grid.coords[side.axis])[-side.end]
        if speed > 0 and least_margin(speed * system.span.length / h) < _SAFE_WIDTHS * math.sqrt(steps):
            warn(
                f"The flow through {side.name} is so slow that lax-friedrichs smears the far end of that Unbounded "
                'side into the domain. Take longer steps, give inflow data, or use "upwind".'
            )
            return


def warn_of_growth_at_an_inflow(step: Characteristics) -> None:
    """Where the flow slows down, a characteristic comes from further than frozen coefficients say."""
    for t in _times(step.system):
        start = min(t, step.system.span.end - step.dt)
        if any(shift.least_own_weight() < _LEAST_OWN_WEIGHT for shift in step.flow(start).shifts):
            warn(
                f"At dt = {step.dt:.3g} the flow crosses more than two cells next to an inflow side, where errors of "
                "beam-warming can then grow. Take more steps."
            )
            return


def warn_of_a_fast_reaction(name: str, system: ScalarSystem, dt: float, instead: str) -> None:
    """For a scheme that takes the reaction at the mean of two levels."""
    sites = system.unknowns.sites
    rate = max(np.abs(system.terms.reaction.sample(sites, t) / system.data.capacity(t)).max() for t in _times(system))
    if rate * dt > _LONGEST_FOR_A_REACTION:
        warn(
            f"The reaction has a rate of {rate:.3g}, too fast for {name} at dt = {dt:.3g}. Take more steps, or use "
            f'"{instead}".'
        )


def warn_of_inertia(system: ScalarSystem, dt: float) -> None:
    """DuFort-Frankel adds ``k (dt / h)^2 u_tt`` to ``u_t``, for each axis."""
    # The mean of 2 k / h^2, summed over the axes: the inverse of the explicit limit.
    stiffness = max(
        np.abs(system.stencil(t).diagonal()).sum() / np.abs(system.mass_at(t)).sum() for t in _times(system)
    )
    if dt * stiffness <= _NEAR_THE_EXPLICIT_LIMIT:
        return
    inertia = dt**2 * stiffness / 2
    slowest_decay = stiffness / 2 * (math.pi / max(system.grid.n)) ** 2
    pace_of_data = 2.0**system.resolving_level / system.span.length
    if inertia * max(slowest_decay, pace_of_data) > _LARGEST_INERTIA:
        warn(
            f"At dt = {dt:.3g}, dufort-frankel solves another equation, with u_t + {inertia:.2g} u_tt in place of "
            f'u_t. It converges only as dt / h goes to 0: take steps of about {1 / stiffness:.2g}, or use "bdf2".'
        )
