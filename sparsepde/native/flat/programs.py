"""Stages of assignments, run so that the result is that of each stage in turn on the whole of its arrays.

A front moves along the arrays, and each stage follows it as closely as the offsets of its operands allow, while the
data are still in the cache. Each thread takes slabs in that way, and the seams between them are done afterwards.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..._support import parallel
from ..._support.arrays import Array
from .. import BYTES
from .loops import driver, loops_for, shape_of
from .operands import LANES, TYPES, Assignment, Kind, Operand, operands_in

Stage: TypeAlias = Sequence[Assignment]  # None of them reads what the stage writes, but at its own place.

_PIECE = 4096  # Places that a stage does before the next takes over.
_LOCAL_PLACES = _PIECE + LANES  # So that the locals do not all start in the same sets of the cache.
_SEAMS_IN_TWO_SLABS = 3  # With less room, the seam is too much of the work.
_MANY_SLABS = (16, 8, 4)
_SEAMS_IN_A_SLAB = 16  # Of those.
_OPERANDS_PER_NODE = 10  # To read so many costs as much as the node in which `parallel` counts work.


class Program:
    """It holds no size and no address, so it serves every grid with ``ndim`` axes. ``keys`` is by kind."""

    def __init__(self, stages: Sequence[Stage], ndim: int) -> None:
        shapes, by_loop = zip(*(shape_of(assignment) for stage in stages for assignment in stage), strict=True)
        operands = list(itertools.chain(*by_loop))
        self.keys = {kind: sorted({each.key for each in operands if each.kind is kind}) for kind in Kind}
        numbers = {key: number for number, key in enumerate(itertools.chain(*self.keys.values()))}
        self.key_numbers = np.array([numbers[operand.key] for operand in operands])
        self.offsets = np.array([operand.offset or (0,) * ndim for operand in operands])
        self.first_operands = np.cumsum([0, *map(len, by_loop[:-1])])
        self.functions = np.array(loops_for(shapes))
        self.lags, self.leads = np.repeat(_distances(stages, ndim), list(map(len, stages)), axis=1)


def _distances(stages: Sequence[Stage], ndim: int) -> Array:
    """By stage and axis: how far it keeps from the upper end of a slab, and how far from the lower one.

    A place is read only once it is written, and written only once all earlier stages have read it.
    """
    nothing = np.zeros((2, ndim), int)
    written: dict[str, Array] = defaultdict(lambda: nothing)
    read: dict[str, Array] = defaultdict(lambda: nothing)
    distances = []
    for stage in stages:
        targets = _arrays_among([assignment.target.value for assignment in stage])
        sources = _arrays_among([operand for assignment in stage for operand in operands_in(assignment.formula)])
        bounds = [written[each.key] + _reach(each) for each in sources if each.key in written]
        bounds += [known[each.key] for each in targets for known in (written, read)]
        distance = np.max([nothing, *bounds], axis=0)
        for each in sources:
            read[each.key] = np.maximum(read[each.key], distance + _reach(each)[::-1])
        written |= {each.key: distance for each in targets}
        distances.append(distance)
    return np.stack(distances, axis=1)


def _reach(operand: Operand) -> Array:
    """By axis: how far up, and how far down."""
    return np.outer([1, -1], operand.offset).clip(0)


def _arrays_among(operands: list[Operand]) -> list[Operand]:
    return [operand for operand in dict.fromkeys(operands) if operand.kind in TYPES]


class Run:
    """A program on the places from 0 to ``length``, a multiple of `LANES`, of some arrays.

    Each array starts at its place 0, and there must be memory around it as far as the offsets reach.
    """

    def __init__(self, program: Program, arrays: Mapping[str, Array], strides: Sequence[int], length: int) -> None:
        self._keys = keys = program.keys
        self._arrays = [arrays[key] for kind in TYPES for key in keys[kind]]  # So that they stay alive.
        self._numbers = np.zeros(len(keys[Kind.NUMBER]))
        self._sum_places = LANES * len(keys[Kind.SUM])
        self._addresses = self._addresses_of(program, strides)
        self._work = length * len(self._addresses) // _OPERANDS_PER_NODE

        whole_vectors = -(-np.array(strides) // LANES) * LANES
        lags = program.lags @ whole_vectors
        leads = program.leads @ whole_vectors
        slabs = _slab_count(length / max(int((lags + leads).max()), _PIECE))
        cuts = LANES * (length // LANES * np.arange(1, slabs)[:, None] // slabs)
        # A row for each slab, and then for each seam.
        firsts = np.vstack([np.zeros_like(leads), cuts + leads, cuts - lags])
        stops = np.vstack([cuts - lags, np.full_like(lags, length), cuts + leads])
        operands = self._addresses.ctypes.data + BYTES * program.first_operands
        self._tables = np.stack(np.broadcast_arrays(program.functions, operands, lags, firsts, stops), axis=-1)
        self._workspaces = np.empty((len(firsts), self._sum_places + _LOCAL_PLACES * len(keys[Kind.LOCAL])))
        fronts = ((firsts + lags).min(axis=1), (stops + lags).max(axis=1), _PIECE)
        arguments = (_row_addresses(self._tables), len(lags), *fronts, _row_addresses(self._workspaces))
        jobs = np.column_stack(np.broadcast_arrays(*arguments)).tolist()
        self._slabs = jobs[:slabs]
        self._seams = jobs[slabs:]
        self._work_in_seams = self._work * int((stops - firsts)[slabs:].sum()) // (length * len(lags))

    def _addresses_of(self, program: Program, strides: Sequence[int]) -> Array:
        """Of each operand of each loop. A workspace has the sums, and then the locals."""
        counts = {kind: np.arange(len(keys)) for kind, keys in self._keys.items()}
        starts = [
            np.array([array.ctypes.data for array in self._arrays]),
            BYTES * (self._sum_places + _LOCAL_PLACES * counts[Kind.LOCAL]),
            self._numbers.ctypes.data + BYTES * counts[Kind.NUMBER],
            BYTES * LANES * counts[Kind.SUM],
        ]
        first = np.concatenate(starts)
        itemsizes = np.zeros_like(first)
        itemsizes[: len(self._arrays)] = [array.itemsize for array in self._arrays]
        return first[program.key_numbers] + itemsizes[program.key_numbers] * (program.offsets @ strides)

    def __call__(self, **numbers: float) -> dict[str, float]:
        """With a value for each of its numbers. It gives its sums."""
        self._numbers[:] = [numbers[key] for key in self._keys[Kind.NUMBER]]
        sums = self._workspaces[:, : self._sum_places]
        sums.fill(0)
        parallel.evenly(self._drive, len(self._slabs), self._work, self._slabs)
        parallel.evenly(self._drive, len(self._seams), self._work_in_seams, self._seams)
        totals = sums.sum(axis=0).reshape(-1, LANES).sum(axis=1)
        return dict(zip(self._keys[Kind.SUM], totals.tolist(), strict=True))

    def _drive(self, first: int, last: int, jobs: list[list[int]]) -> None:
        """A method, so that a thread keeps the arrays alive even if Ctrl-C has stopped its caller."""
        for job in jobs[first:last]:
            driver()(*job)


def _row_addresses(table: Array) -> Array:
    return table.ctypes.data + table.strides[0] * np.arange(len(table))


def _slab_count(seams: float) -> int:
    """For arrays that are as long as so many seams. It does not depend on the threads, so no sum does."""
    if seams < _SEAMS_IN_TWO_SLABS:
        return 1
    return next((count for count in _MANY_SLABS if seams >= count * _SEAMS_IN_A_SLAB), 2)
