"""The general form beside the fast case, and what it conserves, couples and keeps stable."""

import numpy as np
import pytest
import scipy.linalg
from helpers import assert_close, rough, stretched

import sparsepde as spd
from sparsepde.operators.kronecker import bandwidths

LINE = {"x": (0, 1)}
PLANE = {"x": (0.2, 1.3), "y": (-0.3, 0.5)}
MIXED_SIDES = {"x_min": "u = 1 + y", "x_max": "u_n + (2 + y) u = y", "y_min": "u_n = x", "y_max": "u = x^2"}
PIECES = [{"where": "x < 0.7", "condition": "u = x"}, "u_n = 1"]


@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "0 = div((1 + x y^2) grad(u)) - y u_x - x u_y - x u + sin(5x)", "boundary": MIXED_SIDES},
        {"equation": "(1 + x) u_t = div(exp(y) grad(u) - (y, x) u) + t", "boundary": MIXED_SIDES, "initial": "x y"},
        {"equation": "u_tt + x u_t = laplace(u) - u", "boundary": {"x": "periodic", "y": PIECES}, "initial": "y"},
        {"equation": "0 = u_xx + 2 u_yy + u_xy + x", "boundary": "u = x y^2"},
        {"equation": "0 = (1 + i) laplace(u) + 1", "boundary": "u = y", "fixed": [("x^2 + y^2 < 0.3", 2)]},
        {"equation": "0 = div((1 + r z) grad(u)) + r", "boundary": "u + u_n = z", "domain": {"r": (0, 1), "z": (0, 2)}},
        {"equation": "0 = laplace(u) - u", "boundary": "u_n = 1", "domain": {"r": (0.5, 2)}, "geometry": "spherical"},
        {"equation": "0 = laplace(u) - z u", "boundary": "u_n = x", "domain": PLANE | {"z": (1, 2)}},
        {"equation": "0 = div((1 + u^2) grad(u)) + exp(u)", "boundary": MIXED_SIDES},
    ],
)
def test_the_fast_case_equals_the_general_form(keys):
    keys = {"domain": PLANE} | keys | ({"t_end": 1} if "initial" in keys else {})
    problem = spd.parse(**keys)
    assert not isinstance(problem, spd.Equations)
    grid = stretched(problem.domain, 6)
    fast, general = (spd.discretize(each, grid=grid) for each in (problem, spd.Equations(**keys)))
    x = rough(fast.size)
    assert_close(general.residual(0.4, x), fast.residual(0.4, x), 1e-12)
    assert_close(general.to_field(x, 0.4), fast.to_field(x, 0.4), 1e-14)
    assert_close(general.mass_matrix().toarray(), fast.mass_matrix().toarray(), 1e-13)
    if fast.is_linear:
        assert_close(general.matrix.toarray(), fast.matrix.toarray(), 1e-12)
        assert_close(general.rhs(0.4), fast.rhs(0.4), 1e-12)


BUMPY = "1 + cos(7x + 1)/3 + x/5"


