"""The observed order of the general form, with every kind of term and of side."""

import numpy as np
import pytest

import sparsepde as spd

LINE = {"x": (0.2, 1.3)}
PLANE = {"x": (0.2, 1.3), "y": (-0.3, 0.5)}
RADIUS = {"r": (0, 1.2)}
ON_A_LINE = {"domain": LINE, "exact": "sin(3x + 1) + 2 + x"}
ON_A_PLANE = {"domain": PLANE, "exact": "sin(2x + 1) cos(3y + 0.4) + 2 + x y"}
MOVING = {"domain": LINE, "exact": "3 + sin(3x + 1 - t)", "t_end": 0.2}
MOVING_PAIR = MOVING | {"unknowns": ["u", "q"], "exact": {"u": "sin(3x + 1 - t)", "q": "cos(2x + t)"}}
TWO_ON_A_PLANE = ON_A_PLANE | {"unknowns": ["u", "v"], "exact": {"u": ON_A_PLANE["exact"], "v": "exp(x - y)"}}
BEAM = ON_A_LINE | {"equation": "((1 + x) u_xx)_xx = 0"}
SPHERE = {"domain": RADIUS, "geometry": "spherical", "exact": "2 + cos(3r)/3"}
CYLINDER = SPHERE | {"geometry": "cylindrical"}


def ends(low, high):
    return {"boundary": {"x_min": low, "x_max": high}}


CASES = {
    "radiation": ON_A_LINE | {"equation": "(u u_x)_x - x u_x = 0"} | ends("u u_n + u^4", "u"),
    "first order": ON_A_LINE | {"equation": "u_x + u^2 = 0"} | ends("u", "outflow"),
    "third order": ON_A_LINE | {"equation": "u_xxx + u = 0"} | ends("u", "u; u_x"),
    "sixth order": ON_A_LINE | {"equation": "u_xxxxxx - u = 0", "boundary": "u; u_x; u_xx"},
    "clamped and simply supported": BEAM | ends("u; u_n", "u; u_xx"),
    "cantilever": BEAM | ends("u; u_n", "u_xx; u_xxx"),
    "nested relation": ON_A_LINE | {"equation": "((1 + x) (x u_x)_x)_xx = 0", "boundary": "u; (x u_x)_x"},
    "KdV": MOVING | {"equation": "u_t + u u_x + 0.1 u_xxx = 0"} | ends("u", "u; u_x"),
    "inviscid Burgers": MOVING | {"equation": "u_t + (u^2/2)_x = 0"} | ends("u", "outflow"),
    "acoustics": MOVING_PAIR | {"equation": ["u_t + q_x = 0", "q_t + (1 + x) u_x = 0"]} | ends("u", "q - u"),
    "absorbing end": MOVING | {"equation": "u_tt = ((1 + x) u_x)_x - sin(u)"} | ends("u", "u_t + u_n"),
    "BBM": MOVING | {"equation": "u_t + u u_x - u_xxt = 0"} | ends("u", "u_n"),
    "storage and dynamic sides": MOVING | {"equation": "(u^3)_t = u_xx"} | ends("u_t + u", "u_t + u_n"),
    "a flux as an unknown": MOVING_PAIR | {"equation": ["u_t = -q_x", "q = -(1 + x) u_x"]} | ends("u", "q"),
    "Cahn-Hilliard": MOVING | {"equation": "u_t = laplace(u^3 - u - laplace(u))", "boundary": "u_n; u_xxx"},
    "Schrodinger": {"equation": "i u_t + u_xx + |u|^2 u = 0", "exact": "exp(i (2x - t)) (1 + x)", "t_end": 0.05}
    | {"domain": LINE}
    | ends("u", "u_n"),
    "cylinder": CYLINDER | {"equation": "div(u grad(u)) - u + u_r^2 = 0", "boundary": "u_n + u"},
    "sphere as a textbook has it": SPHERE | {"equation": "(r^2 u u_r)_r/r^2 + u_r^2 = 0", "boundary": "u"},
    "sphere spelt out": SPHERE | {"equation": "u_rr + 2 u_r/r + u_r^2 = 0", "boundary": "u"},
    "swirl": CYLINDER
    | {"equation": "u_rr + u_r/r - u/r^2 = 0", "exact": "sin(3r)", "boundary": {"r_min": "u", "r_max": "u_n"}},
    "round plate": CYLINDER | {"equation": "laplace(laplace(u)) = 0", "boundary": "u; laplace(u)"},
    "minimal surface": ON_A_PLANE
    | {"equation": "div(grad(u)/sqrt(9 + |grad(u)|^2)) = 0", "boundary": {"x": "u", "y_min": "u_n", "y_max": "u"}},
    "plate with free edges": ON_A_PLANE
    | {"equation": "laplace(laplace(u)) = 0", "boundary": {"x": "u; u_n", "y": "u_yy + 0.3 u_xx; u_yyy + 1.7 u_xxy"}},
    "elasticity": TWO_ON_A_PLANE
    | {
        "equation": ["(3 u_x + v_y)_x + (u_y + v_x)_y = 0", "(u_y + v_x)_x + (u_x + 3 v_y)_y = 0"],
        "boundary": {"x": "u; v", "y": "u_y + v_x; u_x + 3 v_y"},
    },
}


