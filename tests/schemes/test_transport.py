from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
import sympy
from helpers import assert_close, assert_order, box, manufactured, rough, run_stages, slow, smooth, stretched, t, x, y

import sparsepde as spd
from sparsepde import schemes

ORDERS = {"upwind": 1, "implicit-upwind": 1, "lax-wendroff": 2, "quickest": 3}
LINE = {"x": (0, 1)}


def transport(sides, **fields):
    return manufactured(spd.Transport, smooth(len(sides) // 2, sides, moving=True), sides, k=0, **fields)


@pytest.mark.parametrize("velocity", [1.5, -1.5])
@pytest.mark.parametrize("sides", ["DD", "PP"])
@pytest.mark.parametrize("scheme", [*ORDERS, "one-sided-3"])
@pytest.mark.slow
def test_source_reaction_and_inflow_keep_the_order(scheme, sides, velocity):
    problem = transport(sides, velocity=(velocity,), reaction=sympy.sin(2 * sympy.pi * x) - t)
    courant = 1.5 if scheme == "one-sided-3" else 0.75
    sizes = (128, 256)
    if scheme == "lax-wendroff" and sides == "DD":  # Its order settles late at an inflow.
        sizes = (256, 512)
    assert_order(
        lambda n: spd.solve(problem, n=n, dt=courant / 1.5 / n, scheme=scheme).error(),
        sizes,
        ORDERS.get(scheme, 3),
        at_least=scheme == "one-sided-3",
    )


WAVY = sympy.sin(2 * sympy.pi * x)
ROTATING = (1.2 - y + x / 4, x - 0.4 + t)


@pytest.mark.parametrize("conservative", [slow(False), True])
@pytest.mark.parametrize("scheme", ORDERS)
@pytest.mark.parametrize(
    ("sides", "velocity", "uniform"),
    [
        slow("DD", (1 + x * t,), True),
        ("DD", (x * x - 2 + t,), False),
        slow("DD", (0.4 - x,), True),
        slow("DD", (sympy.sin(sympy.pi * x),), True),
        slow("DD", (sympy.cos(6 * t),), True),
        slow("PP", (0.3 + WAVY / 2,), False),
        ("DDDD", (1, -0.5), True),
        slow("DDDD", ROTATING, True),
        slow("PPDD", (y, 1 + WAVY / 3), False),
    ],
    ids=str,
)
def test_order_with_variable_velocity(scheme, sides, velocity, uniform, conservative):
    problem = transport(sides, velocity=velocity, reaction=-t, conservative=conservative)

    def error(n):
        grid = (spd.Grid if uniform else stretched)(problem.domain, n)
        return spd.solve(problem, grid=grid, steps=(1 if uniform else 3) * n, scheme=scheme).error()

    sizes = (32, 64)
    if len(sides) > 2:
        sizes = (16, 32)
    # A flow that speeds up, turns, shears, or stagnates and piles up, shows its order only on finer grids.
    if ORDERS[scheme] > 1 and velocity == ROTATING:
        sizes = (32, 64)
    if ORDERS[scheme] == 1 and sides == "PPDD":
        sizes = (32, 64)
    if scheme == "quickest" and velocity == (1 + x * t,):
        sizes = (64, 128)
    if scheme == "lax-wendroff" and velocity == (sympy.cos(6 * t),):
        sizes = (256, 512)
    if ORDERS[scheme] == 1 and conservative and velocity == (sympy.sin(sympy.pi * x),):
        sizes = (64, 128)
    if ORDERS[scheme] == 1 and conservative and sides == "PP":
        sizes = (128, 256)
    assert_order(error, sizes, min(ORDERS[scheme], 2), at_least=True)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ORDERS)
def test_order_in_3d(scheme):
    problem = transport("DDDDDD", velocity=(1, -1, 0.5))
    assert_order(lambda n: spd.solve(problem, n=n, steps=n, scheme=scheme).error(), (12, 24), ORDERS[scheme], 0.2)


@pytest.mark.parametrize("scheme", ["upwind", "lax-wendroff", "quickest"])
def test_a_step_in_2d_is_the_kronecker_product_of_1d_steps(scheme):
    def matrix(domain, velocity, n):
        problem = spd.Transport(domain=domain, velocity=velocity, boundary=spd.Dirichlet(0), initial=0, t_end=1)
        return schemes.SCHEMES[scheme]().stages(spd.discretize(problem, n=n), 0.05)[0].right

    product = sp.kron(matrix(box(1), 1, 6), matrix({"y": box(2)["y"]}, -2, 7))
    assert_close(matrix(box(2), (1, -2), (6, 7)).toarray(), product.toarray(), 1e-14)


@pytest.mark.parametrize("scheme", [*ORDERS, "one-sided-3"])
@pytest.mark.parametrize("conservative", [slow(False), True])
@pytest.mark.parametrize("ndim", [1, slow(2), 3])
def test_each_fast_path_matches_its_stage_matrix(both_paths, scheme, conservative, ndim):
    plain = scheme == "one-sided-3"
    ndim = 1 if plain else ndim
    grid = (spd.Grid if plain else stretched)(box(ndim), (8, 5, 6)[:ndim])
    problem = spd.Transport(
        domain=box(ndim),
        boundary={
            name: spd.Periodic() if name == "z" else spd.Dirichlet(lambda x, t: x + 9 * t) for name in grid.names
        },
        velocity=-15 if plain else (lambda x, t: 1 + x - 50 * t, rough(grid.shape, 1, -1, 1), -2)[:ndim],
        reaction=rough(grid.shape, 2),
        source=lambda x, t: 99 * t * np.sin(9 * x),
        conservative=conservative,
        initial=rough(grid.shape),
        t_end=0.04,
    )
    expected = run_stages(schemes.SCHEMES[scheme](), spd.discretize(problem, grid=grid), 0.01, 4)
    assert_close(spd.solve(problem, grid=grid, steps=4, scheme=scheme, rtol=1e-14).u, expected, 1e-12)


@pytest.mark.parametrize("scheme", ORDERS)
def test_the_conservative_form_keeps_the_integral(scheme):
    grid = stretched(box(2), (17, 12))
    problem = spd.Transport(
        domain=box(2),
        boundary=spd.Periodic(),
        velocity=(lambda x, y: np.sin(2 * np.pi * x) + y, lambda x, t: np.cos(2 * np.pi * x) - t),
        conservative=True,
        initial=rough(grid.shape),
        t_end=0.3,
    )
    solution = spd.solve(problem, grid=grid, scheme=scheme, save_at=0)
    assert solution.integral() == pytest.approx(solution.integral(t=0), rel=1e-12)


@pytest.mark.parametrize("scheme", ["lax-wendroff", "quickest"])
@pytest.mark.parametrize("courant", [0.02, 0.3, 0.7, 0.99])
def test_the_boundary_closure_is_stable(scheme, courant):
    problem = spd.Transport(domain=LINE, velocity=1, boundary=spd.Dirichlet(0), initial=0, t_end=1)
    assert spd.stability(problem, n=30, dt=courant / 30, scheme=scheme).spectral_radius < 1


@pytest.mark.parametrize("scheme", [*ORDERS, "one-sided-3"])
def test_unbounded_is_the_cauchy_problem(scheme):
    def initial(x):
        return np.sin(3 * x) + x

    window = spd.Transport(domain=LINE, velocity=-2, boundary=spd.Unbounded(), initial=initial, source=1, t_end=1)
    wide = replace(window, domain={"x": (-9, 20)}, boundary=spd.Dirichlet(0))
    steps = {"one-sided-3": 30, "implicit-upwind": 10}.get(scheme, 70)
    seen, whole = (spd.solve(p, n=n, steps=steps, scheme=scheme, save_at=0.5) for p, n in ((window, 20), (wide, 580)))
    assert_close(seen.u, whole.u[180:201], 1e-7)
    assert_close(seen.history, whole.history[:, 180:201], 1e-7)


def test_unbounded_rotation_and_contraction():
    def exact(x, y, t):
        return np.exp(t / 2) * (x * np.cos(t) + y * np.sin(t))

    velocity = (lambda x, y: -y - x / 2, lambda x, y: x - y / 2)
    problem = spd.Transport(
        domain=box(2), velocity=velocity, boundary=spd.Unbounded(), initial=exact, exact=exact, t_end=0.5
    )
    assert spd.solve(problem, n=10).error() < 1e-4


def test_a_flux_brings_its_value_in():
    problem = spd.Transport(domain=LINE, velocity=4, boundary={"x_min": spd.Flux(2)}, initial=0, t_end=2)
    assert_close(spd.solve(problem, n=10).u, np.full(11, 0.5), 1e-9)


@pytest.mark.parametrize(
    ("fields", "scheme", "message"),
    [
        ({"velocity": -1}, None, "enters through x_max"),
        ({"velocity": lambda t: 0.5 - t}, None, "enters through x_max at t = 0.5"),
        ({"boundary": spd.Neumann(0)}, None, "x_min.*not a derivative"),
        ({"boundary": spd.Flux(0)}, None, "leaves through x_max"),
        ({"velocity": lambda x: 1 + x}, "one-sided-3", "constant velocity"),
        ({"boundary": spd.Unbounded(), "initial": np.ones(9)}, None, "initial is an array"),
        ({"boundary": spd.Unbounded(), "velocity": lambda x: 1 + 9 * x * x}, None, "too far"),
        ({"diffusion": 1}, None, "diffusion"),
        ({}, "adi", "not for Transport.*quickest"),
    ],
)
def test_refusals(fields, scheme, message):
    usual = {"domain": LINE, "velocity": 1, "boundary": {"x_min": spd.Dirichlet(0)}, "initial": 0, "t_end": 1}
    with pytest.raises(spd.ProblemError, match=message):
        spd.solve(spd.Transport(**usual | fields), n=8, scheme=scheme)


def test_periodic_end_point():
    problem = spd.Transport(
        domain=LINE, velocity=1, boundary=spd.Periodic(), initial=lambda x: np.sin(2 * np.pi * x), t_end=1
    )
    solution = spd.solve(problem, n=50, steps=50, scheme="upwind")
    assert_close(solution.u, np.sin(2 * np.pi * solution.grid.coords[0]), 1e-13)
