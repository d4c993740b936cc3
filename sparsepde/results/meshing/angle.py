"""Where the points of a grid with an angle lie in space."""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...mesh.geometry import ANGLE, NEAR_A_TURN, POWERS, angle_of
from ..fields import Fields


class Angle(NamedTuple):
    """The second axis of a grid whose first is the radius.

    It goes from x toward y, or in a sphere from z toward x. It ``is_closed`` if its two ends are the same points.
    """

    is_from_the_pole: bool
    is_closed: bool

    @property
    def directions(self) -> tuple[int, int]:
        """0, 1 or 2 for x, y or z: that in which the angle is 0, and that toward which it turns."""
        if self.is_from_the_pole:
            return 2, 0
        return 0, 1

    def in_space(self, points: Array) -> Array:
        """x, y and z along the first axis, in place of the grid's coordinates."""
        r, angle, *height = points
        start, toward = self.directions
        places = np.zeros((3, *r.shape))
        places[start] = r * np.cos(angle)
        places[toward] = r * np.sin(angle)
        if height:
            places[2] = height[0]
        return places


def angle_in(solution: Fields) -> Angle | None:
    """None unless one of the axes is an angle."""
    grid = solution.grid
    if angle_of(POWERS[solution.geometry], grid.names) is None:
        return None
    is_periodic = bool(solution.periodic) and solution.periodic[ANGLE]
    is_full_turn = bool(np.ptp(grid.coords[ANGLE]) > 2 * math.pi - NEAR_A_TURN)
    return Angle(is_from_the_pole=solution.geometry == "spherical", is_closed=is_periodic and is_full_turn)
