"""Operator-dependent interpolation: the share that each coarse node has in the fine nodes around it."""

import itertools
from typing import NamedTuple

import numpy as np

from ..._support import parallel
from ..._support.arrays import Array, cut, layer
from ...operators.stencil import Offset, Stencil
from .coarsening import coarse_box, reach, stride
from .weights import NeighbourWeights

_SLAB_NODES = 250_000  # The fewest fine nodes in a slab, with five diagonals. With more it is as many times fewer.
_PLAIN_DIAGONALS = 5
_FEWEST_PLANES = 16  # The fewest coarse planes in a slab, since the planes at its sides are done twice.


class _Pairing(NamedTuple):
    """Along one axis: some coarse nodes, and the fine nodes at an offset from them, counted among their own kind."""

    coarse: slice
    between: slice


def interpolation(A: Stencil, coarsened: tuple[bool, ...], rough: bool) -> Array:
    """For each offset within `reach`, the share of every coarse node in the fine node there.

    A large grid is done in slabs, whose many temporary arrays then stay in the cache.
    """
    box = coarse_box(A.box, coarsened)
    work = A.size * len(A.diagonals) // _PLAIN_DIAGONALS
    slabs = min(work // _SLAB_NODES, box[0] // _FEWEST_PLANES)
    if slabs <= 1 or A.periodic[0]:
        return _on_one_box(A, coarsened, rough)
    weights = np.empty((3 ** coarsened.count(True), *box))

    def fill(first: int, last: int) -> None:
        for slab in range(first, last):
            begin = slab * box[0] // slabs
            end = (slab + 1) * box[0] // slabs
            weights[:, begin:end] = _on_slab(A, coarsened, rough, begin, end)

    parallel.run(fill, slabs, work)
    return weights


def _on_slab(A: Stencil, coarsened: tuple[bool, ...], rough: bool, begin: int, end: int) -> Array:
    """The weights of the coarse planes from ``begin`` to ``end``. They feel the operator as far as the next one."""
    first_plane = max(begin - 1, 0)
    low = stride(coarsened[0]) * first_plane
    high = min(stride(coarsened[0]) * end + 1, A.box[0])
    planes = layer(0, slice(low, high), A.ndim)
    diagonals = {offset: cut(values, planes) for offset, values in A.diagonals.items()}
    slab = Stencil((high - low, *A.box[1:]), diagonals, A.periodic)
    return _on_one_box(slab, coarsened, rough)[:, begin - first_plane : end - first_plane]


def _on_one_box(A: Stencil, coarsened: tuple[bool, ...], rough: bool) -> Array:
    offsets = list(itertools.product(*reach(coarsened)))
    weights = np.zeros((len(offsets), *coarse_box(A.box, coarsened)))
    around = dict(zip(offsets, weights, strict=True))
    around[A.centre][...] = 1
    rule = NeighbourWeights(A, coarsened, rough)
    # Nodes on the edges of coarse cells come first, then those on faces, then those inside.
    kinds = {_odd_axes(offset) for offset in offsets if any(offset)}
    for odd in sorted(kinds, key=lambda odd: odd.count(True)):
        neighbours = rule.of(odd)
        for offset in offsets:
            if _odd_axes(offset) == odd:
                _spread(A, around, offset, neighbours)
    return weights


def _odd_axes(offset: Offset) -> tuple[bool, ...]:
    """Along which axes the fine node at ``offset`` lies between coarse ones."""
    return tuple(o != 0 for o in offset)


def _spread(A: Stencil, around: dict[Offset, Array], offset: Offset, neighbours: dict[Offset, Array]) -> None:
    """The fine node at ``offset`` takes its share of a coarse node from its neighbours nearer to that node."""
    shares = around[offset]
    pairings = [_pairings(offset[d], A.box[d], shares.shape[d], A.periodic[d]) for d in range(A.ndim)]
    steps_back = [{0, -o} for o in offset]
    for block in itertools.product(*pairings):
        coarse = tuple(pairing.coarse for pairing in block)
        between = tuple(pairing.between for pairing in block)
        for towards in itertools.product(*steps_back):
            if towards not in neighbours:
                continue
            weight = cut(neighbours[towards], between)
            nearer = tuple(np.add(offset, towards))
            if any(nearer):
                shares[coarse] += weight * around[nearer][coarse]
            else:  # That neighbour is the coarse node itself.
                shares[coarse] += weight


def _pairings(o: int, fine_count: int, coarse_count: int, periodic: bool) -> list[_Pairing]:
    """The coarse nodes of one axis that have a fine node at the offset ``o``."""
    if o == 0:
        return [_Pairing(coarse=slice(0, coarse_count), between=slice(None))]
    if o > 0:
        return [_Pairing(coarse=slice(0, fine_count // 2), between=slice(None))]
    pairings = [_Pairing(coarse=slice(1, None), between=slice(0, coarse_count - 1))]
    if periodic and fine_count % 2 == 0:
        pairings.append(_Pairing(coarse=slice(0, 1), between=slice(-1, None)))
    return pairings
