"""VTK and CSV files hold the body as it is."""

import math
from collections import Counter

import meshio
import numpy as np
import pytest
from true_shapes import RING, RING_AREA, beyond_the_ring, ring_in_time, shaped, with_angle
from vtk_checks import read_pieces

import sparsepde as spd

TURN = (0, 2 * math.pi)
SIMPLICES = {
    "triangle": [(0, 1, 2)],
    "quad": [(0, 1, 2), (0, 2, 3)],
    "tetra": [(0, 1, 2, 3)],
    "pyramid": [(0, 1, 2, 4), (0, 2, 3, 4)],
    "hexahedron": [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
}


def written(solution, path):
    solution.save(path)
    (mesh,) = read_pieces(path)
    assert len(np.unique(np.concatenate([block.data.ravel() for block in mesh.cells]))) == len(mesh.points)
    return mesh


def measure(mesh, directions):
    """The area or volume of the cells, no part of which may be flat or inside out."""
    total = 0
    for block in mesh.cells:
        corners = mesh.points[:, directions][block.data[:, SIMPLICES[block.type]]]
        sizes = np.linalg.det(corners[:, :, 1:] - corners[:, :, :1]) / math.factorial(len(directions))
        assert sizes.min() > 1e-14
        total += sizes.sum()
    return total


def rim(mesh):
    """The points of the sides that only one cell of a flat mesh has."""
    cells = [cell for block in mesh.cells for cell in block.data]
    sides = Counter(frozenset(side) for cell in cells for side in zip(cell, np.roll(cell, 1), strict=True))
    return mesh.points[[point for side, count in sides.items() if count == 1 for point in side]]


@pytest.mark.parametrize("extension", ["vtu", "vtk", "pvtu"])
def test_a_ring_is_round_and_has_no_cracks(extension, tmp_path):
    mesh = written(shaped(RING, 24), tmp_path / f"u.{extension}")
    x, y, _ = mesh.points.T
    assert measure(mesh, [0, 1]) == pytest.approx(RING_AREA, rel=1e-3)
    assert np.abs(beyond_the_ring(*rim(mesh).T[:2])).max() < 2e-3
    assert mesh.point_data["u"].ravel() == pytest.approx(1 + x + 2 * y, abs=1e-6)


@pytest.mark.parametrize(
    ("inside", "area"),
    [("x <= 0 or y <= 0", 3), ("x <= 0 or y >= 0", 3), ("x < 0 or y < 0", 3), ("x + y <= 0.5", 2.875)],
)
def test_an_edge_through_nodes_leaves_no_slivers_and_fills_no_notch(inside, area, tmp_path):
    mesh = written(shaped(inside, 8), tmp_path / "u.vtu")
    assert measure(mesh, [0, 1]) == pytest.approx(area)


def test_a_hole_whose_edge_meets_nodes_leaves_no_flat_cells(tmp_path):
    mesh = written(shaped("(x - 0.4)^2 + y^2 > 0.25", 20), tmp_path / "u.vtu")
    assert measure(mesh, [0, 1]) == pytest.approx(4 - math.pi / 4, rel=2e-3)


def test_a_ball_on_axes_in_any_order(tmp_path):
    mesh = written(shaped("x^2 + y^2 + z^2 <= 0.81", 10, axes="yxz"), tmp_path / "u.vtu")
    x, y, _ = mesh.points.T
    assert measure(mesh, [0, 1, 2]) == pytest.approx(4 / 3 * math.pi * 0.9**3, rel=0.02)
    assert np.linalg.norm(mesh.points, axis=1).max() < 0.91
    errors = np.abs(mesh.point_data["u"] - (1 + x + 2 * y))
    assert errors[np.linalg.norm(mesh.points, axis=1) < 0.88].max() < 1e-12
    assert errors.max() < 0.2**2 / 100  # Beyond the edge the field is fitted, to far less than h^2.


def test_every_array_reaches_the_edge(tmp_path):
    mesh = written(ring_in_time(), tmp_path / "u.vtu")
    x, y, _ = mesh.points.T
    assert mesh.point_data["a_at_0.5_imag"] == pytest.approx(x + 0.5, abs=1e-6)
    assert mesh.point_data["b_real"] == pytest.approx(y - 1, abs=1e-6)
    assert all(np.isfinite(values).all() for values in mesh.point_data.values())


@pytest.mark.parametrize(
    ("geometry", "r", "angle", "periodic", "directions", "points"),
    [
        ("polar", (0, 1), TURN, True, [0, 1], 1 + 4 * 24),
        ("polar", (0.5, 1), TURN, True, [0, 1], 5 * 24),
        ("polar", (0, 1), TURN, False, [0, 1], 1 + 4 * 25),  # A disc with a slit.
        ("polar", (0.5, 1), (1, 2), True, [0, 1], 5 * 25),
        ("spherical", (0, 1), (0, math.pi), False, [0, 2], 1 + 4 * 25),
        ("cylindrical", (0, 1), TURN, True, [0, 1, 2], 3 * (1 + 4 * 24)),
    ],
)
def test_an_angle_goes_round(geometry, r, angle, periodic, directions, points, tmp_path):
    mesh = written(with_angle(geometry, r, angle, periodic), tmp_path / "u.vtu")
    size = 24 * math.sin(np.ptp(angle) / 24) * (r[1] ** 2 - r[0] ** 2) / 2
    if geometry == "cylindrical":
        size *= 2
    assert len(mesh.points) == points
    assert measure(mesh, directions) == pytest.approx(size)
    assert mesh.point_data["u"] == pytest.approx(mesh.points @ [1, 2, 3])


def test_a_solved_disc_has_no_seam(tmp_path):
    boundary = {"r_max": "u = 1", "θ": "periodic"}
    disc = spd.parse(equation="laplace(u) = 4", geometry="polar", domain={"r": (0, 1), "θ": TURN}, boundary=boundary)
    spd.solve(disc, n=8).save(tmp_path / "u.vtk")
    assert np.linalg.norm(rim(meshio.read(tmp_path / "u.vtk")), axis=1) == pytest.approx(1)


def test_csv_has_the_nodes_of_the_body(tmp_path):
    solution = ring_in_time()
    solution.save(tmp_path / "u.csv")
    table = np.genfromtxt(tmp_path / "u.csv", delimiter=",", names=True)
    assert len(table) == 3 * (beyond_the_ring(*solution.grid.mesh()) <= 0).sum()
    assert table["b_real"] == pytest.approx(table["y"] - table["t"], abs=1e-6)
