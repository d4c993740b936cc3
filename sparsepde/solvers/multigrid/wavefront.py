"""An order of the lines in which several stages of a sweep share one pass over memory.

A stage, such as the solve of one colour, reads what the stages before it have left in its own plane and the two beside
it. So each stage may follow one plane behind the last, while the data are still in the cache. Each thread takes a slab
of planes in that way, and the seams between the slabs are done afterwards. The result is that of whole stages in turn.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array

_BAND_NODES = 8192  # About as many as a stage does before the next takes over. Their data fit in the cache.


class Wavefront(NamedTuple):
    """``groups`` has a row for each group of lines: its stage, then its lines.

    Slab ``s`` has the rows from ``starts[s]`` to ``starts[s + 1]``. The seams count as one more slab, after the others.
    """

    groups: Array
    starts: Array


def wavefront(stages: list[Array], box: tuple[int, ...], slabs: int) -> Wavefront:
    """Each of ``stages`` lists its lines in rising order. Planes lie across the first axis."""
    lines = np.concatenate(stages)
    stage = np.repeat(np.arange(len(stages)), [len(each) for each in stages])
    plane = lines // math.prod(box[1:-1])
    slab = _slab_of(plane - stage, box, slabs)
    band = (plane + stage) // _planes_in_band(box)

    is_in_seam = slab != _slab_of(plane + stage, box, slabs)
    slab[is_in_seam] = slabs
    band[is_in_seam] = 0

    run = (slab * (band.max() + 1) + band) * len(stages) + stage
    order = np.argsort(run, kind="stable")
    members = order[_grouped(run[order])]
    leaders = members[:, 0]
    groups = np.column_stack([stage[leaders], lines[members]])
    return Wavefront(groups, starts=np.searchsorted(slab[leaders], np.arange(slabs + 2)))


def _slab_of(plane: Array, box: tuple[int, ...], slabs: int) -> Array:
    """A plane outside the box is in none of them, so its ends are seams too, as a periodic axis needs."""
    return plane * slabs // box[0]


def _planes_in_band(box: tuple[int, ...]) -> int:
    from ...kernels.lines import GROUP

    planes = math.ceil(_BAND_NODES / math.prod(box[1:]))
    if math.prod(box[1:-1]) >= 2 * GROUP:
        return planes
    return 2 * GROUP * math.ceil(planes / (2 * GROUP))  # So that every other plane makes whole groups.


def _grouped(runs: Array) -> Array:
    """The places in a sorted array, in rows that each keep to one run of equal values. A short row repeats its last."""
    from ...kernels.lines import GROUP

    run_starts = np.searchsorted(runs, runs, side="left")
    leaders = np.flatnonzero((np.arange(len(runs)) - run_starts) % GROUP == 0)
    run_ends = np.searchsorted(runs, runs[leaders], side="right")
    return np.minimum(leaders[:, None] + np.arange(GROUP), run_ends[:, None] - 1)
