"""Solves to a tolerance, against exact solutions. Any warning that leaks from a trial fails the test."""

import json
import math
import warnings

import numpy as np
import pytest

import sparsepde as spd
from sparsepde.cli import main
from sparsepde.running import entry

ROD = {"x": (0, 1)}
PLATE = {"x": (0, 1), "y": (0, 2)}
HEAT = spd.parse(
    equation="u_t = u_xx", domain=ROD, boundary="u = 0", initial="sin(πx)", exact="exp(-π^2 t) sin(πx)", t_end=0.2
)
SMOOTH = spd.manufacture(equation="div((1 + x y) grad(u)) = 0", exact="sin(3x + y)", domain=PLATE)


def met(problem, tolerance, **options):
    solution = spd.solve(problem, tolerance=tolerance, **options)
    assert solution.error() <= tolerance * np.abs(solution.exact()).max()
    return solution


@pytest.fixture
def trials(monkeypatch):
    """The grid of each solve that is made."""
    grids = []
    plain_solve = entry._plain_solve

    def counted(request):
        grids.append(request.grid)
        return plain_solve(request)

    monkeypatch.setattr(entry, "_plain_solve", counted)
    return grids


def test_a_smooth_problem_keeps_an_even_grid_and_takes_few_solves(trials):
    solution = met(SMOOTH, 1e-5)
    assert all(solution.grid.uniform)
    assert solution.error() > 2e-6
    assert len(trials) <= 6
    assert sum(math.prod(grid.shape) for grid in trials) < 2 * solution.u.size


def test_many_digits_take_a_high_order():
    solution = met(spd.manufacture(equation="u_xx + u_x = 0", exact="sin(9x)", domain=ROD), 1e-10)
    assert solution.order > 2 and solution.u.size < 1000


@pytest.mark.parametrize("make", [spd.parse, spd.Equations])
@pytest.mark.parametrize(
    ("equation", "exact"),
    [("1e-10 u_xx = u - x", "x - exp((x - 1) / 1e-5)"), ("1e-5 u_xx + 1 = u_x", "x - exp((x - 1) / 1e-5)")],
    ids=["reaction", "advection"],
)
def test_a_thin_layer_takes_few_nodes_and_is_right_between_them(make, equation, exact):
    solution = met(make(equation=equation, exact=exact, domain=ROD, boundary="u = 0"), 1e-4)
    assert solution.u.size < 2000
    x = 1 - np.geomspace(1e-8, 1, 500)
    assert np.abs(solution.at(x=x) - (x - np.exp((x - 1) / 1e-5))).max() < 1e-4


def test_only_the_axis_with_a_layer_is_graded():
    problem = spd.manufacture(equation="1e-8 laplace(u) = u", exact="exp(-y / 1e-4) cos(x)", domain=PLATE)
    assert met(problem, 1e-3).grid.uniform == (True, False)


def test_the_tip_of_a_crack_gets_a_node_and_small_cells():
    crack = spd.parse(
        equation="laplace(u) = 0",
        domain={"x": (-1, 2), "y": (0, 1)},
        parameters={"g": "sqrt((sqrt((x - 0.1)^2 + y^2) + x - 0.1) / 2)"},
        exact="g",
        boundary={"x": "u = g", "y_max": "u = g", "y_min": [("x <= 0.1", "u = 0"), "u_y = 0"]},
    )
    solution = met(crack, 1e-3)
    assert 0.1 in solution.grid.coords[0] and solution.u.size < 1e5


@pytest.mark.parametrize("diffusion", ["1 if x < 1/π else 10", lambda x, y: np.where(x < 1 / np.pi, 1, 10 + 0 * y)])
def test_an_interface_gets_nodes_and_keeps_its_kink_between_them(diffusion, tmp_path):
    exact = "cos(y) sin(x - 1/π) (1 if x < 1/π else 0.1)"
    problem = spd.Elliptic(
        domain=PLATE, diffusion=diffusion, source="2 cos(y) sin(x - 1/π)", boundary=spd.Dirichlet(exact), exact=exact
    )
    solution = met(problem, 1e-4)
    assert np.abs(solution.grid.coords[0] - 1 / np.pi).min() < 1e-15
    solution.save(tmp_path / "u.npz")
    s = np.linspace(-0.1, 0.1, 41)
    for each in (solution, spd.load_solution(tmp_path / "u.npz")):
        assert (
            np.abs(each.at(x=1 / np.pi + s, y=0.77) - np.cos(0.77) * np.sin(s) * np.where(s < 0, 1, 0.1)).max() < 3e-5
        )


