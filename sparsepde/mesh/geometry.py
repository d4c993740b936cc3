"""Boxes, cylinders and spheres."""

from collections.abc import Mapping

from .._support.checks import one_of
from ..errors import ProblemError

# The power of r in the volume element.
POWERS = {"cartesian": 0, "cylindrical": 1, "spherical": 2}


def volume_powers(geometry: str, domain: Mapping[str, tuple[float, float]]) -> tuple[int, ...]:
    """For each axis, the power of its coordinate in the volume element."""
    power = POWERS[one_of("geometry", geometry, POWERS)]
    axes = list(domain)
    if geometry == "cartesian":
        return (0,) * len(axes)

    given = ", ".join(axes)
    if geometry == "cylindrical" and axes not in (["r"], ["r", "z"]):
        raise ProblemError(f"A cylindrical domain has the axis r, or r and z in that order, not {given}.")
    if geometry == "spherical" and axes != ["r"]:
        raise ProblemError(f"A spherical domain has the axis r, not {given}.")
    if domain["r"][0] < 0:
        raise ProblemError("domain['r'] must not start below 0.")
    return (power,) + (0,) * (len(axes) - 1)
