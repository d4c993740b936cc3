"""The volumes, faces and facets of cells that the edge of a body cuts."""

import numpy as np
import pytest

import sparsepde as spd
from sparsepde.mesh.cut.cells import CutCells
from sparsepde.mesh.cut.fits import Known, fitted
from sparsepde.mesh.cut.lattice import Lattice
from sparsepde.mesh.cut.refinement import no_marks


def ball(x):
    return sum((each - 0.03 * d) ** 2 for d, each in enumerate(x)) <= 0.81


def turned_square(x):
    return (np.abs(0.8 * x[0] + 0.6 * x[1]) < 0.7) & (np.abs(0.6 * x[0] - 0.8 * x[1] - 0.02) < 0.5)


def cells(holds, ndim, n):
    grid = spd.Grid(dict.fromkeys("xyz"[:ndim], (-1.1, 1.2)), (n, n + 5, n - 3)[:ndim])
    return CutCells(Lattice(grid, ()), holds, no_marks)


@pytest.mark.parametrize(
    ("holds", "ndim", "volume", "area"),
    [
        (ball, 2, np.pi * 0.81, np.pi * 1.8),
        (turned_square, 2, 1.4, 4.8),
        (ball, 3, 4 / 3 * np.pi * 0.729, 4 * np.pi * 0.81),
    ],
)
@pytest.mark.parametrize("n", [16, 40])
def test_volume_and_area_are_right_to_second_order(holds, ndim, volume, area, n):
    cut = cells(holds, ndim, n)
    sizes = cut.lattice.cell_sizes(np.arange(cut.lattice.size)).prod(axis=0)
    assert cut.volumes.ravel() @ sizes == pytest.approx(volume, rel=3 / n**2)
    assert cut.facets.areas.sum() == pytest.approx(area, rel=3 / n**2)


@pytest.mark.parametrize(("holds", "ndim"), [(ball, 2), (turned_square, 2), (ball, 3)])
def test_the_faces_and_the_facets_of_each_cell_close(holds, ndim):
    cut = cells(holds, ndim, 20)
    nodes = np.flatnonzero(cut.is_live)
    sizes = cut.lattice.cell_sizes(nodes)
    below, above = cut.openings_of(nodes).transpose(1, 0, 2)
    for d in range(ndim):
        facets = np.bincount(cut.facets.owners, cut.facets.areas * cut.facets.normals[d], cut.lattice.size)[nodes]
        gaps = above[d] - below[d] + facets * sizes[d] / sizes.prod(axis=0)
        assert np.abs(gaps).max() < 0.02  # The share of a face that is left out with a crumb.
        assert np.median(np.abs(gaps[facets != 0])) < 1e-9


def test_facets_lie_on_the_edge_and_face_outward():
    facets = cells(ball, 2, 30).facets
    radii = facets.points - [[0], [0.03]]
    assert np.linalg.norm(radii, axis=0) == pytest.approx(0.9, abs=1e-8)
    assert np.abs(facets.normals - radii / 0.9).max() < 1e-2


def test_a_fit_gives_back_a_quadratic_and_its_slopes():
    def quadratic(x, y):
        return np.array([1 + x - 2 * y + x * y + 3 * y**2, 1 + y, -2 + x + 6 * y])

    lattice = Lattice(spd.Grid({"x": (0, 1), "y": (0, 3)}, (10, 14)), ())
    random = np.random.default_rng(0)
    points = lattice.points(np.arange(lattice.size))
    leans = 0.02 * random.normal(size=points.shape)
    value, *slopes = quadratic(*points)
    targets = random.uniform([[0], [0]], [[1], [3]], (2, 50))
    no_edge = cells(ball, 2, 8).facets[:0]
    fits = fitted(lattice, Known(points, leans), no_edge, targets, slopes=True)
    known = value + (leans * slopes).sum(axis=0)
    assert np.array([fit @ known for fit in fits]) == pytest.approx(quadratic(*targets), abs=2e-3)
