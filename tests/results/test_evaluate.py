"""Formulas of a solution."""

import dataclasses

import numpy as np
import pytest
from several import rough_solution

import sparsepde as spd


def stretched(low, high, n):
    s = np.linspace(0, 1, n + 1)
    return low + (high - low) * (s + 0.6 * s**2) / 1.6


def sampled(function, coords, **options):
    grid = spd.Grid.from_coords(**coords)
    return spd.Solution(u=function(*grid.mesh()), grid=grid, **options)


def observed_order(formula, function, expected, coords_for, **options):
    """Of the largest error on all nodes."""
    errors = []
    for n in (40, 80):
        solution = sampled(function, coords_for(n), **options)
        errors.append(np.abs(solution.evaluate(formula).u - expected(*solution.grid.mesh())).max())
    return np.log2(errors[0] / errors[1])


def test_a_pointwise_formula_has_a_history_and_leaves_the_solution_alone():
    solution = rough_solution(dtype=complex)
    before = solution.u.copy()
    x, y = solution.grid.mesh()
    result = solution.evaluate(" q/h +  t y*|h|^2")
    assert (type(result), result.names, result.rate, result.has_exact) == (
        spd.Solution, ("q/h + t y*|h|^2",), None, False
    )  # fmt: skip
    for t in (0, 0.25, 0.5):
        h, q = solution.field_at(t)
        np.testing.assert_allclose(result.field_at(t), q / h + t * y * abs(h) ** 2)
    assert solution.evaluate("|h|").u.dtype == float
    assert solution.evaluate("2").integral() == pytest.approx(2 * np.ptp(x) * np.ptp(y))
    np.testing.assert_array_equal(solution.evaluate("(q)").rate, solution.rate[1])
    np.testing.assert_array_equal(solution.u, before)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_derivatives_have_the_order_of_the_solution_up_to_the_sides(order):
    def expected(x, y):
        u = np.exp(x + 2 * y)
        return 4 * u + 2 * u**2 + (1 + x) * u

    def coords(n):
        return {"x": stretched(0, 2, n), "y": np.linspace(-1, 1, n + 4)}

    formula = "u_xxy + u_xy + u u_y + (x u_x)_x"
    assert observed_order(formula, lambda x, y: np.exp(x + 2 * y), expected, coords, order=order) > order - 0.4


def test_the_derivative_of_a_modulus_is_real():
    solution = sampled(lambda x: (1 + x) * np.exp(2j * x), {"x": stretched(0, 1, 30)}, order=6)
    np.testing.assert_allclose(solution.evaluate("(|u|^2)_x").u, 2 + 2 * solution.grid.coords[0], rtol=1e-6)


def test_a_periodic_axis_wraps_round():
    u = np.random.default_rng(1).normal(size=(4, 7))
    u[:, -1] = u[:, 0]
    solution = spd.Solution(u=u, grid=spd.Grid({"x": (0, 1), "y": (0, 3)}, (3, 6)), periodic=(False, True))
    np.testing.assert_allclose(solution.evaluate("u_y").u[:, [0, -1]].T, [u[:, 1] - u[:, -2]] * 2)
    k = "where(y < 1, 1, 3)"
    expected = 1 * (u[:, 1] - u[:, 0]) + 3 * (u[:, -1] - u[:, -2])
    np.testing.assert_allclose(solution.evaluate(f"{k} u_y").u[:, [0, -1]].T, [expected] * 2)


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("u_r / r", lambda r: -2 * np.exp(-(r**2))),
        ("exp(u_r / r)", lambda r: np.exp(-2 * np.exp(-(r**2)))),
        ("laplace(u)", lambda r: (4 * r**2 - 6) * np.exp(-(r**2))),
        ("laplace(laplace(u))", lambda r: (16 * r**4 - 80 * r**2 + 60) * np.exp(-(r**2))),
    ],
)
def test_the_centre_of_a_sphere(formula, expected, order):
    def coords(n):
        return {"r": np.linspace(0, 1.5, n + 1)}

    options = {"geometry": "spherical", "order": order}
    assert observed_order(formula, lambda r: np.exp(-(r**2)), expected, coords, **options) > order - 0.4


