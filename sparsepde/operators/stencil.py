"""The structured operator: a sparse matrix kept as its diagonals on a box of nodes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

from .._support import parallel, warmup
from .._support.arrays import Array, Index, compact, cut, layer, scaled
from .._support.threaded import in_threads, slab_by_slab
from .base import Operator
from .packed import Packed
from .structure import Structure

Offset: TypeAlias = tuple[int, ...]
_BANDED_FROM = 1000  # Nodes. On fewer, building SciPy's banded form costs more than many products.
_INT32_LIMIT = 2**31  # Smaller matrices get 32-bit indices.
_NO_COLUMN = -1
_BANDED_NANOSECONDS = 6  # For each node, in a product without a kernel.


def step(axis: int, distance: int, ndim: int) -> Offset:
    """The offset that goes ``distance`` nodes along one axis."""
    offset = [0] * ndim
    offset[axis] = distance
    return tuple(offset)


def opposite(offset: Offset) -> Offset:
    return tuple(-o for o in offset)


def moved(place: Offset, offset: Offset) -> Offset:
    return tuple(a + b for a, b in zip(place, offset, strict=True))


class Stencil(Operator):
    """``(A u)[i] = sum(diagonals[o][i] * u[i + o] for o in diagonals)``.

    Each diagonal is a compact array, so the Kronecker product of 1D bands is their broadcast product and
    costs no memory until it varies. Weights that point out of the box wrap on a periodic axis. Otherwise they
    are no part of the matrix, but they are kept: they couple the rows to Dirichlet nodes or to the next slab.

    Parameters
    ----------
    box : tuple of int
        Nodes along each axis.
    diagonals : dict
        Offsets mapped to arrays that broadcast to ``box``.
    periodic : tuple of bool
        Whether each axis wraps.
    active : ndarray of bool, optional
        The nodes that are unknowns, if not all. Vectors hold only these, in C order.
    """

    structure: Structure | None = None

    def __init__(
        self,
        box: Sequence[int],
        diagonals: Mapping[Offset, Array],
        periodic: Sequence[bool],
        active: Array | None = None,
    ) -> None:
        self.box = tuple(box)
        self.periodic = tuple(periodic)
        self.active = active
        self.ndim = len(self.box)
        self.centre: Offset = (0,) * self.ndim
        self.diagonals = {self.centre: np.zeros((1,) * self.ndim), **diagonals}
        if active is None:
            self.size = math.prod(self.box)
        else:
            self.size = int(np.count_nonzero(active))
        self.is_complex = any(values.dtype.kind == "c" for values in self.diagonals.values())
        self._compiled = self.size >= parallel.LARGE
        self._is_reused = False
        self._has_multiplied = False

    @property
    def reach(self) -> tuple[int, ...]:
        """For each axis, the largest distance in nodes from a row to one of its weights."""
        distances_by_axis = zip(*self.diagonals, strict=True)
        return tuple(max(map(abs, distances)) for distances in distances_by_axis)

    def like(self, diagonals: Mapping[Offset, Array]) -> "Stencil":
        """Other diagonals on the same nodes."""
        return Stencil(self.box, diagonals, self.periodic, self.active)

    def map(self, function: Callable[[Array], Array]) -> "Stencil":
        """The stencil with ``function`` applied to each diagonal."""
        return self.like({offset: function(values) for offset, values in self.diagonals.items()})

    def __add__(self, other: "Stencil") -> "Stencil":
        diagonals = dict(self.diagonals)
        for offset, values in other.diagonals.items():
            if offset not in diagonals:
                diagonals[offset] = values
            elif values.size > 1 or values.any():
                diagonals[offset] = in_threads(np.add, diagonals[offset], values)
        return self.like(diagonals)

    def times(self, factor: complex | Array) -> "Stencil":
        """Each row multiplied by a number or by its entry of a compact array."""
        return self.map(lambda values: scaled(values, factor))

    def kron(self, other: "Stencil") -> "Stencil":
        """The Kronecker product with a stencil that acts along other axes."""
        diagonals = {}
        for own_offset, own_values in self.diagonals.items():
            for other_offset, other_values in other.diagonals.items():
                diagonals[moved(own_offset, other_offset)] = own_values * other_values
        return self.like(diagonals)

    def on_surroundings(self, values: Array) -> Array:
        """The rows, with all their weights, on values in and around the box.

        On each axis ``values`` has the same margin at both ends, of at least the stencil's `reach`.

        Examples
        --------
        >>> wide = Stencil([3], {(-2,): -np.ones(1), (1,): np.ones(1)}, [False])
        >>> wide.reach
        (2,)
        >>> wide.on_surroundings(np.arange(7) ** 2)
        array([ 9., 15., 21.])
        """
        total = np.zeros(self.box, np.result_type(values, self.dtype))
        for offset, weights in self.diagonals.items():
            total += weights * self.neighbours(values, offset)
        return total

    def neighbours(self, values: Array, offset: Offset) -> Array:
        """Of values in and around the box, the one at ``offset`` from each row."""
        return values[self._window(self._margins(values), offset)]

    def _margins(self, surroundings: Array) -> list[int]:
        """By how many nodes an array reaches beyond each end of each axis of the box."""
        return [(padded - n) // 2 for padded, n in zip(surroundings.shape, self.box, strict=True)]

    def _window(self, margins: list[int], offset: Offset) -> Index:
        """Where the box lies, moved by ``offset``, in an array with those margins."""
        window = []
        for margin, distance, n in zip(margins, offset, self.box, strict=True):
            start = margin + distance
            window.append(slice(start, start + n))
        return tuple(window)

    def plus_diagonal(self, values: complex | Array) -> "Stencil":
        result = self.like({**self.diagonals, self.centre: self.diagonals[self.centre] + values})
        if self.structure is not None:
            result.structure = self.structure.plus_diagonal(values)
        return result

    def magnitudes(self, x: Array) -> Array:
        return self.from_box(self._sums_of_products(self.to_box(x), np.abs, float))

    def _sums_of_products(self, nodes: Array, of_each: Callable[[Array], Array], dtype: DTypeLike) -> Array:
        """For each row, on the box: a function of each of its products, added up."""
        total = np.zeros(self.box, dtype)
        blocks = self._blocks

        def add_up(slab: slice) -> None:
            for values, rows, columns in blocks:
                first, stop = (max(end - rows[0].start, 0) for end in (slab.start, slab.stop))
                part = layer(0, slice(first, stop), self.ndim)
                total[rows][part] += of_each(cut(values, part) * nodes[columns][part])

        slab_by_slab(add_up, self.box)
        return total

    def to_box(self, vector: Array) -> Array:
        """A vector of the unknowns in the shape of the box, with 0 at the other nodes."""
        if self.active is None:
            return vector.reshape(self.box)
        values = np.zeros(self.box, vector.dtype)
        values[self.active] = vector
        return values

    def from_box(self, values: Array) -> Array:
        """The vector of the unknowns, from an array that broadcasts to the box."""
        if values.shape != self.box:
            values = np.broadcast_to(values, self.box).copy()
        if self.active is None:
            return values.reshape(-1)
        return values[self.active]

    def overlaps(self, offset: Offset) -> Iterator[tuple[Index, Index]]:
        """Blocks of rows, each with the block of columns that ``offset`` takes them to."""
        per_axis = map(_overlaps_on_axis, offset, self.box, self.periodic)
        for blocks in itertools.product(*per_axis):
            rows, columns = zip(*blocks, strict=True)
            yield rows, columns

    @cached_property
    def _blocks(self) -> list[tuple[Array, Index, Index]]:
        """The matrix as ``(weights, rows, columns)``: each weight couples a row to the column in the same place."""
        blocks = []
        for offset, values in self.diagonals.items():
            for rows, columns in self.overlaps(offset):
                blocks.append((cut(values, rows), rows, columns))
        return blocks

    def diagonal(self) -> Array:
        if min(self.box) > max(self.reach):  # No other diagonal wraps round to it.
            return self.from_box(self.diagonals[self.centre].astype(self.dtype))
        total = np.zeros(self.box, self.dtype)
        for values, rows, columns in self._blocks:
            if rows == columns:
                total[rows] += values
        return self.from_box(total)

    def _diagonal_range(self) -> tuple[float, float]:
        """From the compact array where that is the diagonal, which saves a pass over a large grid."""
        values = self.diagonals[self.centre]
        if self.active is None and min(self.box) > 1 and not self.is_complex:
            lowest = values.min()
            if lowest > 0:
                return lowest, values.max()
        return super()._diagonal_range()

    @cached_property
    def is_symmetric(self) -> bool:
        for offset, values in self.diagonals.items():
            mirror = self.diagonals.get(opposite(offset))
            for rows, columns in self.overlaps(offset):
                if mirror is None:
                    if cut(values, rows).any():
                        return False
                elif offset > self.centre and not _are_equal(cut(values, rows), cut(mirror, columns)):
                    return False
        return True

    @cached_property
    def is_hermitian(self) -> bool:
        return self.is_symmetric and not self.is_complex

    def transpose(self) -> "Stencil":
        diagonals = {}
        for offset, values in self.diagonals.items():
            moved = np.zeros(self.box, values.dtype)
            for rows, columns in self.overlaps(offset):
                moved[columns] = cut(values, rows)
            diagonals[opposite(offset)] = moved
        return self.like(diagonals)

    def filled(self) -> "Stencil":
        """The operator on the whole box: a node that is no unknown gets a row of its own, coupled to none."""
        if self.active is None:
            return self
        diagonals = {}
        for offset, values in self.diagonals.items():
            coupled = np.zeros(self.box, bool)
            for rows, columns in self.overlaps(offset):
                coupled[rows] = self.active[rows] & self.active[columns]
            diagonals[offset] = values * coupled
        typical_entry = np.abs(self.diagonal()).mean()
        if typical_entry == 0:
            typical_entry = 1
        diagonals[self.centre][~self.active] = typical_entry
        return Stencil(self.box, diagonals, self.periodic)

    def without_trivial_wraps(self) -> "Stencil":
        """A periodic axis with a single node couples that node to itself; fold such weights in."""
        trivial_axes = [d for d, n in enumerate(self.box) if n == 1 and self.periodic[d]]
        if not trivial_axes:
            return self
        diagonals: dict[Offset, Array] = {}
        for offset, values in self.diagonals.items():
            folded = _without_axes(offset, trivial_axes)
            diagonals[folded] = diagonals.get(folded, 0) + values
        periodic = [wraps and n != 1 for n, wraps in zip(self.box, self.periodic, strict=True)]
        return Stencil(self.box, diagonals, periodic, self.active)

    def compacted(self) -> "Stencil":
        return self.map(compact)

    @cached_property
    def packed(self) -> Packed:
        return Packed(self.box, self.diagonals, self.periodic, self.is_symmetric)

    def reused(self) -> "Stencil":
        """Say that many products will follow, so that a kernel pays at a smaller size."""
        self._compiled = self.size >= parallel.SMALL
        self._is_reused = True
        return self

    @property
    def uses_kernels(self) -> bool:
        return self._compiled and not self.is_complex

    def apply(self, x: Array, scale: float = 1.0, add: Array | None = None, out: Array | None = None) -> Array:
        if self.active is None:
            return self._apply_on_box(x, scale, add, out)
        product = self._apply_on_box(self.to_box(x).reshape(-1), scale, None, None)
        product = product[self.active.reshape(-1)]
        if add is None:
            return np.add(product, 0, out=out)
        return np.add(product, add, out=out)

    def _residual(self, x: Array, b: Array, out: Array | None = None) -> Array:
        """A solver with its own form of the matrix may need just one, which does not repay packing the diagonals."""
        if self._has_multiplied or self.size < parallel.LARGE or self.ranks.size > 1:
            return super()._residual(x, b, out)
        self._has_multiplied = True
        return np.subtract(b, self.from_box(self._by_slices(self.to_box(x)).reshape(self.box)), out=out)

    def _apply_on_box(self, x: Array, scale: float, add: Array | None, out: Array | None) -> Array:
        self._has_multiplied = True
        suits_kernel = self.uses_kernels and _are_real(x, add)
        if suits_kernel and not self._spares_kernels():
            return self.packed.apply(x, scale, add, out)
        if suits_kernel or _BANDED_FROM <= x.size < parallel.LARGE:
            total = self._banded @ x
        else:
            total = self._by_slices(x)
        if scale != 1:
            total *= scale
        if add is not None:
            return np.add(total, add, out=out)
        if out is not None:
            return np.add(total, 0, out=out)
        return total

    def _spares_kernels(self) -> bool:
        return not self._is_reused and warmup.spares_a_pass(self.size, _BANDED_NANOSECONDS)

    def _by_slices(self, x: Array) -> Array:
        return self._sums_of_products(x.reshape(self.box), np.asarray, np.result_type(x, self.dtype)).reshape(-1)

    @cached_property
    def _banded(self) -> sp.dia_array:
        """On the whole box, for products that do not go through a kernel."""
        bands: dict[int, Array] = defaultdict(lambda: np.zeros(self.box, self.dtype))
        for values, rows, columns in self._blocks:
            distance = self._first_node(columns) - self._first_node(rows)
            bands[distance][columns] += values
        size = math.prod(self.box)
        data = np.reshape(list(bands.values()), (-1, size))
        return sp.dia_array((data, list(bands)), shape=(size, size))

    def _first_node(self, block: Index) -> int:
        """The place of a block's first node in the flattened box."""
        return int(np.ravel_multi_index([part.start for part in block], self.box))

    def tocsr(self) -> sp.csr_array:
        return self._csr

    @cached_property
    def _csr(self) -> sp.csr_array:
        # Counted from 1 at first, so that the 0 of a node that is no unknown becomes _NO_COLUMN.
        numbers = self.to_box(np.arange(1, self.size + 1)) - 1
        return self.rows_to_csr(self.padded_numbers(numbers, self.reach), self.size)

    def padded_numbers(self, numbers: Array, reach: Sequence[int]) -> Array:
        """Column numbers, continued by ``reach[d]`` nodes beyond each end of each axis."""
        if self.size == 0:
            return numbers
        for axis, periodic in enumerate(self.periodic):
            widths = [(0, 0)] * self.ndim
            widths[axis] = (reach[axis], reach[axis])
            if periodic:
                numbers = np.pad(numbers, widths, "wrap")
            else:
                numbers = np.pad(numbers, widths, constant_values=_NO_COLUMN)
        return numbers

    def rows_to_csr(self, numbers: Array, columns: int) -> sp.csr_array:
        """The rows as CSR. ``numbers`` gives the column of each node in and around the box, or -1 for none."""
        if self.size == 0:
            return sp.csr_array((0, columns), dtype=self.dtype)
        offsets = sorted(self.diagonals)
        largest_index = max(self.size * len(offsets), columns)
        index_type = np.int32 if largest_index < _INT32_LIMIT else np.int64
        indices = np.empty((self.size, len(offsets)), index_type)
        data = np.empty(indices.shape, self.dtype)
        margins = self._margins(numbers)
        for place, offset in enumerate(offsets):
            indices[:, place] = self.from_box(numbers[self._window(margins, offset)])
            data[:, place] = self.from_box(self.diagonals[offset])
        return _table_to_csr(data, indices, columns)

    def __repr__(self) -> str:
        return f"Stencil(box={self.box}, {len(self.diagonals)} diagonals, {self.size} unknowns)"


