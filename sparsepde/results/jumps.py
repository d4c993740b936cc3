"""Values beside an interface, from the nodes on their own side of it."""

from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from ..problem.interfaces import touched_intervals
from .interpolation import Neighbour


def one_sided(plain: Sequence[Neighbour], x: Array, place: Array, jumps: Sequence[float]) -> tuple[Neighbour, ...]:
    """In place of those ``plain`` neighbours that span a jump. On the jump itself a value is the mean of both sides."""
    positions = np.unique(jumps)
    touched = [touched_intervals(x, position) for position in positions]
    # The first and the last node of each layer, without those on an interface.
    firsts = np.array([0, *(intervals[-1] + 1 for intervals in touched)])
    lasts = np.array([*(intervals[0] for intervals in touched), len(x) - 1])

    layers = [np.searchsorted(positions, place, side) for side in ("left", "right")]
    is_beyond = (place < x[firsts[layers[0]]]) | (place > x[lasts[layers[0]]])
    is_beyond &= np.all([firsts[layer] <= lasts[layer] for layer in layers], axis=0)  # A layer may have no node.
    neighbours = [Neighbour(node, share * ~is_beyond) for node, share in plain]
    for layer in layers:
        is_before = place < x[firsts[layer]]
        near = np.where(is_before, firsts[layer], lasts[layer])
        far = np.clip(near + np.where(is_before, 1, -1), firsts[layer], lasts[layer])
        share = (place - x[near]) / np.where(far == near, np.inf, x[far] - x[near])
        neighbours += [Neighbour(near, is_beyond * (1 - share) / 2), Neighbour(far, is_beyond * share / 2)]
    return tuple(neighbours)