@pytest.mark.parametrize("formula", ["u / r", "u log(r)"])
def test_a_singularity_on_the_axis_is_not_smoothed_over(formula):
    solution = sampled(np.cos, {"r": np.linspace(0, 1, 2001)}, geometry="cylindrical")
    with pytest.warns(spd.AccuracyWarning, match="NaN or infinite at 1 of 2001 nodes, first at r = 0"):
        values = solution.evaluate(formula).u
    assert not np.isfinite(values[0])


@pytest.mark.parametrize(
    "k",
    [
        "where(x < 0.5, 1, 10)",
        "where(x < 0.53, 1, 10)",
        lambda x: np.where(x < 0.5, 1, 10),
        np.repeat([[1], [10]], 5, axis=0) * np.ones(3),
        np.random.default_rng(2).uniform(1, 10, (11, 1)) * np.ones(4),
    ],
    ids=["at a node", "between nodes", "function", "cells", "nodes"],
)
def test_a_flux_is_continuous_where_its_coefficient_jumps(k):
    wall = spd.parse(
        unknowns=["T"],
        equation="div(k grad(T)) = 0",
        parameters={"k": k},
        domain={"x": (0, 1), "y": (0, 2)},
        boundary={"x_min": "k T_n = 3", "x_max": "T = 0", "y": "T_n = 0"},
    )
    solution = spd.solve(wall, n=(10, 3), solver="direct")
    np.testing.assert_allclose(solution.evaluate("-k T_x").u, 3)
    np.testing.assert_allclose(solution.evaluate("div(k grad(T))").u, 0, atol=1e-9)


def test_a_flux_and_its_divergence_keep_second_order_at_the_sides():
    def coords(n):
        return {"x": stretched(0, 1, n), "y": stretched(0, 1, n + 2)}

    def expected(x, y):
        return (7 + 5 * x) * np.exp(x + 2 * y)

    formula = "div(where(x + y < 9, 1 + x, 0) grad(u)) + u"
    assert observed_order(formula, lambda x, y: np.exp(x + 2 * y), expected, coords) > 1.8


def test_time_derivatives_come_from_the_rate():
    solution = rough_solution(axes="x")
    h, _ = solution.u
    h_t, q_t = solution.rate
    result = solution.evaluate("(t h^2)_t")
    np.testing.assert_allclose(result.u, h**2 + h * h_t)
    assert (len(result.times), result.history.shape) == (0, (0, 5))

    of_rates = dataclasses.replace(solution["q"], u=q_t)
    flux = "where(x < 0.6, 1, 2) q_x"
    np.testing.assert_allclose(solution.evaluate(f"({flux})_t").u, of_rates.evaluate(flux).u)


def test_a_saved_solution_is_evaluated_as_the_run_was(tmp_path):
    problem = spd.parse(
        equation="u_t = a u_xx", parameters={"a": 0.1}, domain={"x": (0, 1)}, boundary="periodic",
        initial="exp(sin(2πx + 1))", t_end=0.1,
    )  # fmt: skip
    solution = spd.solve(problem, n=12, steps=2, order=4)
    solution.save(tmp_path / "u.npz")
    saved = spd.load_solution(tmp_path / "u.npz")
    assert (saved.order, saved.periodic) == (4, (True,))
    np.testing.assert_allclose(saved.evaluate("0.1 u_x").u, solution.evaluate("a u_x").u)
    with pytest.raises(spd.ProblemError, match="Unknown name 'a'"):
        saved.evaluate("a u_x")


@pytest.mark.parametrize(
    ("changes", "formula", "message"),
    [
        ({}, "h_tt", "does not hold h_tt"),
        ({"rate": None}, "q_xt", "does not hold q_t"),
        ({"t": None}, "t h", "this solution is steady"),
        ({}, "w", "Unknown name 'w'"),
        ({}, "grad(h)", "vector"),
        ({}, "h_xxxxx", "at least 6 nodes"),
        ({}, "((x > 0.5) h_x)_xxxx", "at least 5 intervals along x"),
        ({}, 3, "must be text"),
    ],
)
def test_refusals(changes, formula, message):
    with pytest.raises(spd.ProblemError, match=message):
        dataclasses.replace(rough_solution(), **changes).evaluate(formula)
