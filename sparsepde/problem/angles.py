"""What an angle asks of the sides of a problem, and of a flow with no diffusion."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import ProblemError
from ..mesh.geometry import ANGLE, POWERS, angle_of
from ..text.formulas.formula import as_coefficient, evaluate
from ..text.formulas.jets import TIME
from ..text.formulas.radius import RADIUS, times_radius
from .coefficient_trees import tree_of
from .coefficients import Coefficient
from .relations import Relation
from .traits import TimeSpan

_POINTS = 64  # At which a velocity is tried.
_NEAR_THE_CENTRE = 1e-12  # Of the radius.
_STILL = 1e-6  # Of the largest speed. One that is no more at the centre does not cross it.


def check_sides_of_angle(geometry: str, domain: Mapping[str, tuple[float, float]], periodic: Sequence[bool]) -> None:
    angle = angle_of(POWERS[geometry], domain)
    if geometry == "spherical" and angle is not None and periodic[ANGLE]:
        raise ProblemError(f"boundary: the polar angle {angle} cannot be periodic.")


def check_transport(
    velocity: Sequence[Coefficient],
    sides: Mapping[tuple[int, int], Sequence[Relation]],
    domain: Mapping[str, tuple[float, float]],
    span: TimeSpan,
) -> None:
    """Transport works on the box of the coordinates, in which no path leads through ``r = 0``."""
    in_the_plane = velocity[: ANGLE + 1]
    if any(component.is_array for component in in_the_plane):
        raise ProblemError("With an angle, Transport needs its velocity as a number, a formula or a function.")
    if any(relation.is_flux for end in (0, 1) for relation in sides.get((ANGLE, end), ())):
        raise ProblemError("Transport takes no Flux on a side of an angle. Give the value that flows in.")
    low, high = domain[RADIUS]
    if low > 0:
        return
    random = np.random.default_rng(0)
    inside = {name: random.uniform(*ends, _POINTS) for name, ends in {**domain, TIME: span}.items()}
    centre = inside | {RADIUS: np.full(_POINTS, _NEAR_THE_CENTRE * high)}
    for tree in map(tree_of, in_the_plane):
        if np.abs(evaluate(tree, centre)).max() > _STILL * np.abs(evaluate(tree, inside)).max():
            raise ProblemError(
                "Transport cannot follow a flow through r = 0, where this velocity does not vanish. Use Cartesian "
                "axes, or add some diffusion."
            )


def turning_rate(velocity: Coefficient, variables: Sequence[str]) -> Coefficient:
    """From the velocity along an angle."""
    return Coefficient(velocity.field, as_coefficient(times_radius(tree_of(velocity), -1)), variables)
