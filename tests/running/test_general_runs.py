"""Runs of the general form: their schemes, their start, their steady states and their doubts."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sparsepde as spd

LINE = {"x": (0, 1)}
SQUARE = {"x": (0, 1), "y": (0, 1)}
# Quadratic in x, so that all of the error is the steps'.
MIXED = {
    "unknowns": ["u", "v", "w"],
    "equation": ["(u + u^3)_t = u_xx/9 + v", "v_xx = v + u", "w_tt + w_t = w_xx/9 - u w"],
    "exact": {"u": "(1 + x^2) cos(2t)", "v": "x^2 exp(t)", "w": "(2 - x^2) sin(3t + 1)"},
    "boundary": "u_n; v; w_n + w_t",
    "domain": LINE,
    "t_end": 0.5,
}


@pytest.mark.parametrize(
    ("scheme", "order"), [("esdirk4", 4), ("tr-bdf2", 2), ("crank-nicolson", 2), ("newmark", 2), ("implicit", 1)]
)
@pytest.mark.slow
def test_the_order_in_time_with_storage_a_constraint_and_a_wave(scheme, order):
    problem = spd.manufacture(**MIXED)
    coarse, fine = (spd.solve(problem, n=3, steps=steps, scheme=scheme, rtol=1e-11).error() for steps in (12, 24))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("scheme", [spd.schemes.ESDIRK4(), spd.schemes.TRBDF2(), spd.schemes.CrankNicolson()])
def test_the_estimate_of_a_tableau_has_its_stated_power(scheme):
    rows, embedded, power = scheme._tableau
    A = np.array([np.pad(row, (0, len(embedded) - len(row))) for row in [(), *rows]])
    differences = [(A[-1] - embedded) @ np.linalg.matrix_power(A, k).sum(axis=1) for k in range(power)]
    np.testing.assert_allclose(differences[:-1], 0, atol=1e-15)
    assert abs(differences[-1]) > 1e-4


def test_each_unknown_is_followed_in_its_own_unit():
    """A fast and tiny one beside a slow and huge one, and a chain of products that starts from nothing."""
    equations = ["a_t = -a", "b_t = 3e-17 a cos(40t)", "c_t = 1e12 b", "d_t = c^2"]
    initial = {"a": 1e9, "b": 0, "c": 0, "d": 0}
    problem = spd.Equations(unknowns=list("abcd"), equation=equations, domain=LINE, initial=initial, t_end=2)

    def slopes(t, y):
        return [-y[0], 3e-17 * y[0] * np.cos(40 * t), 1e12 * y[1], y[2] ** 2]

    expected = solve_ivp(slopes, (0, 2), [1e9, 0, 0, 0], rtol=1e-11, atol=[1e-3, 1e-22, 1e-12, 1e-12]).y[:, -1]
    np.testing.assert_allclose(spd.solve(problem, n=2, time_tolerance=1e-5).at(x=0), expected, rtol=1e-3)


def test_an_unknown_that_stays_at_zero_does_not_hold_up_the_steps():
    problem = spd.Equations(
        unknowns=["u", "v", "w"],
        equation=["u_t = u_xx - u^3", "v_t = (3 v_xx - 3 v^3)/3", "w_t = w_xx + u - v"],
        domain=LINE,
        boundary="u = 0; v = 0; w = 0",
        initial={"u": "sin(πx)", "v": "sin(πx)", "w": 0},
        t_end=0.2,
    )
    solution = spd.solve(problem, n=30)
    assert solution.steps < 50
    assert np.abs(solution["w"].u).max() < 1e-9


@pytest.mark.parametrize("given", [{}, {"v": 7}])
def test_a_constraint_holds_from_the_start(given):
    problem = spd.Equations(
        unknowns=["u", "v"],
        equation=["u_t = u_xx + v", "v_xx = v^3 + v - u"],
        domain=LINE,
        boundary="u_n = 0; v = x",
        initial={"u": "10 cos(3x)", **given},
        t_end=0.1,
    )
    solution = spd.solve(problem, n=20, save_at=[0, 0.03])
    np.testing.assert_allclose(solution["u"].history[0], 10 * np.cos(3 * solution.grid.coords[0]), rtol=1e-14)
    for u, v in [*solution.history, solution.u]:
        np.testing.assert_allclose(np.diff(v, 2) * 400, (v**3 + v - u)[1:-1], atol=1e-6)


def test_a_short_pulse_is_not_stepped_over():
    pulse = "exp(-((t - 0.39)/0.006)^2)"
    problem = spd.Equations(
        equation=f"u_t = u_xx + u u_x + {pulse}", domain=LINE, boundary="u_n = 0", initial=0, t_end=1
    )
    assert spd.solve(problem, n=4).at(x=0) == pytest.approx(0.006 * np.sqrt(np.pi), rel=1e-3)


def test_the_rate_is_kept_for_every_unknown():
    solution = spd.solve(spd.manufacture(**MIXED), n=4, steps=64)
    expected = [-4 * np.sin(1), np.exp(0.5), 3 * np.cos(2.5)]
    np.testing.assert_allclose(solution.rate[:, -1], expected, rtol=1e-4)


def test_a_flux_gets_into_a_dry_medium():
    sides = {"x_min": "u^2 u_n = 1", "x_max": "u_n = 0"}
    problem = spd.Equations(equation="u_t = (u^2 u_x)_x", domain=LINE, boundary=sides, initial=0, t_end=0.1)
    assert spd.solve(problem, n=20).integral() == pytest.approx(0.1, rel=1e-12)


def test_nonlinear_transport_has_a_default_scheme():
    problem = spd.parse(equation="u_t + u_x = -u^2", domain=LINE, boundary="periodic", initial="2 + sin(2πx)", t_end=1)
    assert spd.solve(problem, n=200).at(x=0.25) == pytest.approx(3 / 4, abs=1e-4)


def test_a_floating_unknown_takes_its_mean_or_is_refused():
    def poisson(source, **keys):
        equation = [f"laplace(a) = b + {source}", "b = cos(πx)"]
        return spd.Equations(unknowns=["a", "b"], equation=equation, domain=SQUARE, boundary="a_n = 0", **keys)

    a = spd.solve(poisson(0, mean={"a": 3}), n=32)["a"]
    assert a.at(x=0, y=0.3) == pytest.approx(3 - 1 / np.pi**2, abs=1e-4)
    with pytest.warns(spd.AccuracyWarning, match="No side fixes a.* uniform source"):
        spd.solve(poisson(0.02), n=8)
    with pytest.raises(spd.ProblemError, match=r"equation\[0\]: No side fixes a"):
        spd.solve(poisson(1), n=8)
    with pytest.raises(spd.ProblemError, match="mean is given for b"):
        spd.solve(poisson(0, mean={"b": 1}), n=8)


@pytest.mark.parametrize(
    ("keys", "middle"),
    [
        ({"equation": "(|u_x| u_x)_x = -1", "boundary": "u = 0"}, 2 / 3 * 0.5**1.5),
        ({"equation": "20 u_xx + 1e4 = 0", "boundary": "-20 u_n = 5.67e-8 (u^4 - 300^4)"}, 557.04 + 62.5),
    ],
    ids=["p-Laplacian", "radiation on both sides"],
)
def test_a_singular_start_is_relaxed(keys, middle):
    assert spd.solve(spd.Equations(**keys, domain=LINE), n=50).at(x=0.5) == pytest.approx(middle, rel=1e-3)


def test_a_zigzag_is_not_silent():
    sides = {"x_min": "u = 1", "x_max": "u = -1"}
    shock = spd.Equations(
        equation="u_t + (u^2/2)_x = 0.004 u_xx", domain=LINE, boundary=sides, initial="1 - 2x", t_end=1
    )
    with pytest.warns(spd.AccuracyWarning, match="u zigzags from node to node along x.* near x = 0.[45]"):
        spd.solve(shock, n=25)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({}, {"scheme": "adi"}, "cannot take the general form.* Use esdirk4"),
        ({}, {"advection": "upwind"}, "general form has central differences"),
        ({}, {"order": 5}, "order must be 2, 4, 6 or 8"),
        ({"fixed": [("x < 0.3", 1)]}, {"order": 4}, "takes no fixed regions"),
        ({"equation": "u_t = u_xx + log(u - x)"}, {}, "equation: This is NaN or infinite at x = 1"),
    ],
)
def test_refusals(keys, options, message):
    keys = {"equation": "u_t = u_xx + u u_x", "domain": LINE, "boundary": "u_n = 0", "initial": 1, "t_end": 1} | keys
    with pytest.raises(spd.ProblemError, match=message):
        spd.solve(spd.Equations(**keys), n=8, **options)
