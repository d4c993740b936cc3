"""VTK files for ParaView, through meshio."""

import html
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np

from .._support.arrays import Array
from .fields import Fields


class _Cell(NamedTuple):
    """meshio's name for a cell, and its corners in VTK's order, as steps from the first along X, Y and Z."""

    kind: str
    corners: Sequence[tuple[int, ...]]


_CELLS = {
    1: _Cell("line", [(0,), (1,)]),
    2: _Cell("quad", [(0, 0), (1, 0), (1, 1), (0, 1)]),
    3: _Cell("hexahedron", [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]),
}
_DIRECTIONS = ("x", "y", "z")  # The axes that have a place of their own among a point's coordinates.
_NOT_IN_LEGACY_NAMES = re.compile(r'[\s"%]')  # A .vtk file spells these as a URL does.


def vtk_arrays(solution: Fields) -> dict[str, Array]:
    """The fields of a solution, by the names that they have in a file."""
    arrays = {}
    for name in solution.names:
        unknown = solution[name]
        arrays[name] = unknown.u
        for t, u in zip(unknown.times, unknown.history, strict=True):
            arrays[f"{name}_at_{t:.12g}"] = u
        if unknown.rate is not None:
            arrays[f"{name}_t"] = unknown.rate
    return arrays


def write_whole_vtk(solution: Fields, path: Path) -> None:
    """Write all of a solution's fields, on its whole grid."""
    coords = dict(zip(solution.grid.names, solution.grid.coords, strict=True))
    write_vtk(path, coords, vtk_arrays(solution))


def write_vtk(path: Path, coords: Mapping[str, Array], arrays: Mapping[str, Array]) -> None:
    """Write arrays on a grid. ``coords`` has each axis's nodes by its name, in the order of the arrays' indices."""
    import meshio

    shape = [len(x) for x in coords.values()]
    directions = _directions(list(coords))
    cell = _CELLS[len(shape)]
    points = _points(list(coords.values()), directions)
    cells = [(cell.kind, _corner_numbers(shape, directions, cell))]
    data = {_spelt_for(path, name): u.flatten() for name, u in _real_arrays(arrays).items()}
    meshio.Mesh(points, cells, point_data=data).write(path)


def write_piece_index(path: Path, pieces: Sequence[str], arrays: Mapping[str, Array]) -> None:
    """Write the ``.pvtu`` file that names the pieces of a parallel data set."""
    root = ElementTree.Element("VTKFile", type="PUnstructuredGrid", version="0.1")
    grid = ElementTree.SubElement(root, "PUnstructuredGrid", GhostLevel="0")

    data = ElementTree.SubElement(grid, "PPointData")
    for name in _real_arrays(arrays):
        ElementTree.SubElement(data, "PDataArray", type="Float64", Name=name)

    points = ElementTree.SubElement(grid, "PPoints")
    ElementTree.SubElement(points, "PDataArray", type="Float64", NumberOfComponents="3")

    for piece in pieces:
        ElementTree.SubElement(grid, "Piece", Source=piece)
    ElementTree.ElementTree(root).write(path, xml_declaration=True, encoding="utf-8")


def _spelt_for(path: Path, name: str) -> str:
    """The name of an array as the file must have it. meshio escapes nothing, and writes XML in the local encoding."""
    if path.suffix.lower() == ".vtk":
        return _NOT_IN_LEGACY_NAMES.sub(lambda match: quote(match[0]), name)
    return html.escape(name).encode("ascii", "xmlcharrefreplace").decode()


def _directions(names: Sequence[str]) -> list[int]:
    """For each axis, 0, 1 or 2 for X, Y or Z. Another axis than x, y and z, such as r, takes the first that is free."""
    free = [direction for direction, name in enumerate(_DIRECTIONS) if name not in names]
    directions = []
    for name in names:
        if name in _DIRECTIONS:
            directions.append(_DIRECTIONS.index(name))
        else:
            directions.append(free.pop(0))
    return directions


def _points(coords: Sequence[Array], directions: Sequence[int]) -> Array:
    """One row for each node. VTK's points have three coordinates in any dimension."""
    count = math.prod(len(x) for x in coords)
    points = np.zeros((count, 3))
    for direction, x in zip(directions, np.meshgrid(*coords, indexing="ij"), strict=True):
        points[:, direction] = x.ravel()
    return points


def _corner_numbers(shape: Sequence[int], directions: Sequence[int], cell: _Cell) -> Array:
    """One row for each cell, with the numbers of the nodes at its corners."""
    numbers = np.arange(math.prod(shape)).reshape(shape)
    numbers = numbers.transpose(np.argsort(directions))  # In the order X, Y, Z, or cells could be inside out.
    columns = []
    for corner in cell.corners:
        of_every_cell = tuple(slice(step, nodes - 1 + step) for step, nodes in zip(corner, numbers.shape, strict=True))
        columns.append(numbers[of_every_cell].ravel())
    return np.column_stack(columns)


def _real_arrays(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The arrays with each complex one as its two parts: VTK has no complex numbers."""
    parts = {}
    for name, u in arrays.items():
        if np.iscomplexobj(u):
            parts[f"{name}_real"] = u.real
            parts[f"{name}_imag"] = u.imag
        else:
            parts[name] = u
    return parts