@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "u_xx = -2", "fixed": [("x < 0.3137", 0)], "exact": "max(x - 0.3137, 0) (1 - x)"},
        {"equation": "-u_xx = delta(x - 0.3137)", "exact": "min(0.6863 x, 0.3137 (1 - x))"},
    ],
    ids=["strict region", "delta"],
)
def test_a_node_on_a_special_place_makes_a_coarse_grid_do(keys):
    with warnings.catch_warnings(action="ignore"):  # The check of exact knows no delta.
        problem = spd.parse(domain=ROD, boundary="u = 0", **keys)
    assert met(problem, 1e-8).u.size < 100


@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "u_xx = u", "exact": "x + exp(-((x - 0.3037) / 1e-4)^2)"},
        {"equation": "u_t = 1e-9 u_xx", "exact": "x + exp(-(x - 0.3037)^2 / (1e-8 + 4e-9 t))", "t_end": 1},
    ],
    ids=["steady", "in time"],
)
def test_a_peak_between_all_the_first_nodes_is_found(keys):
    assert met(spd.manufacture(domain=ROD, **keys), 1e-3).at(x=0.3037) == pytest.approx(1.3037, abs=1.3e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "laplace(u) = 0", "exact": "log(r)", "domain": {"r": (0.1, 1000)}, "geometry": "cylindrical"},
        {"equation": "laplace(u) = u^3", "exact": "cos(4r)", "domain": {"r": (0, 1)}, "geometry": "spherical"},
        {"equation": "laplace(u) = 0", "exact": "sin(x + 2y) exp(z)", "domain": PLATE | {"z": (0, 1)}},
        {"equation": "u_tt = u_xx", "exact": "sin(5x) cos(t)", "domain": ROD, "t_end": 1},
        {"equation": "u_t + u_x = 0", "exact": "sin(9x - t)", "domain": ROD, "t_end": 1},
    ],
    ids=["well", "sphere", "3D", "wave", "transport"],
)
def test_every_kind_and_geometry(keys):
    met(spd.manufacture(**keys), 1e-4)


def test_each_unknown_meets_it_in_its_own_unit():
    pair = spd.manufacture(
        unknowns=["u", "v"], equation=["u_xx = v", "v_xx = u"], exact={"u": "1e4 x", "v": "1e-3 sin(20x)"}, domain=ROD
    )
    assert met(pair, 1e-5)["v"].error() < 1e-8


@pytest.mark.slow
def test_the_error_of_steps_that_no_tolerance_in_time_shortens_is_found():
    """The tail that pulls the front is too small for the control of the steps to see."""
    front = "(1 + exp(x / sqrt(6) - 5t / 6))^(-2)"
    problem = spd.parse(
        equation="u_t = u_xx + u (1 - u)",
        domain={"x": (-20, 60)},
        boundary=f"u = {front}",
        initial=front,
        exact=front,
        t_end=20,
    )
    met(problem, 1e-3)


def test_saved_times_meet_it_too():
    solution = met(HEAT, 1e-4, save_at=iter([0, 0.013]))
    assert solution.times.tolist() == [0, 0.013] and solution.errors().max() < 1e-4


def test_other_options_are_respected():
    solution = met(HEAT, 1e-3, order=2, scheme="crank-nicolson", solver="direct")
    assert (solution.order, solution.scheme, solution.solver) == (2, "crank-nicolson", "direct")
    assert met(HEAT, 1e-3, scheme="explicit").scheme == "explicit"
    assert met(SMOOTH, 1e-3, order=4).order == 4


def test_a_run_stops_at_its_event():
    solution = met(HEAT, 1e-4, until="u < 0.5 and abs(x - 0.5) < 1e-9")
    assert solution.t == pytest.approx(np.log(2) / np.pi**2, rel=3e-4)


def test_march_takes_the_steps_that_solve_chose():
    *_, last = spd.march(HEAT, tolerance=1e-2)
    assert np.array_equal(last.u, spd.solve(HEAT, tolerance=1e-2).u)


