"""A solution of which each rank holds a slab."""

import math
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array
from .._support.files import FilePath, atomic, writable_file
from .._support.memory import require_memory
from ..mesh.grid import Grid
from ..mesh.sites import Sites
from ..plotting.canvas import AxesLike
from ..plotting.fields import FieldOptions
from ..results.fields import Fields
from ..results.files import piece_path, result_extension, vtk_arrays
from ..results.interpolation import NumberOrArray
from ..results.meshing.angle import angle_in
from ..results.solution import Solution
from ..results.vtk import write_piece_index, write_vtk
from .world import world

if TYPE_CHECKING:
    from ..plotting.canvas import Panels

_GATHERED_BYTES = 16  # For each value: a float as it is gathered, and again as the history is stacked.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DistributedSolution(Solution):
    """``u`` and ``history`` hold only the planes ``owned`` of the first axis; ``grid`` is the whole grid.

    Every method is collective: all ranks must call it, and all get the result for the whole field.
    """

    owned: slice

    def _sites(self) -> Sites:
        return Sites.everywhere(self.grid).at_nodes(0, np.arange(self.owned.start, self.owned.stop))

    def _whole(self, values: Array) -> Array:
        size = _GATHERED_BYTES * math.prod(self.grid.shape)
        require_memory("A whole field on each rank", size, "Save the solution as .pvtu, and go on in ParaView.")
        return np.concatenate(world().comm.allgather(values))

    def _largest(self, values: Array) -> float:
        return float(world().largest(values.max()))

    def _integrate(self, values: Array) -> float:
        return world().total(super()._integrate(values))

    def error(self, norm: str = "max", t: float | None = None) -> float:
        with world().together():
            return super().error(norm, t)

    def evaluate(self, formula: str) -> Solution:
        with world().together():
            return super().evaluate(formula)

    def _fluxes(self, unknown: str, t: float | None = None, where: str | None = None) -> dict[str, complex]:
        with world().together():
            return super()._fluxes(unknown, t, where)

    def error_along(self, axis: str, t: float | None = None) -> Array:
        with world().together():
            parts = world().comm.allgather(super().error_along(axis, t))
        if axis == self.grid.names[0]:
            return np.concatenate(parts)
        return np.max(parts, axis=0)

    def _local_coords(self, start: int, stop: int) -> dict[str, Array]:
        """The nodes of each axis by its name, cut to the planes ``start <= plane < stop``."""
        coords = dict(zip(self.grid.names, self.grid.coords, strict=True))
        split_axis = self.grid.names[0]
        coords[split_axis] = coords[split_axis][start:stop]
        return coords

    def at(self, t: float | None = None, **coords: ArrayLike) -> NumberOrArray:
        # Interpolation is linear, so the ranks' parts add up if each takes the others' nodes as zero.
        split_axis = self.grid.names[0]
        x = self.grid.coords[0]
        start = max(self.owned.start - 1, 0)
        stop = min(self.owned.stop + 1, len(x))
        part = self._between_zeros(self.field_at(t), start, stop)
        if split_axis in coords:
            self._bracket(0, np.asarray(coords[split_axis]))  # Refuses points outside the whole domain.
            coords[split_axis] = np.clip(coords[split_axis], x[start], x[stop - 1])
            return world().total(part.at(None, **coords))

        # The split axis is kept whole, and comes after the axes of the points.
        points_shape = np.broadcast_shapes(*map(np.shape, coords.values()))
        place_of_axis = len(points_shape)
        own_planes = range(self.owned.start - start, self.owned.stop - start)
        own = np.take(part.at(None, **coords), own_planes, place_of_axis)
        whole = np.concatenate(world().comm.allgather(own), place_of_axis)
        return cast(NumberOrArray, whole)

    def _between_zeros(self, u: Array, start: int, stop: int) -> Fields:
        """This rank's planes of a field, continued by zeros to the planes ``start <= plane < stop``."""
        widths = [(0, 0)] * u.ndim
        widths[0] = (self.owned.start - start, stop - self.owned.stop)
        grid = Grid.from_coords(**self._local_coords(start, stop))
        return Fields(u=np.pad(u, widths), grid=grid)

    def gather(self) -> Solution | None:
        """The whole solution on rank 0, and None on the others."""
        size = _GATHERED_BYTES * math.prod(self.grid.shape) * (1 + len(self.times))
        require_memory("Gathering the solution", size, "Save it as .pvtu, for which each rank writes its own piece.")
        u = self._gathered(self.u)
        history = [self._gathered(values) for values in self.history]
        if world().rank != 0:
            return None
        shared = {field.name: getattr(self, field.name) for field in fields(Solution)}
        return replace(Solution(**shared), u=u, history=np.reshape(history, (-1, *u.shape)))

    def _gathered(self, values: Array) -> Array:
        """The whole of a field on rank 0, and an empty array on the others."""
        comm = world().comm
        sizes = comm.allgather(values.size)
        own = np.ascontiguousarray(values)
        if comm.rank != 0:
            comm.Gatherv(own, None)
            return np.empty(0)
        whole = np.empty(self.grid.shape)
        comm.Gatherv(own, (whole, sizes))
        return whole

    def plot(self, ax: AxesLike | None = None, **options: Unpack[FieldOptions]) -> "Panels | None":  # type: ignore[override]
        """Gathers, and draws on rank 0. The other ranks get None."""
        whole = self.gather()
        if whole is None:
            return None
        return whole.plot(ax, **options)

    def save(self, path: FilePath) -> None:
        """For ``.pvtu``, each rank writes its own piece. Other formats are gathered, and rank 0 writes them."""
        with world().together():
            writable_file(path)
            if result_extension(path) == ".pvtu":
                self._save_pieces(path)
                return
            whole = self.gather()
            if whole is not None:
                whole.save(path)

    def _save_pieces(self, path: FilePath) -> None:
        # A piece ends with the next rank's first plane, so that no cells are missing between them.
        ranks = world()
        start = self.owned.start
        stop = min(self.owned.stop + 1, self.grid.shape[0])
        arrays = {}
        for name, values in vtk_arrays(self).items():
            own_and_next = ranks.with_neighbours(values, periodic=False)[1:]
            arrays[name] = own_and_next[: stop - start]

        # A rank that holds only the last plane has no cells, and meshio cannot read a piece with none.
        has_cells = stop - start > 1
        if has_cells:
            with atomic(piece_path(path, ranks.rank)) as draft:
                write_vtk(draft, self._local_coords(start, stop), arrays, angle=angle_in(self))
        written = ranks.comm.allgather(has_cells)
        pieces = [piece_path(path, rank) for rank in range(ranks.size) if written[rank]]
        if ranks.rank == 0:
            with atomic(path) as draft:
                write_piece_index(draft, [piece.name for piece in pieces], arrays)
