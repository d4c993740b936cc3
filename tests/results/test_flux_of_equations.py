"""`Solution.flux` in the general form."""

import math

import numpy as np
import pytest

import sparsepde as spd

BOX = {"x": (0.2, 1.3), "y": (-0.4, 0.3)}
SIDES = ("x_min", "x_max", "y_min", "y_max")
ROD = {"x": (0, 1)}


def total(solution, sides=SIDES, **options):
    return sum(solution.flux(side, **options) for side in sides)


@pytest.mark.parametrize(
    "equation",
    [
        "div((4 + x y) grad(u)) + 30 exp(x) = 0",
        "-30 exp(x) = 4 u_xx + (3 u_y)_y - (5 + y) u_x + 2 u_y",
        "div((1 + u^2) grad(u)) - (x u)_y = -30 exp(x)",
    ],
)
def test_it_balances_and_agrees_with_the_scalar_classes(equation):
    keys = {
        "equation": equation,
        "domain": BOX,
        "boundary": {"x_min": "u = 1 + y", "x_max": "u_n + 2u = 1", "y_min": "u = 0.6 x/0.2", "y_max": "u_n = x"},
        "fixed": [{"where": "(x - 0.8)^2 + y^2 < 0.02", "value": 2}],
    }
    general, scalar = (spd.solve(made(**keys), n=(14, 10), rtol=1e-13) for made in (spd.Equations, spd.parse))
    sides = (*SIDES, "fixed")
    assert total(general, sides) == pytest.approx(-general.evaluate("30 exp(x)").integral(), rel=1e-9)
    assert [general.flux(side) for side in sides] == pytest.approx([scalar.flux(side) for side in sides], abs=0.1)


@pytest.mark.parametrize("relation", ["2 u_n = 0.1 (1 - u^4)", "u_n^3 + u_n = 1 - u", "u^3 + u = 2 + y"])
@pytest.mark.parametrize("order", [2, 4])
def test_nonlinear_sides_balance(relation, order):
    boundary = {"x_min": "u = 1 + y", "x_max": relation, "y_min": "u_n = 0.2", "y_max": "u_n + u = 1"}
    problem = spd.Equations(equation="2 laplace(u) + 3x = 0", domain=BOX, boundary=boundary)
    solution = spd.solve(problem, n=(14, 12), order=order, rtol=1e-13)
    assert total(solution) == pytest.approx(-solution.evaluate("3x").integral(), rel=1e-8)
    assert solution.flux("y_min") == pytest.approx(2 * 0.2 * 1.1, rel=1e-2)


def test_each_unknown_has_its_own_flux_at_each_saved_time():
    problem = spd.Equations(
        unknowns=["u", "v"],
        equation=["(0.3 v_x + 0.1 u_x)_x + u - v = 2 v_t", "(u + u^3)_t = (u u_x)_x - u + v"],
        domain=ROD,
        boundary={"x_min": "u = 1; v = 2 + t", "x_max": "u_n = 1 - u; v_t + v_n = 0"},
        initial={"u": "1 + x (1 - x)", "v": "2 - x^2"},
        t_end=0.3,
    )
    solution = spd.solve(problem, n=12, steps=3, scheme="implicit", save_at=[0.1, 0.2], rtol=1e-13)
    exchange = solution.evaluate("u - v").integral(0.2)
    for name, amount, source in [("u", "u + u^3", -exchange), ("v", "2v", exchange)]:
        stored = solution.evaluate(amount)
        change = (stored.integral(0.2) - stored.integral(0.1)) / 0.1
        assert total(solution, SIDES[:2], t=0.2, of=name) + source == pytest.approx(change, rel=1e-5)
    assert solution.flux("x_min", 0.1).tolist() == [solution[name].flux("x_min", 0.1) for name in "uv"]
    with pytest.raises(spd.ProblemError, match="unknown 'u'"):
        solution["v"].flux("x_min", of="u")