def _overlaps_on_axis(distance: int, n: int, periodic: bool) -> list[tuple[slice, slice]]:
    """Runs of rows on an axis of ``n`` nodes, each with the columns that lie ``distance`` further on."""
    shifts = [distance]
    if periodic:
        shifts = [distance % n, distance % n - n]  # The second is for the rows that wrap.
    overlaps = []
    for shift in shifts:
        if 0 <= shift < n:
            overlaps.append((slice(0, n - shift), slice(shift, n)))
        elif -n < shift < 0:
            overlaps.append((slice(-shift, n), slice(0, n + shift)))
    return overlaps


def _without_axes(offset: Offset, axes: list[int]) -> Offset:
    distances = list(offset)
    for axis in axes:
        distances[axis] = 0
    return tuple(distances)


def _are_equal(first: Array, second: Array) -> bool:
    """Two diagonals are often views of the same faces."""
    return first.__array_interface__ == second.__array_interface__ or bool((first == second).all())


def _are_real(x: Array, add: Array | None) -> bool:
    return x.dtype.kind != "c" and (add is None or add.dtype.kind != "c")


def _table_to_csr(data: Array, indices: Array, columns: int) -> sp.csr_array:
    """CSR from the same number of entries for each row, less those that are zero or have no column."""
    stored = (indices >= 0) & (data != 0)
    starts = np.concatenate([[0], stored.sum(axis=1).cumsum()]).astype(indices.dtype)
    matrix = sp.csr_array((data[stored], indices[stored], starts), shape=(len(data), columns))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