@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize(
    ("keys", "conserved"),
    [
        ({"equation": "u_t = laplace(u^3 - u - 0.01 laplace(u))", "boundary": "u_n = 0; (laplace(u))_n = 0"}, "u"),
        ({"equation": "u_t + (u^3 u_xxx)_x = 0", "boundary": "u_x = 0; u_xxx = 0", "t_end": 1e-4}, "u"),
        ({"equation": "u_t + (u^2/2)_x + 0.01 u_xxx = 0", "boundary": "periodic"}, "u"),
        ({"equation": "(exp(u))_t = (u^2 (u_x + 1))_x", "boundary": "u^2 (u_x + 1) = 0"}, "exp(u)"),
        (
            {
                "unknowns": ["u", "phi"],
                "equation": ["u_t = (u_x + u phi_x)_x", "phi_xx = -u"],
                "boundary": "u_x + u phi_x = 0; phi = 3x",
                "initial": {"u": BUMPY},
            },
            "u",
        ),
        (
            {
                "unknowns": ["u", "q"],
                "equation": ["u_t + q_x = 0", "q_t + (q^2/u + u^2/2)_x = 0.01 q_xx"],
                "boundary": {"x_min": "q = 0", "x_max": "q = 0"},
                "initial": {"u": BUMPY, "q": 0},
            },
            "u",
        ),
        (
            {
                "equation": "u_t = (r^2 u u_r)_r/r^2",
                "boundary": "u_r = 0",
                "domain": {"r": (0, 1)},
                "geometry": "spherical",
                "initial": "2 + cos(5r)",
            },
            "u",
        ),
    ],
    ids=["Cahn-Hilliard", "thin film", "KdV", "Richards", "drift", "shallow water", "sphere"],
)
def test_a_divergence_conserves_to_rounding(keys, conserved, order):
    problem = spd.Equations(**{"domain": LINE, "initial": BUMPY, "t_end": 0.01} | keys)
    s = np.linspace(0, 1, 41)
    grid = spd.Grid.from_coords(**dict.fromkeys(problem.domain, s + 0.03 * np.sin(2 * np.pi * s)))
    solution = spd.solve(problem, grid=grid, order=order, steps=4, save_at=[0], rtol=1e-12).evaluate(conserved)
    assert np.abs(solution.u - solution.history[0]).max() > 1e-3
    assert solution.integral() == pytest.approx(solution.integral(0), rel=1e-12)


@pytest.mark.parametrize("order", [2, 4, 8])
@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "u_t = (u_x/sqrt(1 + 1e-9 u_x^2))_x"},
        {"equation": "u_t = -(u_xxx)_x"},
        {"unknowns": ["u", "q"], "equation": ["u_t = -q_x", "q = -u_x"]},
    ],
)
def test_odd_nodes_feel_even_ones(keys, order):
    sawtooth = (-1.0) ** np.arange(17)
    problem = spd.Equations(**keys, domain=LINE, boundary="periodic", initial={"u": sawtooth}, t_end=0.05)
    assert np.abs(spd.solve(problem, n=16, order=order, steps=10)["u"].u).max() < 1e-3


@pytest.mark.parametrize("order", [4, 6, 8])
@pytest.mark.parametrize(
    ("equation", "low", "high"),
    [
        ("u_t + ((3 - 2.5x) u)_x = 0", "u = 0", "outflow"),
        ("u_t + (1 + 3x) u_x = 1e-5 u_xx", "u = 0", "u_x = 0"),
        ("u_t + u_xxx = 0", "u = 0", "u = 0; u_x = 0"),
        ("u_tt = (1 + 3x) u_xx", "u = 0", "u = 0"),
        ("u_tt + u_xxxx = 0", "u = 0; u_x = 0", "u_xx = 0; u_xxx = 0"),
        ("i u_t + u_xx = x u", "u = 0", "u_x = 0"),
        (["(1 + x) u_t + p_x = 0", "p_t + (2 + sin(4x)) u_x = 0"], "u = 0", "p = u"),
    ],
)
@pytest.mark.slow
def test_no_mode_grows_on_a_closure_of_high_order(equation, low, high, order):
    unknowns = ["u"] if isinstance(equation, str) else ["u", "p"]
    sides = {"x_min": low, "x_max": high}
    keys = {"domain": LINE, "boundary": sides, "initial": dict.fromkeys(unknowns, 0), "t_end": 1}
    problem = spd.Equations(unknowns=unknowns, equation=equation, **keys)
    for x in (np.linspace(0, 1, 41), np.expm1(np.linspace(0, 1.5, 41)) / np.expm1(1.5)):
        system = spd.discretize(problem, grid=spd.Grid.from_coords(x=x), order=order)
        A = -system.matrix.toarray()
        M = system.mass_matrix().toarray()
        if "u_tt" in equation:
            unit = np.eye(system.size)
            A = np.block([[0 * unit, 100 * unit], [A / 100, -system.friction(0).tocsr().toarray()]])
            M = scipy.linalg.block_diag(unit, M)
        rates = scipy.linalg.eigvals(A, M)
        rates = rates[np.abs(rates) < 1e12]
        assert (rates.real <= 1e-4 * np.abs(rates) + 1e-9).all()  # Undamped waves keep the error of their frequency.


