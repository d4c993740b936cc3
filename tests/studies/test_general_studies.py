"""The studies, on equations in the general form."""

import numpy as np
import pytest
import scipy.linalg
from helpers import stretched

import sparsepde as spd
from sparsepde.errors import NotApplicableError
from sparsepde.studies import refinement

LINE = {"x": (0, 1)}
BEAM = 4.730040744863**4
WAVES = (np.pi * np.arange(1, 5)) ** 2


def pair(*equations, boundary="u = 0; v = 0", domain=LINE):
    return spd.parse(
        unknowns=["u", "v"],
        equation=list(equations),
        domain=domain,
        boundary=boundary,
        initial={"u": 0, "v": 0},
        t_end=1,
    )


@pytest.mark.parametrize(("n", "order", "rtol"), [(400, 2, 6e-5), (40, 4, 1e-5), (40, 6, 3e-8), (40, 8, 3e-9)])
def test_clamped_beam(n, order, rtol):
    beam = spd.parse(unknowns=["w"], equation="0 = w_ssss - 3", domain={"s": (0, 1)}, boundary="w = 2; w_s = 1")
    modes = spd.eigenmodes(beam, 2, n=n, order=order)
    assert modes.values[0] == pytest.approx(BEAM, rel=rtol)
    assert modes[0].names == ("w",)
    assert modes[0].at(s=[0, 0.5, 1]) == pytest.approx([0, 1.58815, 0], abs=1e-4)


@pytest.mark.parametrize("n", [30, 400])
@pytest.mark.parametrize("timing", [{}, {"initial": 0, "t_end": 1}])
def test_a_free_beam_has_two_rigid_modes(n, timing):
    equation = "u_tt + u_xxxx = 0" if timing else "u_xxxx = 0"
    beam = spd.parse(equation=equation, domain=LINE, boundary="u_xx = 0; u_xxx = 0", **timing)
    modes = spd.eigenmodes(beam, 3, n=n, order=4)
    assert modes.values == pytest.approx([0, 0, BEAM], abs=0.02)
    first, second = modes.fields[:2]
    assert np.abs(np.diff([first, second], 2)).max() < 1e-8
    assert abs(np.mean(first * second)) < 4 / n


def test_a_clamped_plate_whose_moment_is_a_constraint():
    plate = spd.parse(
        unknowns=["u", "m"],
        equation=["m = laplace(u)", "u_tt = -laplace(m)"],
        domain={"x": (0, 1), "y": (0, 1)},
        boundary="u = 0; u_n = 0",
        initial={"u": 0},
        t_end=1,
    )
    modes = spd.eigenmodes(plate, 3, n=(20, 20), order=6)
    assert modes.values == pytest.approx([1294.934, 5386.657, 5386.657], rel=5e-5)
    assert modes.fields.shape == (3, 2, 21, 21)
    curvature = modes[0].evaluate("laplace(u)").at(x=0.5, y=0.5)
    assert modes[0]["m"].at(x=0.5, y=0.5) == pytest.approx(curvature, rel=1e-4)
    assert abs((modes[1]["u"].u * modes[2]["u"].u).sum()) < 1e-3 * (modes[1]["u"].u ** 2).sum()


@pytest.mark.parametrize("n", [40, 200])
@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (("u_t = u_xx + 3v", "v_t = v_xx - 3u"), WAVES[[0, 0, 1, 1]] + [3j, -3j, 3j, -3j]),
        (("u_t = u_xx + 1e9 v", "v_t = v_xx + 4e-9 u"), WAVES[[0, 0, 1, 1]] + [-2, 2, -2, 2]),
        (("u_t = u_xx + 5000 u + v", "2 v_t = v_xx"), WAVES - 5000),
    ],
    ids=["turning", "unlike units", "growing"],
)
def test_coupled_systems_with_known_spectra(equations, expected, n):
    assert spd.eigenmodes(pair(*equations), 4, n=n, order=6).values == pytest.approx(expected, rel=1e-5)


def test_a_wave_of_first_order_in_time():
    light = pair("u_t = v", "v_t = 9e16 u_xx", boundary="u = 0")
    assert spd.eigenmodes(light, 3, n=200, order=4).values == pytest.approx(3e8j * np.pi * np.array([1, -1, 2]))


def test_the_search_agrees_with_all_eigenvalues_of_the_matrices():
    domain = {"x": (0, 1), "y": (0, 2)}
    problem = pair("(1 + x) u_t = laplace(u) - 4 u_y + 9 y v", "v_t = laplace(v) / 2 - 20 u", domain=domain)
    grid = stretched(domain, (12, 16))
    system = spd.discretize(problem, grid=grid)
    A, M = system.matrix, system.mass_matrix()
    every = scipy.linalg.eigvals(np.linalg.solve(M.toarray(), A.toarray()))
    modes = spd.eigenmodes(problem, 6, grid=grid)
    assert modes.values.real == pytest.approx(np.sort(every.real)[:6], rel=1e-9)
    for value, field in zip(modes.values, modes.fields, strict=True):
        vector = system.to_vector(field)
        assert np.linalg.norm(A @ vector - value * (M @ vector)) < 1e-8 * np.linalg.norm(A @ vector)