def test_a_given_grid_is_refined_with_its_arrays():
    layers = spd.Elliptic(
        domain=ROD,
        diffusion=np.array([1, 1, 1, 4, 4, 4]),
        source="sin(8x - 4)",
        boundary=spd.Dirichlet("sin(8x - 4) / (64 if x < 0.5 else 256)"),
        exact="sin(8x - 4) / (64 if x < 0.5 else 256)",
    )
    assert met(layers, 1e-5, n=6).grid.n[0] % 6 == 0
    with pytest.raises(spd.ProblemError, match="has arrays, so tolerance needs n or grid"):
        spd.solve(layers, tolerance=1e-5)


def test_it_stops_before_memory_runs_out_and_says_what_it_reached(monkeypatch):
    monkeypatch.setattr("sparsepde.running.accuracy.costs.memory_limit", lambda: 2e7)
    with pytest.warns(spd.AccuracyWarning, match="was not met.*fit in memory") as caught:
        solution = spd.solve(SMOOTH, tolerance=1e-9, order=2)
    (warning,) = caught
    reached = float(str(warning.message).partition("about ")[2].split()[0])
    assert solution.u.size < 2e7 / 800 and solution.error() < reached < 3 * solution.error()


def test_a_staircase_is_not_taken_for_second_order():
    exact = "log(max(x^2 + y^2, 0.1) / 0.1)"
    square = {"x": (-1, 1), "y": (-1, 1)}
    met(spd.Elliptic(domain=square, boundary=spd.Dirichlet(exact), fixed=[("x^2 + y^2 <= 0.1", 0)], exact=exact), 2e-2)


def test_it_stops_at_rounding():
    with pytest.warns(spd.AccuracyWarning, match="was not met.*Rounding"):
        solution = spd.solve(spd.manufacture(equation="u_xx = 0", exact="sin(9x)", domain=ROD), tolerance=1e-16)
    assert solution.error() < 1e-11


def test_a_jump_is_told(monkeypatch):
    monkeypatch.setattr("sparsepde.running.accuracy.costs.memory_limit", lambda: 1e8)
    clash = spd.parse(equation="laplace(u) = 0", domain=PLATE, boundary={"x": "u = 0", "y": "u = 1"})
    with pytest.warns(spd.AccuracyWarning, match="was not met.*not converging"):
        assert spd.solve(clash, tolerance=1e-3).at(x=0.5, y=1) == pytest.approx(0.10977, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"tolerance": 0}, "tolerance"),
        ({"tolerance": "1e-3"}, "tolerance"),
        ({"tolerance": 1e-3, "steps": 10}, "tolerance chooses the steps"),
        ({"tolerance": 1e-3, "order": 3}, "order must be"),
        ({"tolerance": 1e-3, "scheme": "leapfrog"}, "not for Parabolic"),
        ({"tolerance": 1e-3, "save_at": [7]}, "outside the run"),
        ({"tolerance": 1e-3, "until": "v > 1"}, "until"),
    ],
)
def test_bad_options_are_refused(options, complaint):
    with pytest.raises(spd.ProblemError, match=complaint):
        spd.solve(HEAT, **options)


def test_the_command_line_takes_it(tmp_path, capsys):
    path = tmp_path / "p.toml"
    path.write_text(spd.gallery.text("poisson"), encoding="utf-8")
    assert main(["solve", str(path), "--tolerance", "1e-7", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["error"] < 1e-7 * facts["max"] and facts["order"] == 4


def test_a_contact_resistance_keeps_second_order_and_both_of_its_values():
    exact = "sin(3x) + (0.6 cos(1.11) if x > 0.37 else 0)"
    wall = spd.Elliptic(
        domain=ROD,
        source="9 sin(3x)",
        boundary=spd.Dirichlet(exact),
        interfaces=[{"at": "x = 0.37", "resistance": 0.2}],
        exact=exact,
    )
    solution = met(wall, 1e-5)
    assert solution.u.size < 1000
    assert np.diff(solution.at(x=[0.37 - 1e-7, 0.37 + 1e-7])) == pytest.approx(0.6 * np.cos(1.11), abs=2e-5)
    plain = spd.solve(wall, n=30)
    assert plain.estimate_error() == pytest.approx(plain.error(), rel=0.2)
