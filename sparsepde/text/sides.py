"""The sides of a box, before it is known which are periodic."""

from collections.abc import Iterator, Mapping

from ..problem.conditions import side_names
from ..problem.general.probe import SideOf
from .formulas.radius import RADIUS


def all_sides(domain: Mapping[str, tuple[float, float]], is_curved: bool) -> Iterator[SideOf]:
    for d, (axis, (low, high)) in enumerate(domain.items()):
        low_name, high_name = side_names(axis)
        yield SideOf((d, 0), low_name, axis, low, outward=-1, is_the_axis=is_curved and axis == RADIUS and low == 0)
        yield SideOf((d, 1), high_name, axis, high, outward=1, is_the_axis=False)
