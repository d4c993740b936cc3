"""Pictures show the body as it is. Maps are judged by their pixels."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from true_shapes import RING, beyond_the_ring, ring_in_time, shaped, solved, with_angle

import sparsepde as spd
from sparsepde import plotting

TURN = (0, 2 * math.pi)


@pytest.fixture(autouse=True)
def small_and_closed():
    with plt.rc_context({"figure.dpi": 60}):
        yield
    plt.close("all")


def pixels(ax):
    """The coordinates of those within the frame, their colours, and the length of two of them."""
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    rows, columns = np.indices(image.shape[:2]).reshape(2, -1)
    box = ax.get_window_extent().padded(-3)
    is_framed = (box.x0 < columns) & (columns < box.x1) & (box.y0 < rows) & (rows < box.y1)
    x, y = ax.transData.inverted().transform(np.column_stack([columns, rows])[is_framed] + 0.5).T
    return x, y, image.reshape(-1, 3)[is_framed], 2 * np.ptp(ax.get_xlim()) / box.width


def assert_covers(ax, beyond):
    x, y, colours, slack = pixels(ax)
    distances = beyond(x, y)
    is_blank = (colours > 0.99).all(axis=1)  # The soft rim of the outline is all but white.
    assert is_blank[distances > slack].all()
    assert not is_blank[distances < -slack].any()
    assert ax.get_aspect() == 1


def test_a_ring_is_round_and_its_colours_are_its_own():
    solution = shaped(RING, 24)
    before = solution.u.copy()
    ax = solution.plot()
    assert_covers(ax, beyond_the_ring)
    assert ax.collections[0].get_clim() == (np.nanmin(before), np.nanmax(before))
    assert np.array_equal(solution.u, before, equal_nan=True)
    assert_covers(solution.evaluate("u_x + y").plot(), beyond_the_ring)


def test_sharp_corners_are_kept_and_grow_no_spikes():
    ax = shaped("2 abs(x + 0.45) + abs(y - 0.3) >= 0.54", 24).plot()
    assert_covers(ax, lambda x, y: (0.54 - 2 * abs(x + 0.45) - abs(y - 0.3)) / math.sqrt(5))
    (outline,) = ax.collections[1].get_segments()
    assert outline[:, 1].max() == pytest.approx(0.84, abs=0.01)


@pytest.mark.slow
def test_the_exact_solution_and_the_error_reach_the_edge():
    solution = solved(RING, 24)
    _, exact, error = plotting.comparison(solution, plt.figure(figsize=(15, 4)).subplots(1, 3))
    assert_covers(exact, beyond_the_ring)
    assert error.collections[0].get_clim() == pytest.approx((-solution.error(), solution.error()))


@pytest.mark.slow
def test_slices_in_3d_find_a_body_off_the_middle_and_avoid_its_flat_side():
    ball = shaped("(x - 0.6)^2 + y^2 + z^2 <= 0.3 and z >= 0", 10, axes="xyz")
    across_x, _, across_z = ball.plot(plt.figure(figsize=(15, 4)).subplots(1, 3))
    assert across_x.get_title() == "x = 0.2"
    assert across_z.get_title() == "z = 0.2"
    assert_covers(across_z, lambda x, y: np.hypot(x - 0.6, y) - math.sqrt(0.3 - 0.2**2))


def test_a_surface_and_a_line_end_on_the_edge():
    solution = shaped(RING, 24)
    ax = solution.plot(kind="surface")
    ax.figure.canvas.draw()
    x, y, u = plotting.outlines.patches(plotting.sections.middle_plane(solution, solution._continued.u)).T
    assert abs(beyond_the_ring(x, y).max()) < 2e-3
    assert u == pytest.approx(1 + x + 2 * y, abs=1e-6)
    assert len(ax.collections[0].get_paths()) == x.shape[1]

    x, u = plotting.slices(solution, y=0.1).lines[0].get_data()
    assert u[np.isfinite(u)] == pytest.approx(1.2 + x[np.isfinite(u)], abs=1e-6)
    assert (np.abs(beyond_the_ring(x[np.isfinite(u)], 0.1)) < 2e-3).sum() >= 4


@pytest.mark.slow
def test_a_history_keeps_its_hole(tmp_path):
    solution = ring_in_time()["b"]
    last_frame = plotting.animate(solution, tmp_path / "u.gif", part="real")
    assert_covers(last_frame, beyond_the_ring)
    assert last_frame.collections[0].get_array()[8, 2] == pytest.approx(-1)
    with Image.open(tmp_path / "u.gif") as gif:
        assert gif.n_frames == 3

    ax = plotting.space_time(solution, kind="map", y=0)
    ends = sorted(line[0, 0] for line in ax.collections[1].get_segments())
    assert beyond_the_ring(np.array(ends), 0) == pytest.approx(np.zeros(4), abs=5e-3)


@pytest.mark.slow
def test_a_mode_has_the_shape_of_its_body():
    drum = spd.parse(equation="laplace(u) = 0", domain=dict.fromkeys("xy", (-1, 1)), inside=RING, boundary="u = 0")
    (ax,) = spd.eigenmodes(drum, n=16, count=1).plot()
    assert_covers(ax, beyond_the_ring)


@pytest.mark.parametrize(
    ("geometry", "r", "angle", "vertical", "beyond"),
    [
        ("polar", (0.5, 1), (0, math.pi / 2), "y", lambda x, y: np.max([abs(np.hypot(x, y) - 0.75) - 0.25, -x, -y], 0)),
        ("polar", (0, 1), TURN, "y", lambda x, y: np.hypot(x, y) - 1),
        ("spherical", (0, 1), (0, math.pi), "z", lambda x, z: np.maximum(np.hypot(x, z) - 1, -x)),
    ],
)
def test_an_angle_is_round_on_a_coarse_grid(geometry, r, angle, vertical, beyond):
    ax = with_angle(geometry, r, angle, periodic=angle == TURN, n=6).plot()
    assert_covers(ax, beyond)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", vertical)


def test_the_values_of_a_disc_are_in_their_places_with_no_seam():
    ax = with_angle("polar", (0, 1), TURN, periodic=True).plot()
    x, y, colours, _ = pixels(ax)
    on_a_circle = abs(np.hypot(x, y) - 0.75) < 0.01
    expected = ax.collections[0].to_rgba(x + 2 * y)[:, :3]
    assert np.abs(colours - expected)[on_a_circle].max() < 0.15


def test_a_cylinder_is_unrolled_halved_and_cut_across():
    axes = with_angle("cylindrical", (0, 1), TURN, periodic=True).plot()
    assert [(ax.get_xlabel(), ax.get_ylabel()) for ax in axes] == [("θ", "z"), ("r", "z"), ("x", "y")]
    assert [ax.get_aspect() for ax in axes] == ["auto", 1, 1]
