"""The sides of a box, before it is known which are periodic."""

from collections.abc import Iterator, Mapping

from ..mesh.geometry import is_singular_side
from ..problem.conditions import side_names
from ..problem.general.probe import SideOf


def all_sides(domain: Mapping[str, tuple[float, float]], power: int) -> Iterator[SideOf]:
    for d, (axis, (low, high)) in enumerate(domain.items()):
        low_name, high_name = side_names(axis)
        yield SideOf((d, 0), low_name, axis, low, outward=-1, is_the_axis=is_singular_side(power, domain, axis, low))
        yield SideOf((d, 1), high_name, axis, high, outward=1, is_the_axis=is_singular_side(power, domain, axis, high))
