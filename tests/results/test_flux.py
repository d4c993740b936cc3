"""`Solution.flux` for the scalar classes: its balance, its order, its units and its refusals."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import sparsepde as spd

BOX = {"x": (0.2, 1.3), "y": (-0.4, 0.3)}
SIDES = ("x_min", "x_max", "y_min", "y_max")
SOURCE = "3e3 (1 + x y + sin(5x))"
PATCH = [("x < 0.63", spd.Dirichlet("300 + 9x")), ("x < 1", spd.Flux("400 x")), (True, spd.Robin(2, 1, 590))]
MIXED = {
    "x_min": spd.Dirichlet("310 + 20y"),
    "x_max": spd.Robin("3 + y", 1, 900),
    "y_min": PATCH,
    "y_max": spd.Neumann("7x"),
}
TENSOR = (("40 + 9x", "6 + 4y"), ("6 + 4y", "25 + 5 x y"))


def uneven(n):
    s = np.linspace(0, 1, n + 1)
    q = np.linspace(0, 1, 3 * n // 4 + 1)
    return spd.Grid.from_coords(x=0.2 + 1.1 * (s + s**2) / 2, y=-0.4 + 0.7 * (3 * q - q**2) / 2)


def imbalance(solution, sources, sides=SIDES):
    """As a share of the largest flux."""
    fluxes = [solution.flux(side) for side in sides]
    return abs(sum(fluxes) + solution.evaluate(sources).integral()) / max(map(abs, fluxes))


def gauss(low, high):
    points, weights = np.polynomial.legendre.leggauss(30)
    return low + (high - low) * (points + 1) / 2, weights * (high - low) / 2


def exact_inflows(along_x, along_y):
    """From the two components of the flux, as functions of x and y."""
    x, x_weights = gauss(*BOX["x"])
    y, y_weights = gauss(*BOX["y"])
    low_x, high_x = (along_x(end, y) @ y_weights for end in BOX["x"])
    low_y, high_y = (along_y(x, end) @ x_weights for end in BOX["y"])
    return np.array([low_x, -high_x, low_y, -high_y])


def errors(solution, expected):
    return np.abs([solution.flux(side) for side in SIDES] - expected)


@pytest.mark.parametrize(
    ("fields", "advection"),
    [
        ({"diffusion": "where(x + y < 0.7, 40, 3)"}, None),
        ({"diffusion": TENSOR}, None),
        ({"diffusion": "20 + u/10"}, None),
        ({"diffusion": 40, "interfaces": [{"at": "x = 0.71", "resistance": 0.02}]}, None),
        *(({"diffusion": 40, "velocity": ("90 + 30y", "-50x")}, name) for name in ("central", "upwind", "fitted")),
        *(
            ({"diffusion": TENSOR, "velocity": ("90x", "-50 x y"), "conservative": True}, name)
            for name in ("central", "upwind", "fitted")
        ),
    ],
)
def test_fluxes_and_sources_balance(fields, advection):
    problem = spd.Elliptic(domain=BOX, boundary=MIXED, source=SOURCE, reaction="-2x", **fields)
    solution = spd.solve(problem, grid=uneven(16), advection=advection, rtol=1e-13)
    assert imbalance(solution, f"{SOURCE} - 2 x u") < 1e-10


def test_a_given_flux_comes_back():
    boundary = {"x_min": spd.Dirichlet(300), "x_max": spd.Flux(250), "y_min": spd.Neumann(0), "y_max": spd.Flux(-70)}
    solution = spd.solve(spd.Elliptic(domain=BOX, boundary=boundary, diffusion=TENSOR[0][0]), grid=uneven(8))
    assert [solution.flux(side) for side in SIDES] == pytest.approx([77 - 175, 175, 0, -77], abs=1e-8)


def test_each_dirichlet_side_converges_at_second_order():
    problem = spd.manufacture(
        equation="div(K grad(u)) - div(v u) = 0",
        parameters={"K": [["2 + x", 0.6], [0.6, "1 + y^2"]], "v": ["1 + y", "-x"]},
        domain=BOX,
        boundary="u = 0",
        exact="exp(x + 2y)",
    )
    expected = exact_inflows(
        lambda x, y: np.exp(x + 2 * y) * (1 + y - (2 + x) - 1.2),
        lambda x, y: np.exp(x + 2 * y) * (-x - 0.6 - 2 * (1 + y**2)),
    )
    coarse, fine = (errors(spd.solve(problem, grid=uneven(n)), expected) for n in (32, 64))
    assert (coarse / fine > 3.5).all()
    assert fine.max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize(("order", "least_fall"), [(4, 12), (6, 30)])
def test_higher_orders_converge_and_balance(order, least_fall):
    exact = "exp(x + 2y)"
    problem = spd.Elliptic(
        domain=BOX, boundary=spd.Dirichlet(exact), diffusion=(3, 2), reaction=-1, source=f"-10 {exact}"
    )
    expected = exact_inflows(lambda x, y: -3 * np.exp(x + 2 * y), lambda x, y: -4 * np.exp(x + 2 * y))
    coarse, fine = (spd.solve(problem, n=(n + n // 4, n), order=order, rtol=1e-13) for n in (20, 40))
    assert errors(coarse, expected).max() / errors(fine, expected).max() > least_fall
    assert imbalance(coarse, f"-10 {exact} - u") < 1e-10


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_periodic_axis_lets_out_what_it_lets_in(order):
    exact = "(2 + sin(2πx + 1)) exp(y)"
    problem = spd.Elliptic(
        domain={"x": (0, 1), "y": (0, 0.5)},
        boundary={"x": spd.Periodic(), "y": spd.Dirichlet(exact)},
        diffusion=3,
        source=f"12π^2 sin(2πx + 1) exp(y) - 3 {exact}",
    )
    solution = spd.solve(problem, n=(48, 24), order=order)
    tolerance = {2: 3e-3, 4: 2e-5, 6: 1e-6}[order]
    assert solution.flux("x_min") == pytest.approx(-6 * math.pi * math.cos(1) * math.expm1(0.5), rel=tolerance)
    assert solution.flux("x_max") == -solution.flux("x_min")
    assert solution.flux("y_min") == pytest.approx(-6, rel=tolerance)


def test_layers_in_series_pass_one_flux_through_a_periodic_seam():
    boundary = {"x": spd.Periodic()}
    ring = spd.Elliptic(domain={"x": (0, 1)}, boundary=boundary, diffusion="where(x < 0.5, 1, 50)")
    ring = replace(ring, fixed=[("x == 0.25", 10), ("x == 0.75", 0)])
    assert spd.solve(ring, n=16).flux("x_max") == pytest.approx(10 / (0.25 + 0.25 / 50))


def test_round_bodies_have_their_true_areas():
    ball = spd.Elliptic(domain={"r": (0, 0.3)}, geometry="spherical", boundary=spd.Dirichlet(20), source=5e4)
    solution = spd.solve(ball, n=7)
    assert solution.flux("r_max") == pytest.approx(-5e4 * 4 / 3 * math.pi * 0.3**3)
    assert solution.flux("r_min") == 0

    walls = {"r_min": spd.Dirichlet(400), "r_max": spd.Dirichlet(300), "z": spd.Neumann(0)}
    pipe = spd.Elliptic(domain={"r": (0.1, 0.2), "z": (0, 3)}, geometry="cylindrical", boundary=walls, diffusion=0.04)
    assert spd.solve(pipe, n=(64, 3)).flux("r_min") == pytest.approx(2 * math.pi * 0.04 * 3 * 100 / math.log(2), 1e-4)


def test_three_dimensions_share_out_edges_and_corners():
    domain = {"x": (0, 1), "y": (0, 2), "z": (1, 1.5)}
    problem = spd.Elliptic(domain=domain, boundary=spd.Dirichlet("x^2 + 3y - z^2"), diffusion=7)
    solution = spd.solve(problem, n=(4, 5, 3), rtol=1e-13)
    fluxes = [solution.flux(f"{axis}_{end}") for axis in "xyz" for end in ("min", "max")]
    assert fluxes == pytest.approx([0, 14, -10.5, 10.5, 28, -42], abs=1e-9)


def test_fixed_regions_are_a_side():
    fixed = [("(x - 0.7)^2 + y^2 < 0.02", 500), ("x > 1.1 and y > 0.1", "280 + x"), ("x < 0.3 and y > 0.2", 305)]
    problem = spd.Elliptic(domain=BOX, boundary=MIXED, diffusion=TENSOR, source=SOURCE, fixed=fixed)
    solution = spd.solve(problem, grid=uneven(16), rtol=1e-13)
    assert solution.flux("fixed") > 1e3
    assert imbalance(solution, SOURCE, (*SIDES, "fixed")) < 1e-10


def test_a_source_may_be_undefined_where_the_value_is_given():
    rod = spd.Elliptic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), source="sin(x)/x")
    sine_integral = 0.946083070367183
    assert spd.solve(rod, n=64).flux("x_min") == pytest.approx(1 - math.cos(1) - sine_integral, abs=1e-4)


@pytest.mark.parametrize(
    ("order", "boundary"), [(2, MIXED | {"x_min": spd.Dirichlet("310 + t")}), (4, spd.Dirichlet("300 + 9 x t"))]
)
def test_each_implicit_step_stores_what_enters(order, boundary):
    problem = spd.Parabolic(
        domain=BOX, boundary=boundary, diffusion=40, capacity=2e4, source=SOURCE, initial="300 + 9 x y", t_end=6
    )
    solution = spd.solve(problem, n=(14, 12), steps=3, scheme="implicit", save_at=[2, 4], order=order, rtol=1e-13)
    stored = 2e4 * (solution.integral(4) - solution.integral(2)) / 2
    entering = sum(solution.flux(side, 4) for side in SIDES) + solution.evaluate(SOURCE).integral()
    assert entering == pytest.approx(stored, rel=1e-8)


def test_a_shaken_end_also_accelerates_its_own_cell():
    exact = "exp(-t) sin(3x + 1)"
    string = spd.Wave(
        domain={"x": (0, 1)},
        boundary=spd.Dirichlet(exact),
        diffusion=2,
        capacity=30,
        damping=0.5,
        source=f"33 {exact}",
        initial=exact,
        initial_rate=f"-{exact}",
        t_end=1,
    )
    coarse, fine = (spd.solve(string, n=n, steps=n, save_at=[0.25]) for n in (32, 64))
    for t in (0.25, 1):
        misses = [abs(each.flux("x_min", t) + 6 * math.exp(-t) * math.cos(1)) for each in (coarse, fine)]
        assert misses[0] / misses[1] > 3.5


def test_transport_carries_its_values_through_the_sides():
    exact = "2 + sin(x + y - 1.5t)"
    problem = spd.Transport(domain=BOX, boundary=spd.Dirichlet(exact), velocity=(2, -0.5), initial=exact, t_end=0.4)
    expected = exact_inflows(lambda x, y: 2 * (2 + np.sin(x + y - 0.6)), lambda x, y: -(2 + np.sin(x + y - 0.6)) / 2)
    assert errors(spd.solve(problem, n=(40, 30)), expected).max() < 1e-2


@pytest.mark.parametrize(
    "equation",
    [
        "rho c T_t = div(k grad(T))",
        "k T_xx = rho c T_t",
        "0 = rho c T_t - (k T_x)_x",
        "rho c (1 + x) T_t = k laplace(T)",
        "-k T_xx = -rho c T_tt",
    ],
)
def test_text_keeps_its_units(equation):
    problem = spd.parse(
        equation=equation,
        unknowns=["T"],
        parameters={"rho": 7800, "c": 450, "k": 50},
        domain={"x": (0, 0.2)},
        boundary={"x_min": "T = 400", "x_max": "k T_n = -25000"},
        initial="400 - 500x",
        t_end=10,
    )
    assert not isinstance(problem, spd.Equations)
    solution = spd.solve(problem, n=8, steps=4)
    assert [solution.flux("x_min"), solution.flux("x_max", of="T")] == pytest.approx([25000, -25000])


@pytest.mark.parametrize("equation", ["4000 u_t + 8000 u_x = 0", "-8000 u_x = 4000 (1 + x) u_t"])
def test_transport_in_text_keeps_its_units(equation):
    problem = spd.parse(equation=equation, domain={"x": (0, 1)}, boundary={"x_min": "u = 3"}, initial=3, t_end=0.1)
    solution = spd.solve(problem, n=8)
    assert [solution.flux("x_min"), solution.flux("x_max")] == pytest.approx([24000, -24000])


@pytest.mark.parametrize("made", [spd.parse, spd.Equations])
@pytest.mark.parametrize("equation", ["4 p_t = div(3 (grad(p) + g))", "div(3 (grad(p) + g)) = 4 p_t"])
def test_gravity_is_part_of_the_flux(made, equation):
    keys = {"unknowns": ["p"], "parameters": {"g": [0, 9.8]}, "domain": BOX, "t_end": 1}
    problem = made(equation=equation, boundary="p = 2x - 7y", initial="2x - 7y", **keys)
    solution = spd.solve(problem, n=(5, 4), steps=1)
    assert [solution.flux(side) for side in SIDES] == pytest.approx([-4.2, 4.2, -9.24, 9.24])


@pytest.mark.parametrize("made", [spd.parse, spd.Equations])
@pytest.mark.parametrize("operator", ["5 laplace(u)", "5 u_rr + 5 u_r/r", "(5 r u_r)_r / r"])
def test_every_spelling_of_a_cylinder_has_the_same_flux(made, operator):
    problem = made(equation=f"-8 = {operator}", geometry="cylindrical", domain={"r": (0, 2)}, boundary="u = 1")
    assert spd.solve(problem, n=64).flux("r_max") == pytest.approx(-32 * math.pi, rel=1e-4)


@pytest.mark.parametrize("made", [spd.parse, spd.Equations])
@pytest.mark.parametrize(
    ("equation", "axis", "geometry"),
    [("(1 + x) u_xx = 1", "x", None), ("(u_x)_x / (1 + x) = 1", "x", None), ("(r u_r)_r = r", "r", "cylindrical")],
)
def test_a_factor_that_varies_outside_the_divergence_is_refused(made, equation, axis, geometry):
    solution = spd.solve(made(equation=equation, domain={axis: (1, 2)}, geometry=geometry, boundary="u = 0"), n=8)
    with pytest.raises(spd.ProblemError, match="equation of u is not in divergence form"):
        solution.flux(f"{axis}_min")


def test_refusals(tmp_path):
    rod = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), initial="sin(πx)", t_end=0.1)
    solution = spd.solve(rod, n=8, steps=2)
    for side in ("left", "fixed"):
        with pytest.raises(spd.ProblemError, match=f"side '{side}'.*x_min, x_max"):
            solution.flux(side)
    with pytest.raises(spd.ProblemError, match="unknown 'v'"):
        solution.flux("x_min", of="v")
    with pytest.raises(spd.ProblemError, match=r"No field was saved at t = 0\.05"):
        solution.flux("x_min", 0.05)
    solution.save(tmp_path / "u.npz")
    for other in (spd.load_solution(tmp_path / "u.npz"), solution.evaluate("2u")):
        with pytest.raises(spd.ProblemError, match="needs a solution from solve or march"):
            other.flux("x_min")


def test_asking_changes_nothing_and_a_pickle_can_still_ask():
    solution = spd.solve(spd.Elliptic(domain=BOX, boundary=MIXED, source=SOURCE), n=8)
    before = solution.u.copy()
    flux = solution.flux("y_min")
    assert isinstance(flux, float)
    assert np.array_equal(solution.u, before)
    assert pickle.loads(pickle.dumps(solution)).flux("y_min") == flux
