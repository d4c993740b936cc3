"""One unknown: the entropy solution, no new variation, and the order on smooth data."""

import numpy as np
import pytest
from conservation_laws import BUCKLEY_LEVERETT, BURGERS, LIMITERS, law, mean_error, rough, scalar_riemann, variations
from helpers import slow

import sparsepde as spd

FLUXES = {
    "u^2/2": lambda u: u**2 / 2,
    "u (1 - u)": lambda u: u * (1 - u),
    "u^3": lambda u: u**3,
    "u^2/(u^2 + (1 - u)^2/2)": lambda u: u**2 / (u**2 + (1 - u) ** 2 / 2),
    "(u^2 - 1) (u^2 - 4)/4": lambda u: (u**2 - 1) * (u**2 - 4) / 4,
    "sin(u)": np.sin,
}


@pytest.mark.parametrize(
    ("flux", "left", "right", "t_end", "scheme"),
    [
        ("u^2/2", -1, 1, 0.6, None),  # A jump that could stand still, but for the entropy condition.
        ("u^2/2", 1.5, -0.5, 0.6, None),
        ("u (1 - u)", 1, 0, 0.6, None),
        ("u^3", 1, -1, 0.25, None),
        ("u^2/(u^2 + (1 - u)^2/2)", 1, 0, 0.4, None),  # Neither end moves.
        slow("u^2/(u^2 + (1 - u)^2/2)", 0, 1, 0.4, "superbee"),
        slow("(u^2 - 1) (u^2 - 4)/4", 2, -2, 1.2, None),
        slow("(u^2 - 1) (u^2 - 4)/4", 2, -2, 1.2, "superbee"),
        slow("(u^2 - 1) (u^2 - 4)/4", 2, -2, 1.2, "weno5"),
        slow("(u^2 - 1) (u^2 - 4)/4", -3, 3, 0.04, None),
        slow("sin(u)", 0.8, 11, 0.7, None),
        slow("sin(u)", 8, 0.8, 0.7, "superbee"),
    ],
)
def test_the_entropy_solution_is_found(flux, left, right, t_end, scheme):
    problem = law(f"u_t + ({flux})_x = 0", f"{left} if x < 0 else {right}", t_end, x=(-1, 1))
    solution = spd.solve(problem, n=201, scheme=scheme)
    exact = scalar_riemann(FLUXES[flux], left, right, solution.grid.coords[0] / t_end)
    assert mean_error(solution, exact) < 0.005 * abs(right - left)


@pytest.mark.parametrize("scheme", [*LIMITERS, "godunov"])
@pytest.mark.parametrize(
    "equation", ["u_t - 1.3 u_x = 0", BURGERS, slow("u_t + (u^3 - u)_x = 0"), slow("u_t + (0.3 + sin(2πx)) u_x = 0")]
)
def test_a_limiter_never_adds_variation_or_leaves_the_range(equation, scheme):
    initial = rough(61)
    history = spd.solve(law(equation, initial, 0.15, boundary="periodic"), n=60, scheme=scheme, save_at="all").history
    assert np.diff(variations(history)).max() < 1e-13
    assert initial.min() - 1e-14 < history.min()
    assert history.max() < initial.max() + 1e-14


@pytest.mark.parametrize("scheme", LIMITERS)
def test_that_holds_at_the_limit_of_the_step_and_on_a_graded_grid(scheme):
    ring = spd.Transport(domain={"x": (0, 6)}, boundary=spd.Periodic(), velocity=2, initial=rough(61), t_end=1)
    at_the_limit = spd.solve(ring, n=60, dt=0.05, scheme=scheme, save_at="all")
    graded = spd.Grid.from_coords(x=6 * np.linspace(0, 1, 61) ** 1.2)
    for solution in (at_the_limit, spd.solve(ring, grid=graded, scheme=scheme, save_at="all")):
        assert np.diff(variations(solution.history)).max() < 1e-13
    assert at_the_limit.steps == 20


