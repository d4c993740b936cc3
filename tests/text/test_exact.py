"""Exact solutions of general problems: checked, and manufactured."""

import dataclasses
import warnings

import numpy as np
import pytest
from helpers import assert_close, assert_order

import sparsepde as spd
from sparsepde.text.formulas.formula import evaluate
from sparsepde.text.formulas.printing import to_text

LINE = {"x": (0.2, 1)}
X = np.array([0.3, 0.5, 0.9])
WAVE = {
    "unknowns": ["u", "v"],
    "equation": ["u_tt = (u u_x)_x - 1 + v - t", "v_t = 1 + v_xx"],
    "domain": LINE,
    "boundary": {"x_min": "u_n = -1; v = t", "x_max": "u = 1 + 2t; v_t + v_n = 1"},
    "initial": {"u": "x", "v": 0},
    "initial_rate": {"u": 2},
    "exact": {"u": "x + 2t", "v": "t"},
    "t_end": 1,
}


def places_warned_of(**keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spd.Equations(**keys)
    assert all("the exact solution does not satisfy" in str(warning.message) for warning in caught)
    return [str(warning.message).partition(":")[0] for warning in caught]


@pytest.mark.parametrize(
    ("change", "places"),
    [
        ({}, []),
        ({"equation": ["u_tt = (u u_x)_x + v - t", "v_t = 1 + v_xx"]}, ["equation[0]"]),
        ({"initial": {"u": "x", "v": lambda x: x}}, ["initial.v"]),
        ({"initial_rate": None}, ["initial_rate"]),
        ({"boundary": WAVE["boundary"] | {"x_min": "u_n = 1; v = t"}}, ["boundary.x_min"]),
        ({"boundary": "periodic"}, ["boundary.x"]),
        ({"fixed": [("x > 0.9", {"v": 1})]}, ["fixed.v"]),
        ({"exact": {"v": "t"}, "initial_rate": None}, []),
        ({"exact": {"v": "t + x"}}, ["initial.v", "boundary.x_min", "boundary.x_max"]),
        ({"exact": {"u": lambda x, t: x + 2 * t, "v": "t"}}, []),
        ({"exact": {"u": np.ones(4), "v": "t"}}, []),
    ],
)
def test_a_typo_is_found_by_the_exact_solution(change, places):
    assert places_warned_of(**WAVE | change) == places


def test_a_tail_that_is_cut_off_is_no_typo():
    keys = {"equation": "u_xx = u - 2u^3", "exact": "sech(x)", "boundary": "u = 0"}
    assert places_warned_of(**keys, domain={"x": (-11, 11)}) == []
    assert places_warned_of(**keys, domain={"x": (-11, 5)}) == ["boundary.x"]


def free_term(form, stated, **at):
    tree = form.calculus.expanded(stated.tree)
    zeros = {jet.word: np.zeros(3) for jet in form.calculus.jets(tree)}
    return -evaluate(tree, zeros | at)


def test_a_manufactured_system():
    problem = spd.manufacture(
        unknowns=["u", "v"],
        equation=["u_t + u v_x = u_xx", "v_xx = u"],
        exact={"u": "t x^2", "v": "x^3"},
        domain=LINE,
        boundary="u; v_n",
        t_start=2,
        t_end=3,
    )
    for form in (problem._form, dataclasses.replace(problem, t_end=4)._form):
        assert_close(free_term(form, form.equations[0], x=X, t=5), X**2 + 15 * X**4 - 10, 1e-14)
        assert_close(free_term(form, form.equations[1], x=X, t=5), 6 * X - 5 * X**2, 1e-14)
        assert_close(free_term(form, form.sides[0, 0][0].relations[1], x=X), -3 * X**2, 1e-14)
        assert_close(evaluate(form.initial["u"].tree, {"x": X, "t": 2}), 2 * X**2, 1e-14)
        assert form.mean == {"v": pytest.approx((1 - 0.2**4) / 4 / 0.8)}


@pytest.mark.parametrize(
    "equations", [["u_t + u v_x = (k u_x)_x", "v_xx = u"], ["u_t + v_x = 0", "v_t + (v^2/u + 5u^2)_x = 0"]]
)
def test_a_manufactured_system_converges(equations):
    exact = {"u": "2 + sin(2x + t)/5", "v": "exp(x - t)/3"}
    keys = {"domain": LINE, "t_end": 0.05, "parameters": {"k": lambda u, x: 1 + np.sin(u * x) / 2}}
    problem = spd.manufacture(unknowns=["u", "v"], equation=equations, exact=exact, **keys)
    assert_order(lambda n: spd.solve(problem, n=n, steps=n // 4, advection="central").error(), (24, 48), 2)


def test_the_slope_of_a_complex_modulus():
    form = spd.manufacture(equation="u_xx + (|u|)_x = 0", exact="x exp(i x)", domain=LINE)._form
    assert_close(free_term(form, form.equations[0], x=X), (2j - X) * np.exp(1j * X) + 1, 1e-14)


@pytest.mark.parametrize(
    ("equations", "low", "high"),
    [
        (["u_t = u_xx - v", "v_t = u v"], ["u"], ["u"]),
        (["u_t = -u_xxxx", "v_xx = u"], ["u", "diff(u, x)", "v"], ["u", "diff(u, x)", "v"]),
        (["u_t + u_xxx = v", "v_t = u"], ["u"], ["u", "diff(u, x)"]),
        (["u_t = u_x + v", "v_t + v_x = u"], ["v"], ["u"]),
        (["u_t + v_x = 0", "v = -u_x"], ["u"], ["u"]),
        (["u_t = (v u_x)_x + u_xx", "v_t = u"], ["u"], ["u"]),
        (["u_t + (v - 1) u_x = 0", "v_t = u"], [], ["u"]),
    ],
)
def test_sides_that_manufacture_fills_in(equations, low, high):
    form = spd.manufacture(unknowns=["u", "v"], equation=equations, exact={"u": 0, "v": 0}, domain=LINE, t_end=1)._form
    for end, wanted in enumerate([low, high]):
        pieces = form.sides.get((0, end), ())
        assert [to_text(relation.tree) for piece in pieces for relation in piece.relations] == wanted


def test_transport_is_given_every_side():
    problem = spd.manufacture(equation="u_t + (0.5 - x) u_x = 0", exact="sin(x + t)", domain=LINE, t_end=1)
    assert (type(problem), list(problem.boundary)) == (spd.Transport, ["x_min", "x_max"])


@pytest.mark.parametrize(
    ("exact", "message"), [({"u": "x"}, "exact: .* Add v"), ({"u": "x", "v": np.sin}, "exact.v: .* must be a formula")]
)
def test_what_cannot_be_manufactured(exact, message):
    with pytest.raises(spd.ProblemError, match=message):
        spd.manufacture(**WAVE | {"exact": exact})


def test_a_source_whose_terms_cancel_is_zero_but_a_narrow_one_is_not():
    keys = {"equation": "u_tt = laplace(u)", "domain": {"x": (0, 1), "y": (0, 1)}, "t_end": 1}
    assert spd.manufacture(exact="sin(3x + 4y - 5t)", **keys).source == 0
    assert spd.manufacture(exact="sin(3x + 4y - 5t) + exp(-1e9 (x - 0.3)^2)", **keys).source != 0
