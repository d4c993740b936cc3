"""The Jacobian of a nonlinear scalar system is the derivative of its residual."""

import math

import numpy as np
import pytest
from helpers import assert_close, box, conditions, rough, stretched

import sparsepde as spd

TENSOR = (("2 + u^2", "sin(u + x) / 2"), ("sin(u + x) / 2", "1 + y exp(u)"))
TENSOR_3D = (("2 + u^2", "u / 5", "cos(u) / 3"), ("u / 5", "3 + x u", 0), ("cos(u) / 3", 0, "1 + u"))


def assert_is_the_derivative(problem, n, advection=None, phase=1, tolerance=1e-6):
    system = spd.discretize(problem, grid=stretched(problem.domain, n), advection=advection)
    u = rough(system.size) * phase
    J = system.jacobian(0.3, u)
    for seed in (1, 2):
        direction = rough(system.size, seed, -1, 1) * phase**seed
        change = (system.residual(0.3, u - 1e-5 * direction) - system.residual(0.3, u + 1e-5 * direction)) / 2e-5
        assert_close(J @ direction, change, tolerance)


def problem_with(sides, **fields):
    fields = {"diffusion": "1 + (x + t) u^2", "source": "x exp(u)", "boundary": conditions(sides, "1 + x t")} | fields
    return spd.Parabolic(domain=box(len(sides) // 2), initial=1, t_end=1, **fields)


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize("advection", ["central", "upwind", "fitted"])
@pytest.mark.parametrize("sides", ["RN", "FD", "DFPP", "NRRD", "PPRFDN"])
def test_advection_and_every_kind_of_side(sides, advection, conservative):
    ndim = len(sides) // 2
    velocity = ("4 - 7x", "3 x - y", -2)[:ndim]
    problem = problem_with(sides, velocity=velocity, conservative=conservative)
    assert_is_the_derivative(problem, (5, 6, 4)[:ndim], advection)


@pytest.mark.parametrize("sides", ["DDDD", "NRFN", "PPRD", "PPPP", "NDRFPP"])
def test_tensors(sides):
    ndim = len(sides) // 2
    assert_is_the_derivative(problem_with(sides, diffusion={2: TENSOR, 3: TENSOR_3D}[ndim]), (5, 4, 3)[:ndim])


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_short_periodic_axes(n):
    assert_is_the_derivative(problem_with("PPNR", diffusion=TENSOR, velocity=(1, 2)), (n, 3), "fitted")


def test_fixed_regions_and_pieces_of_sides():
    boundary = {"x": [("y < 1", spd.Dirichlet("y")), spd.Robin(1, 2, 3)], "y": spd.Neumann("x")}
    fixed = [("abs(x - 0.5) + abs(y - 1.2) < 0.3", "x + y")]
    assert_is_the_derivative(problem_with("DDDD", diffusion=TENSOR, boundary=boundary, fixed=fixed), (7, 6))


@pytest.mark.parametrize(("geometry", "others"), [("cylindrical", {"z": (0, 2)}), ("spherical", {})])
def test_curved_geometry(geometry, others):
    fields = {"diffusion": "1 + r u^2", "source": "sin(r u) / r", "boundary": spd.Robin(1, 2, 3)}
    assert_is_the_derivative(spd.Elliptic(domain={"r": (0, 1)} | others, geometry=geometry, **fields), 5)


@pytest.mark.parametrize("source", ["i u^3", lambda u: 1j * u**3])
def test_complex_values(source):
    assert_is_the_derivative(problem_with("RNDF", diffusion="3 + i + u^2 / 4", source=source), (4, 5), phase=0.8 + 0.6j)


def test_functions_of_scalars():
    problem = problem_with("RNDF", diffusion=lambda x, u: 2 + math.sin(x * u), source=lambda u: math.exp(u))
    assert_is_the_derivative(problem, (4, 3))


def test_the_slope_of_a_formula_is_exact():
    system = spd.discretize(problem_with("DD", diffusion=0, source="exp(3u)"), n=6)
    u = rough(system.size)
    assert_close(system.jacobian(0, u).diagonal(), -3 * np.exp(3 * u), 1e-15)


def test_slopes_at_the_edge_of_what_is_defined():
    system = spd.discretize(problem_with("NN", diffusion="1 - u", source="-sqrt(u)", boundary=spd.Neumann(0)), n=4)
    assert system.jacobian(0, np.ones(5)).diagonal() == pytest.approx(system.mass / 2)
    for tail in (0, 1e-200):
        assert 1e3 < system.jacobian(0, np.array([0.5, 0.2, 0.1, tail, tail])).diagonal()[-1] < 1e6


def test_a_state_that_the_caller_changes_in_place_is_seen_anew():
    system = spd.discretize(problem_with("RD"), n=5)
    u = rough(system.size)
    expected = system.residual(0, 2 * u)
    system.residual(0, u)
    u *= 2
    assert np.array_equal(system.residual(0, u), expected)


def test_rounding_does_not_slow_newton_on_a_fine_grid():
    problem = spd.Elliptic(domain={"x": (0, 1)}, boundary=conditions("RD", 1), diffusion="1 + u^2", source=8)
    coarse, fine = (len(spd.solve(problem, n=n).newton_residuals) for n in (100, 100_000))
    assert fine <= coarse + 1


def test_a_soliton_of_the_nonlinear_schrodinger_equation():
    soliton = "sech(x - 2t) exp(i x)"
    problem = spd.parse(
        equation="i u_t = -u_xx - 2 abs(u)^2 u",
        domain={"x": (-12, 14)},
        boundary=f"u = {soliton}",
        initial="sech(x) exp(i x)",
        exact=soliton,
        t_end=0.5,
    )
    coarse, fine = (spd.solve(problem, n=20 * steps, steps=steps).error() for steps in (15, 30))
    assert fine < 3e-3 and coarse / fine == pytest.approx(4, rel=0.1)