@pytest.mark.parametrize("scheme", [None, "superbee", "weno5"])
def test_the_integral_is_kept_on_an_uneven_ring(scheme):
    x = np.linspace(0, 1, 41)
    grid = spd.Grid.from_coords(x=x + 0.1 * np.sin(2 * np.pi * x))
    problem = law("u_t + ((2 + sin(2πx + t)) u^2/2)_x = 0", rough(41), 0.05, boundary="periodic")
    solution = spd.solve(problem, grid=grid, scheme=scheme, save_at=[0])
    assert solution.integral() == pytest.approx(solution.integral(0), abs=1e-14)
    assert np.abs(solution.u - solution.history[0]).max() > 0.3


def orders(problem, grids, norm=np.mean, **options):
    solutions = [spd.solve(problem, n=n, **options) for n in grids]
    errors = [norm(np.abs(solution.u - solution.exact())) for solution in solutions]
    return np.log2(np.divide(errors[:-1], errors[1:]))


SMOOTH = {"exact": "1.5 + sin(2πx - t)/2 + cos(4πx + 3t + 1)/8", "domain": {"x": (0, 1)}, "t_end": 0.05}


@pytest.mark.parametrize(
    ("scheme", "order"), [("godunov", 1), ("minmod", 2), ("van-leer", 2), ("mc", 2), ("superbee", 2), ("weno5", 5)]
)
@pytest.mark.parametrize("equation", [BURGERS, slow("u_t + (2 + cos(2πx + t)) u_x = -u")])
def test_smooth_data_keep_the_order(equation, scheme, order):
    problem = spd.manufacture(equation=equation, boundary="periodic", **SMOOTH)
    assert orders(problem, [160, 320], scheme=scheme) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("scheme", [None, slow("weno5")])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_order_holds_up_to_an_inflow_and_an_outflow(scheme, sign):
    inflow = "x_min" if sign > 0 else "x_max"
    keys = {"exact": f"{sign} (1 + exp(x - t)/2)", "domain": {"x": (0, 1)}, "t_end": 0.3, "boundary": {inflow: "u"}}
    assert orders(spd.manufacture(equation=BURGERS, **keys), [40, 80], np.max, scheme=scheme) > 1.85


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "order"), [("mc", 1.8), ("weno5", 4.5)])
def test_the_order_holds_in_three_dimensions(scheme, order):
    problem = spd.manufacture(
        equation="u_t + (u^2/2)_x - (u^2/3)_y + (2u)_z = 0",
        exact="2 + sin(2πx + πy - 4πz - t)/3",
        domain={"x": (0, 1), "y": (0, 2), "z": (0, 0.5)},
        boundary="periodic",
        t_end=0.02,
    )
    assert orders(problem, [(16, 20, 18), (32, 40, 36)], scheme=scheme) > order


@pytest.mark.parametrize("written", ["u_t + u u_x = 0", "2 u_t = -(u^2)_x", "-u_t - u_x u = 0"])
def test_burgers_is_read_as_a_conservation_law_however_it_is_written(written):
    step = {"initial": "2 if x < 0.2 else -0.5", "t_end": 0.4}
    expected = spd.solve(law(BURGERS, **step), n=50).u
    assert spd.solve(law(written, **step), n=50).u == pytest.approx(expected, abs=1e-12)


def test_another_form_that_is_not_conservative_warns_once_a_jump_has_formed():
    smooth = {"equation": "u_t + u^2 u_x = 0", "initial": "1 + sin(2πx)/2", "boundary": "periodic"}
    spd.solve(law(t_end=0.05, **smooth), n=100)
    with pytest.warns(spd.AccuracyWarning, match="u jumps near x = .* not in conservative form") as caught:
        spd.solve(law(t_end=0.4, **smooth), n=100)
    assert len(caught) == 1


def test_a_given_value_acts_only_where_waves_come_in():
    solution = spd.solve(law(BURGERS, 0, 3, boundary={"x_min": "u = 1", "x_max": "u = 0"}), n=40, save_at=[1])
    assert solution.at(t=1, x=[0, 0.4, 0.6, 1]) == pytest.approx([1, 1, 0, 0], abs=1e-3)
    assert solution.u == pytest.approx(1, abs=1e-9)  # The shock has left, though the side says 0.
    assert solution.flux("x_min") == pytest.approx(0.5)
    assert solution.flux("x_max") == pytest.approx(-0.5)


def test_a_side_that_pushes_harder_sends_a_shock_in():
    solution = spd.solve(law(BURGERS, 1, 0.5, boundary={"x_min": "u = 1", "x_max": "u = -3"}), n=100)
    assert solution.at(x=[0.45, 0.55]) == pytest.approx([1, -3], abs=1e-3)


