"""The coarse operator ``P.T A P`` on a grid with no periodic axis, as tables of products for the kernel."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._support import parallel
from ..._support.arrays import Array
from ...operators.packed import in_3d
from ...operators.stencil import Offset, Stencil, opposite
from .coarsening import coarse_box, reach, stride

_STAGGER = 72  # Entries between diagonals, so that they do not all start in the same sets of the cache.


class _Tables(NamedTuple):
    """A spot is the number of a fine offset from a coarse node, and each offset takes three columns."""

    outward: Array  # Rows of: a weight of P, a term of A, the spot that they lead to, and the weight's offset.
    back: Array  # Rows of: a weight of P, a coarse diagonal, the spot that they start from, and the diagonal's offset.
    spots: int


def galerkin_product(A: Stencil, weights: Array, coarsened: tuple[bool, ...]) -> Stencil:
    """``weights`` are those of `interpolation`. Of a symmetric pair of diagonals only one is computed and stored."""
    from ...kernels.multigrid import galerkin
    from ...kernels.stencil import DK

    box = coarse_box(A.box, coarsened)
    size = math.prod(box)
    offsets = list(itertools.product(*reach(tuple(n > 1 for n in box))))
    if A.is_symmetric:
        offsets = [offset for offset in offsets if offset >= A.centre]

    # Zeros come before each diagonal, as far as its mirror image reaches back.
    distances = [_flat_distance(offset, box) for offset in offsets]
    ends = np.cumsum(np.abs(distances) + _STAGGER + size)
    starts = ends - size
    out = np.zeros(ends[-1])

    _, terms, _ = A.packed.arrays
    fine_offsets = tuple(map(tuple, terms[:, : DK + 1].tolist()))
    tables = _tables(in_3d(coarsened, False), fine_offsets, tuple(in_3d(offset, 0) for offset in offsets))
    outward = tables.outward.copy()
    back = tables.back.copy()
    outward[:, 0] *= size
    back[:, 0] *= size
    back[:, 1] = starts[back[:, 1]]
    strides = np.array(in_3d(tuple(map(stride, coarsened)), 1))
    arguments = (weights.reshape(-1), A.packed.arrays, strides, outward, back, tables.spots, out)
    parallel.run(galerkin, size // box[-1], size * len(outward) // A.ndim**2, *arguments)

    diagonals = {}
    for offset, start, distance in zip(offsets, starts, distances, strict=True):
        diagonals[offset] = out[start : start + size].reshape(box)
        if A.is_symmetric:  # Where this wraps round a line, it meets weights that point out of the box, which are 0.
            diagonals[opposite(offset)] = out[start - distance : start - distance + size].reshape(box)
    return Stencil(box, diagonals, A.periodic)


def _flat_distance(offset: Offset, box: tuple[int, ...]) -> int:
    return sum(o * math.prod(box[d + 1 :]) for d, o in enumerate(offset))


@functools.cache
def _tables(
    coarsened: tuple[bool, ...], fine_offsets: tuple[Offset, ...], coarse_offsets: tuple[Offset, ...]
) -> _Tables:
    shares = np.array(list(itertools.product(*reach(coarsened))))
    strides = np.array([stride(is_coarsened) for is_coarsened in coarsened])
    reached = {tuple(share + offset) for share in shares for offset in fine_offsets}

    spots: dict[Offset, int] = {}
    back = []
    for diagonal, offset in enumerate(coarse_offsets):
        for weight, share in enumerate(shares):
            place = tuple(strides * offset + share)
            if place in reached:
                back.append([weight, diagonal, spots.setdefault(place, len(spots)), *offset])

    outward = []
    for weight, share in enumerate(shares):
        for term, offset in enumerate(fine_offsets):
            place = tuple(share + offset)
            if place in spots:
                outward.append([weight, term, spots[place], *share])
    return _Tables(np.array(outward), np.array(back), len(spots))
