"""Boxes, discs, cylinders and spheres."""

import math
from collections.abc import Collection, Mapping

from .._support.checks import one_of
from ..errors import ProblemError

# The power of r in the volume element.
POWERS = {"cartesian": 0, "polar": 1, "cylindrical": 1, "spherical": 2}
ANGLE = 1  # The number of its axis, where there is one. The radius is axis 0.

NEAR_A_POLE = 1e-5  # So that 3.14159 and 3.1416 pass for pi.
NEAR_A_TURN = 1e-4  # So that 6.2832 passes for a full turn.
_LENGTHS = ("x", "y", "z")  # An axis of such a name is never taken for an angle.


def volume_powers(geometry: str, domain: Mapping[str, tuple[float, float]]) -> tuple[int, ...]:
    """For each axis, the power of its coordinate in the volume element."""
    power = POWERS[one_of("geometry", geometry, POWERS)]
    if geometry == "cartesian":
        return (0,) * len(domain)

    _check_axes(geometry, list(domain))
    if domain["r"][0] < 0:
        raise ProblemError("domain['r'] must not start below 0.")
    angle = angle_of(power, domain)
    if angle is not None:
        _check_range(geometry, angle, *domain[angle])
    return (power,) + (0,) * (len(domain) - 1)


def angle_of(power: int, axes: Collection[str]) -> str | None:
    """The name of the angle, if there is one among the axes of a geometry with that power of ``r``."""
    if power == 0 or len(axes) <= ANGLE:
        return None
    name = list(axes)[ANGLE]
    if name in _LENGTHS:
        return None
    return name


def is_singular_side(power: int, axes: Collection[str], axis: str, position: float) -> bool:
    """Whether the side has no area, and so needs no condition: ``r = 0``, or a pole of a sphere."""
    if power > 0 and axis == "r":
        return position == 0
    return power == POWERS["spherical"] and axis == angle_of(power, axes) and is_pole(position)


def is_pole(angle: float) -> bool:
    return min(abs(angle), abs(angle - math.pi)) <= NEAR_A_POLE


def swept_angle(geometry: str, axes: Collection[str]) -> float:
    """The factor of a volume or an area that comes from the angles which are not among the axes."""
    power = POWERS[geometry]
    has_angle = angle_of(power, axes) is not None
    if geometry == "spherical" and not has_angle:
        return 4 * math.pi
    if geometry == "spherical" or (power > 0 and not has_angle):
        return 2 * math.pi
    return 1.0


def _check_axes(geometry: str, axes: list[str]) -> None:
    angle = angle_of(POWERS[geometry], axes)
    given = ", ".join(axes)
    if geometry == "polar" and axes not in (["r"], ["r", angle]):
        raise ProblemError(f"A polar domain has the axes r and an angle such as θ, in that order, not {given}.")
    if geometry == "cylindrical" and axes not in (["r"], ["r", "z"], ["r", angle, "z"]):
        raise ProblemError(
            f"A cylindrical domain has the axis r, or r and z in that order, or r, θ and z, not {given}. "
            'With r and θ alone, the geometry is "polar".'
        )
    if geometry == "spherical" and axes not in (["r"], ["r", angle]):
        raise ProblemError(f"A spherical domain has the axis r, or r and the polar angle θ in that order, not {given}.")


def _check_range(geometry: str, angle: str, low: float, high: float) -> None:
    if geometry == "spherical" and (low < -NEAR_A_POLE or high > math.pi + NEAR_A_POLE):
        raise ProblemError(f"domain[{angle!r}] is the angle from the pole in radians, so it must lie within 0 and π.")
    if high - low > 2 * math.pi + NEAR_A_TURN:
        raise ProblemError(f"domain[{angle!r}] is an angle in radians, so it cannot span more than 2π.")