def test_a_lone_value_far_below_the_rest_is_found():
    rod = spd.Elliptic(domain=LINE, boundary={"x_min": spd.Robin(-100, 1), "x_max": spd.Dirichlet(0)})
    assert spd.eigenmodes(rod, 2, n=600, order=6).values == pytest.approx([-1e4, 10.069929], rel=1e-6)


def test_a_scalar_problem_keeps_its_name_and_its_constant_mode():
    rod = spd.parse(unknowns=["T"], equation="T_ss = 0", domain={"s": (0, 1)}, boundary="T_s = 0")
    for order in (2, 6):
        modes = spd.eigenmodes(rod, 2, n=40, order=order)
        assert modes.values == pytest.approx([0, WAVES[0]], abs=1e-2)
        assert modes[0]["T"].u == pytest.approx(1)


def test_modes_that_cannot_be_trusted_are_reported():
    with pytest.warns(spd.AccuracyWarning, match="alternate from node to node along x"):
        spd.eigenmodes(pair("u_t = -v_x", "v_t = -u_x", boundary="u = 0"), 6, n=30)
    with pytest.warns(spd.AccuracyWarning, match="Rounding alone moves these eigenvalues"):
        spd.eigenmodes(spd.Elliptic(domain=LINE, boundary=spd.Dirichlet(0), velocity=120), 3, n=120, order=4)


def test_refusals():
    with pytest.raises(NotApplicableError, match="need a linear problem"):
        spd.eigenmodes(pair("u_t = u_xx + u v", "v_t = v_xx"), n=10)
    with pytest.raises(NotApplicableError, match="Make u_t an unknown of its own"):
        spd.eigenmodes(pair("u_tt = u_xx - v_x", "v_t = v_xx - u_xt"), n=10)
    with pytest.raises(spd.ProblemError, match="count is 6, but this grid has only 4 modes"):
        spd.eigenmodes(pair("u_t = u_xx + v", "v_xx = u"), n=5)
    with pytest.raises(NotApplicableError, match="not Equations"):
        spd.stability(pair("u_t = u_xx + v", "v_t = v_xx"), n=10)
    with pytest.raises(NotApplicableError, match="At order=6 .* general form"):
        spd.stability(spd.gallery.variable_heat(), n=12, order=6)


STEADY = {"unknowns": ["a", "b"], "equation": ["a_xx = a b", "b_xx + a_x = 0"], "domain": LINE}


def test_the_largest_error_over_the_unknowns_counts():
    study = spd.convergence(spd.manufacture(**STEADY, exact={"a": "sin(2x) / 100", "b": "exp(2x)"}), n=[16, 32])
    assert study.errors.tolist() == [run["b"].error() for run in study.solutions]
    assert study.orders == pytest.approx([2], abs=0.05)


def test_a_high_order_shows_in_differences_on_grids_that_do_not_nest():
    ring = {"x": (0, 2 * np.pi)}
    equations = ["a_xx - 3a = b + sin(x)", "b_xx - b = a_x + cos(2x + 1)"]
    problem = spd.parse(unknowns=["a", "b"], equation=equations, domain=ring, boundary="periodic")
    assert spd.convergence(problem, n=[24, 34, 50], order=8).orders == pytest.approx([8], abs=0.3)


HEAT = spd.Parabolic(
    domain={"x": (0, 2 * np.pi)}, boundary=spd.Periodic(), initial="sin(x)", exact="exp(-t) sin(x)", t_end=1
)


@pytest.mark.parametrize("order", [4, 6])
def test_steps_keep_pace_with_the_order(order):
    assert spd.convergence(HEAT, n=[10, 20], order=order).orders == pytest.approx([order], abs=0.15)


def test_steps_that_cannot_keep_pace_cancel_in_differences(monkeypatch):
    monkeypatch.setattr(refinement, "_MOST_STEPS", 100)
    study = spd.convergence(HEAT, n=[16, 32, 64], order=4)
    assert len({run.steps for run in study.solutions}) == 1 and study.from_differences
    assert study.orders == pytest.approx([4], abs=0.05)


def test_solvers_are_compared_on_the_jacobian():
    solvers = ["banded", "gmres", "cg", "multigrid"]
    nonlinear = spd.manufacture(**STEADY, exact={"a": "sin(2x)", "b": "exp(x)"})
    for problem in (nonlinear, pair("u_t = u_xx + v_x + 1", "v_tt = v_xx - u^2")):
        comparison = spd.compare_solvers(problem, n=12, solvers=solvers)
        assert [row.converged for row in comparison] == [True, True, False, True]
        assert comparison["gmres"].error < 1e-6 and "symmetric" in comparison["cg"].reason

    beam = spd.manufacture(equation="u_xxxx = 0", exact="sin(2x)", domain=LINE)
    assert spd.compare_solvers(beam, n=12, solvers="direct")["direct"].error == pytest.approx(
        spd.solve(beam, n=12).error()
    )
