"""The sides of a box."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..problem.conditions import side_names
from .formulas.jets import RADIUS


class Side(NamedTuple):
    """The side where ``axis`` has the value ``position``. ``outward`` is -1 at the low end and 1 at the high.

    ``is_the_axis`` says whether it is the axis of a cylinder, or the centre of a sphere.
    """

    name: str
    axis: str
    position: float
    outward: int
    is_the_axis: bool = False

    @property
    def is_high(self) -> bool:
        return self.outward > 0


def sides_of(domain: Mapping[str, tuple[float, float]], is_curved: bool) -> Iterator[Side]:
    for axis, (low, high) in domain.items():
        low_name, high_name = side_names(axis)
        yield Side(low_name, axis, low, outward=-1, is_the_axis=is_curved and axis == RADIUS and low == 0)
        yield Side(high_name, axis, high, outward=1)