def test_a_1d_system_is_solved_in_a_narrow_band():
    problem = spd.Equations(
        unknowns=["a", "b", "c"],
        equation=["a_t = a_xx + b c", "b_t = (a b_x)_x - a", "c_xx = a - b"],
        domain=LINE,
        boundary="a_n + a^3 = 1; b = 1; c_xx + c_n = c",
        initial={"a": 1, "b": 1},
        t_end=0.01,
    )
    system = spd.discretize(problem, n=500)
    assert max(bandwidths(system.jacobian(0, rough(system.size)))) <= 7
    assert spd.solve(problem, n=500, steps=2).solver == "banded"


def test_fields_and_vectors_pass_both_ways():
    problem = spd.Equations(
        unknowns=["a", "b"], equation=["laplace(a) = b", "laplace(b) = a^2"], domain=PLANE, boundary="a = y; b_n = a"
    )
    system = spd.discretize(problem, n=(4, 5))
    x = rough(system.size)
    field = system.to_field(x)
    assert field.shape == (2, 5, 6)
    np.testing.assert_array_equal(system.to_vector(field), x)
    with pytest.raises(spd.ProblemError, match=r"needs the shape \(2, 5, 6\)"):
        system.to_vector(field[0])
    with pytest.raises(spd.ProblemError, match="there are 42 unknowns"):
        system.residual(0, x[1:])


@pytest.mark.parametrize("order", [2, 6])
def test_steady_equations_of_first_order_have_no_sawtooth_that_could_grow(order):
    growth = spd.Equations(equation="u_x = 10 u", domain=LINE, boundary={"x_min": "u = 1"}, exact="exp(10x)")
    solution = spd.solve(growth, n=200, order=order)
    np.testing.assert_allclose(solution.u, solution.exact(), rtol=0.06**order)

    pair = ["a_x = 3b + a^2 - sin(3x)^2", "b_x = -3a + b^2 - cos(3x)^2"]
    keys = {"unknowns": ["a", "b"], "domain": LINE, "exact": {"a": "sin(3x)", "b": "cos(3x)"}, "guess": {"b": "1 - 2x"}}
    solution = spd.solve(spd.Equations(equation=pair, boundary="a = sin(3x)", **keys), n=200, order=order)
    assert solution.error() < 0.06**order


def test_a_corner_between_two_free_edges_carries_no_force():
    """Leissa's frequencies of the free square plate."""
    free = {"x": "w_xx + 0.3 w_yy = 0; w_xxx + 1.7 w_xyy = 0", "y": "w_yy + 0.3 w_xx = 0; w_yyy + 1.7 w_xxy = 0"}
    keys = {"unknowns": ["w"], "domain": {"x": (0, 1), "y": (0, 1)}, "boundary": free, "initial": 0, "t_end": 1}
    modes = spd.eigenmodes(spd.Equations(equation="w_tt + laplace(laplace(w)) = 0", **keys), n=32, count=6)
    np.testing.assert_allclose(np.sqrt(np.abs(modes.values)), [0, 0, 0, 13.468, 19.596, 24.270], rtol=0.01, atol=0.01)


def test_a_swirl_vanishes_on_the_axis():
    keys = {"domain": {"r": (0, 1)}, "geometry": "cylindrical", "boundary": "u = j1(2)", "exact": "j1(2r)"}
    assert spd.solve(spd.parse(equation="laplace(u) - u/r^2 + 4u = 0", **keys), n=50).error() < 1e-4
