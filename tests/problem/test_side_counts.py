"""How many relations a side needs, and what else a form is refused for before there is a grid."""

import numpy as np
import pytest

import sparsepde as spd

LINE = {"x": (0, 1)}
SQUARE = {"x": (0, 1), "y": (0, 1)}


def equations(equation, boundary, unknowns="u", domain=LINE, initial=1):
    keys = {"unknowns": list(unknowns), "equation": equation, "boundary": boundary, "domain": domain}
    if "_t" in str(equation):
        keys |= {"initial": dict.fromkeys(unknowns, initial), "t_end": 0.1}
    return spd.Equations(**keys)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("u_xxxx = 1", "u = 0"), "x_min has 1 relation, but needs 2: along x the order is 4 in u"),
        (
            ("u_t = u_xx", {"x_min": "u = 0", "x_max": "u = 0; u_x = 0"}),
            "x_max has 2 relations, but needs 1.* Remove 1",
        ),
        (("u_t = u u_xx", {"x_min": "u = 1"}), "x_max has 0 relations, but needs 1.* Give x_max a relation"),
        (("u_t + u_xxx = 0", {"x_min": "u = 0; u_x = 0", "x_max": "u = 0"}), "x_min has 2 relations, but needs 1"),
        ((["u_t + u_x = v", "v_t = u"], "u = 1", "uv"), 'x_max has 1 relation, but needs 0.* "outflow"'),
        (("u_x = u^2", "u = 1"), "x_min and x_max together have 2 relations, but need 1"),
        ((["u_t = u_xx - v", "v_t = u"], "u = 0; v = 0", "uv"), "has 2 relations, but needs 1.* 2 in u, 0 in v"),
        ((["u_t = v_x", "v_t = u_x"], {"x_min": "u = 0; v = 0"}, "uv"), "x_min has 2 relations, but needs 1"),
        (
            ("u_t + (y - 0.5) u_x = u^2 u_yy", {"y": "u = 0"}, "u", SQUARE),
            "x_min has 0 relations, but needs 1 at x = 0, y",
        ),
        ((["u_xx = v", "v_xx = u"], "u = 0; 2u = 1", "uv"), "relations of x_min are not independent"),
        ((["u_xx = 1", "u_x = u", "v_xx = w"], "u = 0", "uvw"), "do not determine every unknown"),
        (
            (["laplace(u) = p_x", "laplace(v) = p_y", "u_x + v_y = 0"], "u = 0; v = 0", "uvp", SQUARE),
            "p appears only as a gradient.* stream function",
        ),
    ],
)
def test_a_refusal_names_the_side_and_the_count(arguments, message):
    with pytest.raises(spd.ProblemError, match=message):
        equations(*arguments)


def test_an_unknown_with_no_derivative_in_space_needs_no_relation():
    solution = spd.solve(equations(["u_t = u_xx", "v_t = -u v"], "u_n = 0", "uv"), n=4)
    np.testing.assert_allclose(solution["v"].u, np.exp(-0.1), rtol=1e-9)


def test_a_side_where_the_diffusion_vanishes_needs_none():
    legendre = equations("u_t = ((1 - x^2) u_x)_x", {}, domain={"x": (-1, 1)}, initial="3x^2 - 1")
    assert spd.solve(legendre, n=100, order=4).at(x=1) == pytest.approx(2 * np.exp(-0.6), rel=1e-6)


def test_such_a_side_may_repeat_the_equation():
    sides = {"x_min": "u_t = u_x - u", "x_max": "u_x = exp(-t)"}
    problem = equations("u_t = x u_xx + u_x - u", sides, initial="x")
    assert spd.solve(problem, n=10).at(x=0) == pytest.approx(0.1 * np.exp(-0.1), rel=1e-6)


def test_the_order_of_the_equations_does_not_matter():
    listed = ["u_t = u_xx - v", "0 = v_xx - u"]
    first, second = (spd.solve(equations(each, "u = 1; v_n = 1 - v", "uv"), n=8) for each in (listed, listed[::-1]))
    np.testing.assert_allclose(first.u, second.u, atol=1e-12)


def test_pieces_must_cover_a_side():
    pieces = [{"where": "x < 1", "condition": "u = 0"}]
    with pytest.raises(spd.ProblemError, match="y_min has no relation at x = 1, y = 0"):
        spd.solve(equations("laplace(u) = u u_x", {"x": "u = 0", "y": pieces}, domain=SQUARE), n=4)
