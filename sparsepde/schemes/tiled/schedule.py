"""An order of the lines and the steps that keeps to the cache, and in which two fields are enough.

The first two axes are cut into tiles. In each step a tile draws back from its cuts by the stencil's reach, so it needs
nothing from its neighbours. The wedges that this leaves round the cuts come afterwards. Within each, a front moves
along the first axis a band at a time, and each step follows the one before it at the distance of that reach.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...native import BYTES
from ...native.lines import Layout

_MOST_STEPS = 32  # More would gain nothing, and Ctrl-C waits for them.
_CACHE_BYTES = 14e6  # That one thread can count on, in the last level of a shared machine.
_NARROWEST_TILE = 3  # Across the second axis, in the widths that its steps draw back. Below 2 the wedges would meet.


class Schedule(NamedTuple):
    """``rows`` are those of `native.lines`. A phase is their ``ends`` for jobs that may run at once."""

    rows: Array
    phases: list[Array]


class Tiling(NamedTuple):
    """How many steps go together, and the tiles along the first two axes."""

    steps: int
    slabs: int
    strips: int


def tiling_for(layout: Layout, arrays: int, threads: int) -> Tiling:
    """For a formula that streams through so many arrays of the grid's size."""
    planes, lines, nodes = layout.box
    reach = max(1, *layout.reach[:2])
    for steps in range(_MOST_STEPS, 1, -1):
        if planes < 2 * steps * reach * threads:
            continue
        lines_in_cache = _CACHE_BYTES / (BYTES * arrays * nodes * (steps + 2) * reach)
        strips = int(np.ceil(lines / lines_in_cache))
        if strips > 1:
            strips += -strips % threads  # They share a wedge by its strips.
        is_cut = strips > 1 or layout.periodic[1]
        if lines_in_cache >= 1 and (not is_cut or lines // strips >= _NARROWEST_TILE * steps * reach):
            return Tiling(steps, threads, strips)
    return Tiling(1, min(threads, planes), 1)


def schedule_for(layout: Layout, tiling: Tiling) -> Schedule:
    slabs, wedges = _ranges(layout, 0, tiling.slabs, tiling.steps)
    strips, seams = _ranges(layout, 1, tiling.strips, tiling.steps)
    front = functools.partial(_front, reach=layout.reach[0], band=layout.band)
    phases = [
        [np.concatenate([front(planes, lines) for lines in strips + seams]) for planes in slabs],
        [front(planes, lines) for planes in wedges for lines in strips],
        [front(planes, lines) for planes in wedges for lines in seams],
    ]
    jobs = list(itertools.chain(*phases))
    ends = np.cumsum([0, *map(len, jobs)])
    first_jobs = np.cumsum([0, *map(len, phases)])
    return Schedule(np.concatenate(jobs), [ends[first : last + 1] for first, last in itertools.pairwise(first_jobs)])


def _ranges(layout: Layout, d: int, count: int, steps: int) -> tuple[list[Array], list[Array]]:
    """For the tiles along an axis, and for the wedges: the first index and the stop in each step."""
    size = layout.box[d]
    cuts = np.arange(count + 1) * size // count
    drawn_back = np.tile(layout.reach[d] * np.arange(steps), (count + 1, 1))
    if not layout.periodic[d]:
        drawn_back[[0, -1]] = 0
    tiles = [np.array([cuts[k] + drawn_back[k], cuts[k + 1] - drawn_back[k + 1]]) for k in range(count)]
    wedges = [np.array([cuts[k] - drawn_back[k], cuts[k] + drawn_back[k]]) for k in range(count) if drawn_back[k].any()]
    return tiles, wedges


def _front(planes: Array, lines: Array, reach: int, band: int) -> Array:
    steps = np.arange(planes.shape[1])
    places = np.arange(planes.min(), planes.max() + reach * len(steps), band)
    first = places[:, None] - reach * steps
    first, stop = np.clip([first, first + band], *planes)
    return np.stack(np.broadcast_arrays(first, stop, *lines, steps), axis=-1)[first < stop]
