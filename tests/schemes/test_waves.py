import numpy as np
import pytest
from helpers import (
    SOLVERS,
    assert_close,
    assert_order,
    box,
    conditions,
    manufactured,
    rough,
    run_stages,
    slow,
    smooth,
    stretched,
    t,
    x,
)

import sparsepde as spd
from sparsepde import schemes

SCHEMES = ["leapfrog", "newmark"]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sides", ["DR", slow("FN"), slow("PP"), slow("DDDD"), "NRFD", slow("DNPPRD")])
def test_second_order(scheme, sides):
    ndim = len(sides) // 2
    s = 0 if sides == "PP" else x
    fields = {"k": (1 + s * t) / 2, "damping": 1 + s - t, "reaction": 2 - t, "velocity": (0.5,) * ndim}
    problem = manufactured(spd.Wave, smooth(ndim, sides, moving=True), sides, **fields)
    assert_order(
        lambda n: spd.solve(problem, n=n, steps=n, scheme=scheme).error(), (10, 20) if ndim == 3 else (24, 48), 2
    )


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sides", ["DR", "NRFD", "DNPPRD"])
def test_each_fast_path_matches_its_stage_matrices(both_paths, scheme, sides):
    ndim = len(sides) // 2
    grid = stretched(box(ndim), (6, 7, 5)[:ndim])
    problem = spd.Wave(
        domain=box(ndim),
        boundary=conditions(sides, lambda x, t: np.sin(3 * x + 9 * t)),
        diffusion=rough(grid.shape, 1),
        damping=lambda x, t: x + 9 * t,
        source=lambda x, t: 99 * x * t,
        initial=rough(grid.shape),
        initial_rate=rough(grid.shape, 2),
        t_end=0.08,
    )
    expected = run_stages(schemes.SCHEMES[scheme](), spd.discretize(problem, grid=grid), 0.02, 4)
    assert_close(spd.solve(problem, grid=grid, steps=4, scheme=scheme, rtol=1e-14).u, expected, 1e-12)


def test_leapfrog_is_the_three_level_scheme_with_a_taylor_start():
    problem = spd.Wave(
        domain=box(1), boundary=spd.Dirichlet(0), initial=rough(11), initial_rate=1, damping=3, t_end=0.1
    )
    u0, u1, u2 = spd.solve(problem, n=10, steps=2, save_at="all").history[:, 1:-1]
    A, dt = spd.discretize(problem, n=10).matrix, 0.05
    assert_close(u1, u0 + dt + dt**2 / 2 * (-A @ u0 - 3), 1e-14)
    assert_close((u2 - 2 * u1 + u0) / dt**2 + 3 * (u2 - u0) / (2 * dt), -A @ u1, 1e-13)


@pytest.mark.parametrize(("scheme", "dt"), [("leapfrog", 0.02), ("newmark", 0.5)])
def test_the_discrete_energy_is_conserved(scheme, dt):
    grid = stretched(box(2), (9, 12))
    problem = spd.Wave(
        domain=box(2),
        boundary=conditions("DNRN"),
        diffusion=rough(grid.shape),
        reaction=-1,
        initial=rough(grid.shape, 1),
        initial_rate=rough(grid.shape, 2),
        t_end=500 * dt,
    )
    system, solution = spd.discretize(problem, grid=grid), spd.solve(problem, grid=grid, dt=dt, scheme=scheme)

    def energy(u, v):
        force = system.matrix @ u
        return v @ (system.mass * v) + u @ force - (scheme == "leapfrog") * dt**2 / 4 * force @ (force / system.mass)

    after = energy(system.to_vector(solution.u), system.to_vector(solution.rate))
    assert after == pytest.approx(energy(*np.split(system.initial(), 2)), rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_newmark_on_any_solver(solver):
    problem = manufactured(spd.Wave, smooth(2, moving=True), "DNRD", k=1 + x)
    theirs, direct = (spd.solve(problem, n=8, steps=6, scheme="newmark", solver=s) for s in (solver, "direct"))
    assert_close(theirs.u, direct.u, 1e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_default_step_short_last_step_and_rate(scheme):
    def exact(x, t):
        return np.sin(x - 2 * t)

    problem = spd.Wave(
        domain=box(1),
        diffusion=4,
        boundary=spd.Dirichlet(exact),
        initial=exact,
        initial_rate=lambda x: -2 * np.cos(x),
        exact=exact,
        t_end=1,
    )
    for options in ({}, {"dt": 0.0061}):
        solution = spd.solve(problem, n=64, scheme=scheme, save_at=0.333, **options)
        assert max(solution.error(), solution.error(t=0.333)) < 2e-5
        assert_close(solution.rate, -2 * np.cos(solution.grid.coords[0] - 2), 1e-4)