@pytest.mark.parametrize("order", [2, 4])
def test_a_wave_that_leaves_has_its_flux_at_saved_times(order):
    problem = spd.Equations(
        equation="3 u_tt = 12 u_xx",
        domain=ROD,
        boundary={"x_min": "u = sin(1 - 4t)", "x_max": "u_t + 2 u_n = 0"},
        initial="sin(1 + 2x)",
        initial_rate="-4 cos(1 + 2x)",
        t_end=0.5,
    )
    solution = spd.solve(problem, n=64, steps=40, order=order, save_at=[0, 0.2])
    for t in (0, 0.2, 0.5):
        expected = [-24 * math.cos(1 - 4 * t), 24 * math.cos(3 - 4 * t)]
        assert [solution.flux("x_min", t), solution.flux("x_max", t)] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("carried", ["(u^2/2)_x", "u u_x"])
def test_a_conservation_law_on_a_ring(carried):
    problem = spd.Equations(
        equation=f"u_t + {carried} = 0.1 u_xx", domain=ROD, boundary="periodic", initial="2 + sin(2πx)", t_end=0.001
    )
    solution = spd.solve(problem, n=128, steps=1, save_at=[0])
    assert solution.flux("x_min", 0) == pytest.approx(2 - 0.2 * math.pi, rel=1e-3)
    assert solution.flux("x_max") == -solution.flux("x_min")


def test_the_supports_of_a_beam_bear_its_load():
    boundary = {"x_min": "w = 0; w_x = 0", "x_max": "w = 0; w_xx = 0"}
    beam = spd.Equations(unknowns=["w"], equation="200 w_xxxx = 16", domain=ROD, boundary=boundary)
    solution = spd.solve(beam, n=64)
    assert [solution.flux("x_min"), solution.flux("x_max")] == pytest.approx([-10, -6], rel=1e-3)


def test_the_edges_of_a_plate_bear_its_load():
    boundary = {"x": "w = 0; w_nn = 0", "y_min": "w = 0; w_n = 0", "y_max": "w = 0; w_nn = 0"}
    plate = spd.Equations(unknowns=["w"], equation="7 laplace(laplace(w)) = 3 + x", domain=BOX, boundary=boundary)
    solution = spd.solve(plate, n=(12, 10))
    assert total(solution) == pytest.approx(-solution.evaluate("3 + x").integral(), rel=1e-8)


def test_a_flow_that_carries_itself_balances():
    boundary = {"x_min": "u = 2", "x_max": "u_n = -0.5"}
    problem = spd.Equations(equation="3 u u_x = 0.4 u_xx + 1", domain=ROD, boundary=boundary)
    assert total(spd.solve(problem, n=20), SIDES[:2]) == pytest.approx(-1, rel=1e-8)


def test_a_flux_may_be_an_unknown():
    boundary = {"x_min": "T = 3", "x_max": "T = 1"}
    problem = spd.Equations(unknowns=["T", "q"], equation=["q_x = 0", "q = -5 T_x"], domain=ROD, boundary=boundary)
    solution = spd.solve(problem, n=8)
    assert solution.flux("x_min", of="T") == pytest.approx(10)
    with pytest.raises(spd.ProblemError, match="equation of q neither stores nor diffuses"):
        solution.flux("x_min", of="q")


def test_a_complex_flux():
    problem = spd.Equations(equation="2 u_xx + 8u = 0", domain=ROD, boundary="u = exp(2i x)")
    assert spd.solve(problem, n=64).flux("x_max") == pytest.approx(4j * np.exp(2j), rel=1e-3)


@pytest.mark.parametrize(
    ("equation", "complaint"),
    [
        ("v_t = u - v", "of v has no flux, since none of its terms is a divergence"),
        ("v_t + exp(v) v_x = v_xx", "of v is not in divergence form"),
        ("v_t = (1 + u^2) v_xx", "of v is not in divergence form"),
    ],
)
def test_an_equation_with_no_flux_is_refused(equation, complaint):
    boundary = "u = 0; v = 0"
    if "v_xx" not in equation:
        boundary = "u = 0"
    problem = spd.Equations(
        unknowns=["u", "v"],
        equation=["u_t = u_xx + v_x^2", equation],
        domain=ROD,
        boundary=boundary,
        initial={"u": "sin(πx)", "v": 0},
        t_end=0.01,
    )
    solution = spd.solve(problem, n=8, steps=1)
    assert solution.flux("x_min", of="u") < 0
    with pytest.raises(spd.ProblemError, match=complaint):
        solution.flux("x_min")
