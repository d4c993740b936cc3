"""Pictures of several unknowns."""

import dataclasses

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from several import rough_solution, with_exact

import sparsepde as spd
from sparsepde import plotting


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def titles(axes):
    return [ax.get_title() for ax in np.ravel(axes)]


def test_each_unknown_has_a_panel_with_its_name():
    line = rough_solution(axes="x")
    axes = line.plot(t=0.25)
    assert titles(axes) == ["h, t = 0.25", "q, t = 0.25"]
    np.testing.assert_array_equal(axes[1].lines[0].get_ydata(), line.history[1, 1])

    box = rough_solution(axes="xyz")
    axes = box.plot()
    assert axes.shape == (2, 3)
    assert axes[1, 2].get_title() == f"q, z = {box.grid.coords[2][3]:.4g}, t = 0.5"
    np.testing.assert_array_equal(axes[1, 2].collections[0].get_array(), box.u[1, :, :, 3].T)
    assert axes[1, 2].collections[0].get_clim() == (box.u[1].min(), box.u[1].max())

    with pytest.raises(spd.ProblemError, match="needs 2 matplotlib axes"):
        line.plot(axes[0, 0])


def test_only_unknowns_with_an_exact_solution_are_compared():
    solution = with_exact(rough_solution(axes="x"), q=0.5)
    axes = plotting.comparison(solution)
    assert axes.shape == (1, 3)
    assert axes[0, 2].get_title() == "q, error, t = 0.5"
    np.testing.assert_allclose(axes[0, 2].lines[0].get_ydata(), -0.5)
    assert [len(ax.lines) for ax in plotting.slices(solution, t=0)] == [1, 3]


def test_the_history_of_each_unknown(tmp_path):
    solution = rough_solution(axes="x")
    axes = plotting.space_time(solution, kind="map")
    assert titles(axes) == ["h", "q"]
    np.testing.assert_array_equal(axes[1].collections[0].get_array(), solution.history[:, 1])

    axes = plotting.animate(solution, tmp_path / "u.gif")
    np.testing.assert_array_equal([ax.lines[0].get_ydata() for ax in axes], solution.history[-1])
    with Image.open(tmp_path / "u.gif") as gif:
        assert gif.n_frames == 2
    with pytest.raises(spd.ProblemError, match="of one figure"):
        plotting.animate(solution, tmp_path / "u.gif", [axes[0], plt.figure().add_subplot()])


def test_a_name_stays_text_and_undefined_values_leave_the_scale_alone():
    solution = rough_solution(names=(r"$\a^$ + 1",), dtype=complex)
    holed = dataclasses.replace(solution, u=np.where(solution.u.real > 1, np.inf, solution.u))
    ax = holed.plot(part="real")
    ax.figure.canvas.draw()
    assert ax.child_axes[0].get_ylabel() == r"Re ($\a^$ + 1)"
    assert ax.collections[0].get_clim() == (solution.u.real.min(), solution.u.real[solution.u.real <= 1].max())


def test_modes_have_a_row_for_each_unknown():
    pair = spd.Equations(
        unknowns=["a", "θ"], equation=["a_ss + 3θ = 0", "2 θ_ss + a = 0"], boundary="a = 0; θ = 0", domain={"s": (0, 1)}
    )
    modes = spd.eigenmodes(pair, n=6, count=2)
    axes = modes.plot()
    assert axes[1, 0].get_title() == f"θ, eigenvalue {modes.values[0]:.5g}"
    assert (axes[1, 0].get_xlabel(), axes[1, 0].get_ylabel()) == ("s", "θ")
    np.testing.assert_array_equal(axes[1, 0].lines[0].get_ydata(), modes[0]["θ"].u)
