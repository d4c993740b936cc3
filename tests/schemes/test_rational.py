"""The fifth-order scheme for linear problems with data that vary in time."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, assert_order, box, conditions, rough, run_stages, stretched
from scipy.integrate import solve_ivp

import sparsepde as spd
from sparsepde.schemes import Rational5

N = (9, 12)
TORCH = spd.Parabolic(
    domain={"x": (0, 0.2), "y": (0, 0.1)},
    boundary={"x": spd.Dirichlet(293), "y": spd.Neumann(0)},
    diffusion=45,
    capacity=3.6e6,
    source="1e8 exp(-((x - 0.04 - t / 500)^2 + (y - 0.06)^2) / 4e-4)",
    initial=293,
    t_end=60,
)


@pytest.mark.parametrize("diffusion", [0.01, 1, 1e4])
def test_order_with_moving_boundary_data_however_stiff(diffusion):
    # The differences in space make no error. Slower data would leave the stiffest case with errors near rounding.
    exact = "(1 + x + x^2) cos(30t)"
    problem = spd.Parabolic(
        domain={"x": (0, 1)},
        boundary=spd.Dirichlet(exact),
        diffusion=diffusion,
        source=f"-30 (1 + x + x^2) sin(30t) - 2 * {diffusion} cos(30t)",
        initial="1 + x + x^2",
        exact=exact,
        t_end=1,
    )

    def error(steps):
        return max(level.error() for level in spd.march(problem, n=100, steps=steps, scheme="rational5"))

    assert_order(error, (16, 32), 5, slack=0.2)


@pytest.mark.parametrize("solver", ["auto", "gmres"])
@pytest.mark.parametrize(("sides", "source"), [("DR", "99 x t"), ("NRFD", "i cos(99 x t)"), ("DNPPRD", "e^(9 t) z")])
def test_the_fast_path_matches_the_stage_matrices(solver, sides, source):
    ndim = len(sides) // 2
    grid = stretched(box(ndim), (6, 7, 5)[:ndim])
    problem = spd.Parabolic(
        domain=box(ndim),
        boundary=conditions(sides, "sin(3x + 99t)"),
        diffusion=rough(grid.shape, 1),
        velocity=("1 - x",) * ndim,
        capacity="1 + x",
        reaction=rough(grid.shape, 2, -1, 1),
        source=source,
        initial=rough(grid.shape),
        t_end=0.03,
    )
    expected = run_stages(Rational5(), spd.discretize(problem, grid=grid), 0.01, 3)
    solution = spd.solve(problem, grid=grid, steps=3, scheme="rational5", solver=solver, rtol=1e-13)
    assert_close(solution.u, expected, 1e-10)


@pytest.mark.parametrize("dt", [1e-3, 1e-2, 0.1, 1e3])
def test_no_wave_is_amplified(dt):
    flow = spd.Parabolic(domain=box(1), boundary=spd.Periodic(), diffusion="i", initial=0, t_end=1e3)
    assert spd.stability(flow, n=32, scheme="rational5", dt=dt).amplification < 1 + 1e-12


def test_a_long_step_damps_rough_data():
    rod = spd.Parabolic(domain=box(1), boundary=spd.Dirichlet(0), initial=rough((21,)), t_end=1e6)
    assert np.abs(spd.solve(rod, n=20, steps=1, scheme="rational5").u).max() < 1e-5


@pytest.mark.parametrize("source", [TORCH.source, "1e7 x if t < 23 else 0"])
def test_the_default_follows_the_data_in_few_steps(source):
    problem = replace(TORCH, source=source)
    system = spd.discretize(problem, n=N)
    rise = solve_ivp(lambda t, u: system.residual(t, 293 + u) / system.mass, (0, 60), 0 * system.mass, rtol=1e-10)
    solution = spd.solve(problem, n=N, time_tolerance=1e-5)
    assert solution.scheme == "rational5"
    assert solution.reason.startswith("rational5, since the problem is linear")
    assert_close(system.to_vector(solution.u) - 293, rise.y[:, -1], 1e-5)
    assert solution.steps < 100


def test_fixed_steps_and_varying_coefficients_stay_with_tr_bdf2():
    assert spd.solve(TORCH, n=N, steps=3).scheme == "tr-bdf2"
    ageing = replace(TORCH, diffusion="45 + t", source=0)
    assert spd.solve(ageing, n=N).scheme == "tr-bdf2"
    with pytest.raises(spd.ProblemError, match="cannot take coefficients that vary in time"):
        spd.solve(ageing, n=N, scheme="rational5")