def stretched(domain, n):
    s = np.linspace(0, 1, n + 1)
    s = s + 0.15 * s * (1 - s**2)
    return spd.Grid.from_coords(**{axis: low + (high - low) * s for axis, (low, high) in domain.items()})


def observed_order(problem, order, sizes, **options):
    coarse, fine = (
        spd.solve(problem, grid=stretched(problem.domain, n), order=order, **options).error() for n in sizes
    )
    return np.log(coarse / fine) / np.log(sizes[1] / sizes[0])


def steps_for(keys, order):
    if "t_end" not in keys:
        return {}
    return {"steps": 4 * order}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_second_order(case):
    keys = CASES[case]
    order = observed_order(spd.manufacture(**keys), 2, (24, 48), advection="central", **steps_for(keys, 2))
    assert order == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_fourth_order(case):
    keys = CASES[case]
    assert observed_order(spd.manufacture(**keys), 4, (20, 40), **steps_for(keys, 4)) > 3.5


@pytest.mark.parametrize(("order", "sizes"), [(6, (24, 48)), (8, (28, 42))])
@pytest.mark.parametrize("case", ["radiation", "first order", "third order", "cylinder", "sphere spelt out"])
def test_sixth_and_eighth_order(case, order, sizes):
    assert observed_order(spd.manufacture(**CASES[case]), order, sizes) > order - 0.5


def test_a_wall_gives_the_vorticity_to_second_order_up_to_the_corners():
    flow = ["laplace(u) = -v", "u_y v_x - u_x v_y = laplace(v)"]
    problem = spd.manufacture(**TWO_ON_A_PLANE, equation=flow, boundary="u; u_n")
    assert observed_order(problem, 2, (16, 32)) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("order", [4, 6])
@pytest.mark.parametrize(
    "keys",
    [
        ON_A_PLANE | {"equation": "div((1 + x y) grad(u)) - u_x + u_xy/4 = 0", "boundary": {"x": "u + u_n", "y": "u"}},
        MOVING | {"equation": "u_tt = (x u_x)_x"} | ends("u", "u_n"),
        MOVING | {"equation": "u_t + x u_x = 0", "boundary": "u"},
    ],
    ids=["Elliptic", "Wave", "Transport"],
)
def test_the_four_classes_take_any_order(keys, order):
    problem = spd.manufacture(**keys)
    assert not isinstance(problem, spd.Equations)
    assert observed_order(problem, order, (32, 48), **steps_for(keys, order)) > order - 0.5


@pytest.mark.parametrize("order", [4, 8])
def test_the_integral_has_the_order_of_the_scheme(order):
    problem = spd.manufacture(**ON_A_LINE, equation="(x u_x)_x = 0")
    exact = (np.cos(1.6) - np.cos(4.9)) / 3 + 2.2 + (1.3**2 - 0.2**2) / 2
    assert spd.solve(problem, n=40, order=order).integral() == pytest.approx(exact, abs=10.0 ** -(order + 1))
