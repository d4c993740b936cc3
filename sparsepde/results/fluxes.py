"""The fluxes through the sides of a solution, worked out when they are first asked for."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from .._support.arrays import Array
from .._support.checks import one_of
from ..assembly.inflows.choosing import Assembled, meter_for
from ..assembly.inflows.ledger import Level, Meter
from ..errors import ProblemError, held_warnings
from ..problem.conditions import side_names
from .fields import _FULL_ANGLES, _LAST, Fields


class Origin(NamedTuple):
    """What a solve adds to its fields, for the fluxes. Only a wave in the general form has ``saved_rates``."""

    assembled: Assembled
    saved_rates: Sequence[Array | None] = ()


class _Readings(NamedTuple):
    """``totals`` are by the unknown and the position of the time."""

    meter: Meter
    totals: dict[tuple[str, int], dict[str, complex]]


# Beside the solutions and not in them, so that a copy or a pickle carries no system.
_READINGS: WeakKeyDictionary[Fields, _Readings] = WeakKeyDictionary()


def fluxes_of(solution: Fields, origin: Origin, unknown: str, t: float | None) -> dict[str, complex]:
    """By side, but for the axis of a cylinder and the centre of a sphere. ``solution`` has all the unknowns."""
    assert solution.problem is not None
    position = solution._position(t)
    with held_warnings():  # The solve has given them.
        if solution not in _READINGS:
            meter = meter_for(solution.problem, solution.grid, solution.order, origin.assembled)
            _READINGS[solution] = _Readings(meter, {})
        meter, totals = _READINGS[solution]
        if (unknown, position) not in totals:
            inflows = meter.inflows(unknown, _level(solution, origin, position))
            totals[unknown, position] = _in_true_units(solution, inflows)
    return totals[unknown, position]


def flux_through(side: str, fluxes: dict[str, complex], solution: Fields) -> complex:
    names = dict.fromkeys([*_sides_of_the_box(solution), *fluxes])
    flux = fluxes.get(one_of("side", side, names), 0.0)
    if not cmath.isfinite(flux):
        raise ProblemError(f"The flux through {side} is NaN or infinite, as some term of the equation is there.")
    return flux


def _sides_of_the_box(solution: Fields) -> list[str]:
    return [side for axis in solution.grid.names for side in side_names(axis)]


def _level(solution: Fields, origin: Origin, position: int) -> Level:
    if position == _LAST:
        return Level(solution.t or 0.0, solution._whole(solution.u), solution.rate)
    rate = None
    if origin.saved_rates:
        rate = origin.saved_rates[position]
    return Level(float(solution.times[position]), solution._whole(solution.history[position]), rate)


def _in_true_units(solution: Fields, inflows: dict[str, complex]) -> dict[str, complex]:
    """As those of `Fields.integral`, and with the sides of the box first."""
    unit = math.prod(solution.grid.h) * _FULL_ANGLES[solution.geometry]
    sides = dict.fromkeys([*_sides_of_the_box(solution), *inflows])
    fluxes = {side: unit * inflows[side] + 0.0 for side in sides if side in inflows}  # The sum turns -0 into 0.
    is_on_the_axis = solution.geometry != "cartesian" and solution.grid.coords[0][0] == 0
    if is_on_the_axis and fluxes.get("r_min") == 0:
        del fluxes["r_min"]
    return fluxes
