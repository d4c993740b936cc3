"""The formulas that set a level up. `multigrid.weights` explains those of the interpolation."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator

from ....native.flat.operands import Assignment, Kind, Operand
from ....native.flat.programs import Program, Stage
from ....operators.stencil import Offset, moved, opposite
from ....text.formulas.tree import ONE, ZERO, Node, call, number, product, total
from ..weights import short_paths
from .fields import RECIPROCAL, ROW_SUM, Pattern, around, coarse_diagonal, colours, share

_TINY = number(1e-100)  # Beside entries of about 1. It keeps 0 / 0 away from the places that are no nodes.


@functools.cache
def setting_up(pattern: Pattern) -> Program:
    """From the level's diagonals: their single forms, the interpolation and the next level's diagonals."""
    by_distance = sorted(colours(pattern.ndim)[1:], key=sum)  # Each takes its shares from nearer nodes.
    stages: list[Stage] = [list(_in_single_precision(pattern))]
    stages += [list(_interpolation(pattern, colour)) for colour in by_distance]
    return Program([*stages, list(_galerkin_product(pattern))], pattern.ndim)


def _in_single_precision(pattern: Pattern) -> Iterator[Assignment]:
    for colour in colours(pattern.ndim):
        own = pattern.entry(colour, pattern.centre)
        yield Assignment(RECIPROCAL(colour), call("where", call(">", own, ZERO), ONE / own, ZERO))
        yield Assignment(ROW_SUM(colour), total(*(pattern.entry(colour, offset) for offset in pattern.offsets)))
        for offset in pattern.stored[1:]:
            yield Assignment(pattern.entry(colour, offset, Kind.SINGLE), pattern.entry(colour, offset))


def _interpolation(pattern: Pattern, node: Offset) -> Iterator[Assignment]:
    pulls = [offset for offset in pattern.links if any(_towards(node, offset))]
    sides = sorted({_towards(node, offset) for offset in pulls})
    conductances = {side: _local(f"conductance {place}") for place, side in enumerate(sides)}
    for side, conductance in conductances.items():
        yield Assignment(conductance, _conductance(pattern, node, side))

    # The shares add up to the part of the node's equation that pulls it towards those sides.
    pull = -total(*(_attraction(pattern, node, offset) for offset in pulls))
    leak = call("max", ROW_SUM(node), _TINY)
    scale = _local("scale")
    yield Assignment(scale, pull / ((pull + leak) * (total(*conductances.values()) - _TINY)))

    for to_coarse in around(node):
        on_the_way = [side for side in sides if all(step * way >= 0 for step, way in zip(side, to_coarse, strict=True))]
        parts = [conductances[side] * share(moved(node, side), moved(to_coarse, opposite(side))) for side in on_the_way]
        yield Assignment(share(node, to_coarse), scale * total(*parts))


def _towards(node: Offset, offset: Offset) -> Offset:
    """The part of an offset along the axes on which the node lies between coarse ones."""
    return tuple(step * (place % 2) for step, place in zip(offset, node, strict=True))


def _attraction(pattern: Pattern, position: Offset, link: Offset) -> Node:
    """The coupling, if it is negative."""
    return call("min", pattern.entry(position, link), ZERO)


def _conductance(pattern: Pattern, node: Offset, side: Offset) -> Node:
    """Negative, as a coupling is. The paths are in parallel, and the links of each in series."""
    paths = []
    for path in short_paths(side, tuple(map(bool, node))):
        if not set(path) <= set(pattern.links):
            continue
        starts = itertools.accumulate(path, moved, initial=node)
        paths.append(_in_series([_attraction(pattern, start, link) for start, link in zip(starts, path, strict=False)]))
    return total(*paths)


def _in_series(links: list[Node]) -> Node:
    """With a single division."""
    if len(links) == 1:
        return links[0]
    all_but_one = [product(*links[:place], *links[place + 1 :]) for place in range(len(links))]
    return product(*links) / (total(*all_but_one) - number((-1) ** len(links)) * _TINY)


def _galerkin_product(pattern: Pattern) -> Iterator[Assignment]:
    """A coarse node's row of ``P.T A`` has entries at some fine nodes around it, which lead on to coarse ones."""
    products = defaultdict(list)
    for node in itertools.product((-1, 0, 1), repeat=pattern.ndim):
        for offset in pattern.offsets:
            products[moved(node, offset)].append(share(node, opposite(node)) * pattern.entry(node, offset))

    coarse: dict[Offset, list[Node]] = {offset: [] for offset in Pattern.full(pattern.ndim).stored}
    for place, (spot, terms) in enumerate(sorted(products.items())):
        reached = {tuple(place // 2 for place in moved(spot, way)): way for way in around(spot)}
        if reached.keys().isdisjoint(coarse):
            continue
        entry = _local(f"row {place}")
        yield Assignment(entry, total(*sorted(terms, key=lambda term: term.size)))
        for offset in reached.keys() & coarse:
            coarse[offset].append(entry * share(spot, reached[offset]))
    for offset, terms in coarse.items():
        yield Assignment(coarse_diagonal(offset)(pattern.centre), total(*sorted(terms, key=lambda term: term.size)))


def _local(key: str) -> Node:
    return Operand(Kind.LOCAL, key).leaf
