"""What the solution on a shaped body tells: values, integrals, fluxes, errors and files."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from bodies import BOX, DISC

import sparsepde as spd

FIXTURE = Path(__file__).parents[1] / "data" / "solution_v2_shaped.npz"
BOTH_FORMS = pytest.mark.parametrize("make", [spd.parse, spd.Equations])


@pytest.fixture(scope="module")
def warming():
    problem = spd.manufacture(
        equation="u_t = laplace(u)", domain=BOX, inside=DISC, exact="sin(x + 2y + t)", boundary="u_n", t_end=0.3
    )
    return spd.solve(problem, n=40, steps=12, save_at=[0.1])


def test_fields_are_nan_just_outside(warming):
    x, y = warming.grid.mesh()
    for field in (warming.u, warming.history[0], warming.exact(), warming.evaluate("2u").u):
        assert (np.isnan(field) == (x**2 + y**2 > 1)).all()
    assert np.nanmax(warming.error_along("x")) == warming.error() < 2e-3
    assert warming.error("l2") < np.sqrt(np.pi) * warming.error()


def test_at_reaches_up_to_the_edge(warming):
    angles = np.linspace(0, 2 * np.pi, 50)
    x, y = np.cos(angles), np.sin(angles)
    assert warming.at(x=x, y=y) == pytest.approx(np.sin(x + 2 * y + 0.3), abs=6e-3)
    assert np.isnan(warming.at(x=1.01 * x, y=1.01 * y)).all()
    line = warming.at(0.1, x=0.8)
    assert (np.isnan(line) == (np.abs(warming.grid.coords[1]) > 0.6)).all()


def test_integrals_are_over_the_body(warming):
    assert warming.evaluate("1").integral() == pytest.approx(np.pi, rel=1e-3)
    assert warming.evaluate("sqrt(1 - x^2 - y^2)").integral() == pytest.approx(2 / 3 * np.pi, rel=5e-3)


def test_a_file_keeps_all_but_the_problem(warming, tmp_path):
    warming.save(tmp_path / "u.npz")
    loaded = spd.load_solution(tmp_path / "u.npz")
    assert np.array_equal(loaded.history, warming.history, equal_nan=True)
    assert (loaded.integral(0.1), loaded.error(), loaded.at(x=0.6, y=0.8)) == (
        warming.integral(0.1),
        warming.error(),
        warming.at(x=0.6, y=0.8),
    )
    assert np.isnan(np.load(tmp_path / "u.npz")["u"][0, 0])


def test_the_fixture_of_a_shaped_body_opens():
    """It has u = x + 2t on a unit disc."""
    saved = spd.load_solution(FIXTURE)
    assert saved.at(x=0.6, y=0.8) == pytest.approx(2.6, abs=0.03) and np.isnan(saved.at(x=1, y=1))
    assert saved.integral(0.5) == pytest.approx(np.pi, rel=0.02)


def test_a_file_whose_body_does_not_fit_is_refused(tmp_path):
    members = dict(np.load(FIXTURE))
    np.savez(tmp_path / "u.npz", **members | {"body_volumes": members["body_volumes"][1:]})
    with pytest.raises(spd.ProblemError, match="the body does not fit the grid"):
        spd.load_solution(tmp_path / "u.npz")


def test_a_solution_or_its_field_starts_another_run(warming):
    for start in (warming, warming.u):
        later = dataclasses.replace(warming.problem, initial=start, t_start=0.3, t_end=0.4)
        assert spd.solve(later, n=40, steps=4).error() < 3e-3
    holed = warming.u.copy()
    holed[20, 20] = np.nan
    with pytest.raises(spd.ProblemError, match="initial contains NaN"):
        dataclasses.replace(warming.problem, initial=holed)


def test_until_looks_only_at_the_body():
    cooling = spd.Parabolic(domain=BOX, inside=DISC, boundary=spd.Neumann(0), initial="2 - x^2", source=-1, t_end=3)
    assert spd.solve(cooling, n=24, until="u < 0.9").t > 0.5


@pytest.mark.parametrize("edge", ["u", "u_n + u"])
def test_the_error_is_estimated_and_a_tolerance_is_met(edge):
    problem = spd.manufacture(equation="laplace(u) = 0", domain=BOX, inside=DISC, exact="sin(x + 2y)", boundary=edge)
    solution = spd.solve(problem, n=30)
    assert 0.5 < solution.estimate_error() / solution.error() < 2
    assert spd.solve(problem, tolerance=1e-3).error() < 1e-3
    differences = spd.convergence(dataclasses.replace(problem, exact=None), n=[20, 40, 80])
    assert differences.orders[-1] == pytest.approx(2, abs=0.5)


@BOTH_FORMS
@pytest.mark.parametrize("flow", ["0", "(2u)_x"])
def test_fluxes_and_sources_balance(make, flow):
    problem = make(
        equation=f"div((2 + x) grad(u)) + 1 + x y = {flow}",
        domain={"x": (0, 1), "y": (0, 1)},
        inside="(x - 0.9)^2 + (y - 0.5)^2 >= 0.09 and (x - 0.3)^2 + (y - 0.1)^2 >= 0.04",
        boundary={
            "x": "u = y",
            "y_min": "u = x (1 - x)",
            "y_max": "u_n + u = 1",
            "edge": [{"where": "x > 0.55", "condition": "u = y"}, "u_n = 1"],
        },
        fixed=[{"where": "|x - 0.3| < 0.06 and |y - 0.7| < 0.06", "value": 1}],
    )
    solution = spd.solve(problem, n=(40, 33), rtol=1e-12)
    fluxes = [solution.flux(side) for side in ("x_min", "x_max", "y_min", "y_max", "edge", "fixed")]
    assert sum(fluxes) == pytest.approx(-solution.evaluate("1 + x y").integral(), abs=1e-8)


@BOTH_FORMS
def test_each_flux_of_a_quarter_disc_is_of_second_order(make):
    exact = "exp(x) cos(y)"
    problem = make(
        equation="3 laplace(u) = 0", domain={"x": (0, 1.1), "y": (0, 1.2)}, inside=DISC, boundary=f"u = {exact}"
    )
    true = {"x_min": -3 * np.sin(1), "y_min": 0, "edge": 3 * np.sin(1)}
    for n in (20, 80):
        solution = spd.solve(problem, n=n)
        assert {side: solution.flux(side) for side in true} == pytest.approx(true, abs=6 / n**2)


@BOTH_FORMS
@pytest.mark.parametrize("edge", ["u = sin(3t) x^2", "u_n + u = t"])
def test_in_time_the_fluxes_make_up_what_is_stored(make, edge):
    problem = make(equation="2 u_t = laplace(u) + 1", domain=BOX, inside=DISC, boundary=edge, initial=0, t_end=0.11)
    solution = spd.solve(problem, n=20, save_at=[0.099, 0.1, 0.101], time_tolerance=1e-7)
    stored = 2 * (solution.integral(0.101) - solution.integral(0.099)) / 0.002
    assert solution.flux("edge", 0.1) + solution.evaluate("1").integral() == pytest.approx(stored, rel=2e-5)


@BOTH_FORMS
def test_the_watts_between_two_eccentric_pipes(make):
    """Against the shape factor 2 pi / acosh((R^2 + r^2 - d^2) / (2 R r))."""
    problem = make(
        unknowns=["T"],
        equation="div(0.04 grad(T)) = 0",
        domain={"x": (-0.06, 0.06), "y": (-0.06, 0.06)},
        parameters={"bore": "(x - 0.02)^2 + y^2 - 0.015^2"},
        inside="x^2 + y^2 <= 0.06^2 and bore >= 0",
        boundary={"edge": [{"where": "bore <= 0", "condition": "T = 420"}, "T = 300"]},
    )
    solution = spd.solve(problem, n=80)
    watts = 0.04 * 120 * 2 * np.pi / np.arccosh((0.06**2 + 0.015**2 - 0.02**2) / (2 * 0.06 * 0.015))
    assert solution.flux("edge", where="bore <= 0") == pytest.approx(watts, rel=1e-3)
    assert solution.flux("edge", where="bore > 0") == pytest.approx(-watts, rel=1e-3)


def test_a_known_part_of_a_flux_counts():
    problem = spd.parse(
        equation="u_xx + (u_y + y^2)_y = 0", domain=BOX, inside="x^2 + (y - 0.05)^2 < 1", boundary="u = 0"
    )
    assert spd.solve(problem, n=40).flux("edge") == pytest.approx(0, abs=1e-3)


def test_the_flux_of_a_ball_in_a_cylinder():
    problem = spd.parse(
        equation="laplace(u) = -1", domain={"r": (0, 1), "z": (-1, 1)}, inside="r^2 + z^2 <= 1", boundary="u = 0"
    )
    assert spd.solve(problem, n=48).flux("edge") == pytest.approx(-4 / 3 * np.pi, rel=1e-3)


def test_where_is_a_test_and_is_for_the_edge(warming):
    with pytest.raises(spd.ProblemError, match="where must be a test of the coordinates"):
        warming.flux("edge", where="u > 0")
    with pytest.raises(spd.ProblemError, match='where picks a part of "edge"'):
        warming.flux("x_min", where="x > 0")
    with pytest.raises(spd.ProblemError, match="where holds nowhere on the edge"):
        warming.flux("edge", where="x > 2")


@BOTH_FORMS
def test_nothing_is_booked_to_an_insulated_face_at_a_corner(make):
    bar = make(
        equation="laplace(u) = 0",
        domain=BOX,
        inside="|x| <= 0.5 and |y| <= 0.3",
        boundary={"edge": [{"where": "|x| >= 0.5", "condition": "u = 0.5 - x"}, "u_n = 0"]},
    )
    solution = spd.solve(bar, n=30)
    assert solution.flux("edge", where="x <= -0.5") == pytest.approx(0.6, rel=1e-3)
    assert solution.flux("edge", where="|x| < 0.5") == pytest.approx(0, abs=1e-12)


def test_values_beside_a_gap_are_those_of_their_own_side():
    parts = spd.parse(
        equation="laplace(u) = 0",
        domain={"x": (0, 1), "y": (0, 1)},
        inside="|x + y / 3 - 0.66| > 0.05",
        boundary={"x_min": "u = 1", "x_max": "u = 0", "y": "u_n = 0", "edge": "u_n = 0"},
    )
    y = np.linspace(0.1, 0.9, 30)
    solution = spd.solve(parts, n=30)
    assert solution.at(x=0.61 - y / 3, y=y) == pytest.approx(1, abs=1e-6)
    assert solution.at(x=0.71 - y / 3, y=y) == pytest.approx(0, abs=1e-6)