@pytest.mark.parametrize("scheme", [None, "superbee"])
@pytest.mark.parametrize("n", [100, 101])
def test_a_bottleneck_passes_its_full_capacity(scheme, n):
    road = law("u_t + ((2 if x < 0 else 1) u (1 - u))_x = 0", 0.4, 2, x=(-2, 2))
    queue, fan = spd.solve(road, n=n, scheme=scheme).at(x=[-0.4, 0.2])
    assert queue == pytest.approx((1 + np.sqrt(0.5)) / 2, abs=1e-3)
    assert fan == pytest.approx(0.45, abs=0.01)


@pytest.mark.parametrize("closed", ["u (1 - u) = 0", "3 u = 3 u^2"])
def test_a_closed_column_settles_and_keeps_its_mass(closed):
    solution = spd.solve(law("u_t + (u (1 - u))_x = 0", 0.3, 3, boundary=closed), n=40)
    assert solution.integral() == pytest.approx(0.3, rel=1e-13)
    assert solution.at(x=[0, 0.6, 0.8, 1]) == pytest.approx([0, 0, 1, 1], abs=1e-3)


def test_a_short_pulse_of_inflow_gets_in_whole():
    sides = {"x_min": "u = 0.5 + (1 if 0.3 < t < 0.31 else 0)", "x_max": "outflow"}
    solution = spd.solve(law(BURGERS, 0.5, 0.4, x=(0, 0.25), boundary=sides), n=200)
    assert solution.integral() - 0.5 * 0.25 == pytest.approx(0.01 * (1.5**2 - 0.5**2) / 2, rel=0.03)


def test_water_floods_oil_at_the_speed_of_welges_tangent():
    solution = spd.solve(law(BUCKLEY_LEVERETT, 0, 0.5, boundary={"x_min": "u = 1", "x_max": "outflow"}), n=100)
    front = 0.5 * (1 + np.sqrt(3)) / 2
    assert solution.at(x=[front - 0.04, front + 0.04]) == pytest.approx([1 / np.sqrt(3), 0], abs=0.02)


def test_an_isotherm_in_the_storage_retards_the_front():
    column = law("(c + 3c/(1 + 2c))_t + c_x = 0", {"c": 0}, 1, boundary={"x_min": "c = 1", "x_max": "outflow"})
    assert spd.solve(column, n=60).at(x=[0.44, 0.56]) == pytest.approx([1, 0], abs=0.01)


def test_a_factor_outside_all_fluxes_is_part_of_what_is_stored():
    outside = law("u_t + ((1 + x) u^2/2)_x / (1 + x) = 0", "x < 0.3", 0.3)
    inside = law("((1 + x) u)_t + ((1 + x) u^2/2)_x = 0", "x < 0.3", 0.3)
    assert spd.solve(outside, n=40).u == pytest.approx(spd.solve(inside, n=40).u, abs=1e-12)


def test_a_python_function_serves_as_a_flux():
    step = {"initial": "1 if x < 0.5 else -0.6", "t_end": 0.2}
    function = law("u_t + (f)_x = 0", parameters={"f": lambda u: np.cosh(u)}, **step)
    formula = law("u_t + (cosh(u))_x = 0", **step)
    assert spd.solve(function, n=40).u == pytest.approx(spd.solve(formula, n=40).u, abs=1e-6)


@pytest.mark.parametrize("scheme", ["mc", "weno5"])
def test_units_do_not_matter(scheme):
    plain = spd.solve(law(BURGERS, "1 + (x < 0.4)", 0.2), n=40, scheme=scheme)
    tiny = spd.solve(law("u_t + 1e12 (u^2/2)_x = 0", "1e-9 (1 + (x < 400))", 0.2, x=(0, 1000)), n=40, scheme=scheme)
    assert 1e9 * tiny.u == pytest.approx(plain.u, abs=1e-9)


def test_a_point_source_and_a_narrow_one_put_in_their_whole_amount():
    problem = law("u_t + (u^2/2)_x = delta(x - 0.31) + 1000 (0.6001 < x < 0.6021)", 0, 0.1, boundary="periodic")
    assert spd.solve(problem, n=20).integral() == pytest.approx(0.3, rel=1e-9)
