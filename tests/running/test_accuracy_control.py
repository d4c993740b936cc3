"""Adaptive steps, the compact scheme and complex problems."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    assert_close,
    assert_order,
    box,
    conditions,
    dense_solution,
    manufactured,
    rough,
    run_stages,
    slow,
    smooth,
)

import sparsepde as spd
from sparsepde.solvers.linear_work import LinearWork

LINE = {"x": (0, 1)}


@pytest.mark.parametrize(
    "exact", ["(1 + x^2) sin(9t)", "1e6 + x (1 - x) e^(-5t)", "x^2 tanh(40 (t - 0.5))", "x max(t - 0.6, 0)^3"]
)
def test_adaptive_steps_meet_their_tolerance(exact):
    """These are exact in space, so the whole error is that of the steps."""
    problem = spd.manufacture(equation="u_t = u_xx / 10", exact=exact, domain=LINE, t_end=1)
    for tolerance in (1e-3, 1e-5):
        solution = spd.solve(problem, n=6, time_tolerance=tolerance, save_at="all")
        assert solution.errors().max() < 10 * tolerance * np.ptp(solution.history)
        assert solution.t == 1 and solution.steps < 6 / tolerance**0.5 and solution.setups < 10 + solution.steps / 4


def test_the_embedded_estimate_is_the_local_error():
    problem = spd.manufacture(equation="(2 + t) u_t = u_xx / 10", exact="(1 + x^2) e^(3t)", domain=LINE, t_end=1)
    system = spd.discretize(problem, n=4)
    step = spd.schemes.TRBDF2()._stepper(system, 1e-3, LinearWork("auto", 1e-12))
    error = step(system.initial(), 0) - system.initial() * np.exp(3e-3)
    assert_close(-step.local_error(), error, 0.01)


@pytest.mark.parametrize("solver", ["auto", "fourier"])
def test_rounding_on_a_large_offset_does_not_keep_steps_short(solver):
    problem = spd.Parabolic(domain=box(2), boundary=spd.Dirichlet(1e6), initial="1e6 + 1e-4 x", t_end=100)
    solution = spd.solve(problem, n=(200, 37), solver=solver)
    assert solution.steps < 2000 and np.abs(solution.u - 1e6).max() < 2e-6


def test_steps_grow_after_a_rough_start():
    solution = spd.solve(
        spd.Parabolic(domain=LINE, boundary=spd.Dirichlet(0), initial=1, t_end=0.1), n=200, save_at="all"
    )
    steps = np.diff(solution.times)
    assert (
        steps[-1] > 1000 * steps[0] and solution.setups < 25 and solution.at(x=0.5) == pytest.approx(0.47449, abs=5e-5)
    )


@pytest.mark.parametrize("sides", ["DD", "PP", "DDDD", "PPDD", slow("DDPPDD")])
@pytest.mark.parametrize("kind", [spd.Elliptic, spd.Parabolic])
def test_the_compact_scheme_is_fourth_order(kind, sides):
    ndim, in_time = len(sides) // 2, kind is spd.Parabolic
    fields = {"capacity": 3, "t_end": 0.1} if in_time else {}
    problem = manufactured(kind, smooth(ndim, sides, in_time), sides, k=(2, 0.5, 1)[:ndim], reaction=-2, **fields)

    def error(n):
        solution = spd.solve(
            problem, n=(n, n + n // 2, n)[:ndim], order=4, **({"steps": n * n // 8} if in_time else {})
        )
        assert solution.solver == ("fourier" if ndim > 1 else "banded")
        return solution.error()

    assert_order(error, (8, 16) if ndim == 3 else (12, 24), 4, 0.25)


@pytest.mark.parametrize("sides", ["DD", "PPDD", "DDDDDD"])
def test_the_compact_fast_paths_match_the_matrices(both_paths, sides):
    grid = spd.Grid(box(len(sides) // 2), 5)
    fields = {"domain": grid.domain, "boundary": conditions(sides, "x"), "source": rough(grid.shape), "reaction": 2}
    solution = spd.solve(spd.Elliptic(**fields), n=5, order=4, solver="fourier")
    assert solution.iterations == 1
    assert_close(solution.u, dense_solution(spd.Elliptic(**fields), n=5, order=4), 1e-12)
    heat = spd.Parabolic(**fields, initial=rough(grid.shape, 1), t_end=0.02)
    expected = run_stages(spd.schemes.TRBDF2(), spd.discretize(heat, n=5, order=4), 0.01, 2)
    assert_close(spd.solve(heat, n=5, steps=2, order=4).u, expected, 1e-12)
    assert spd.stability(heat, n=5, order=4, dt=1).stable


@pytest.mark.parametrize("scheme", ["fractional-steps", "adi"])
def test_the_compact_scheme_needs_an_unsplit_implicit_step(scheme):
    problem = spd.Parabolic(domain=LINE, boundary=spd.Dirichlet(0), initial=0, t_end=1)
    with pytest.raises(spd.ProblemError, match="cannot take order=4"):
        spd.solve(problem, n=4, order=4, scheme=scheme)


@pytest.mark.parametrize("ndim", [1, 2])
def test_crank_nicolson_keeps_the_norm_of_a_wave_function(ndim):
    problem = spd.parse(
        equation="i u_t = -laplace(u) / 2 + 50 x^2 u",
        initial="e^(9 i x) exp(-30 (x - 0.5)^2)",
        exact=None,
        domain=box(ndim),
        boundary="u = 0",
        t_end=0.2,
    )
    history = spd.solve(problem, n=24, steps=40, scheme="crank-nicolson", save_at=[0, 0.2]).history
    assert np.linalg.norm(history[1]) == pytest.approx(np.linalg.norm(history[0]), rel=1e-12)
    assert np.abs(history[1] - history[0]).max() > 0.3
    with pytest.raises(spd.StabilityError, match="no step is stable"):
        spd.solve(problem, n=24, steps=4000, scheme="explicit")


def test_helmholtz_with_an_absorbing_side():
    problem = spd.manufacture(
        equation="laplace(u) + (30 + 2i) u = 0",
        exact="e^(i (4x + 3y))",
        domain=box(2),
        boundary={"x_max": "u_n - 5i u"},
    )
    assert_order(lambda n: spd.solve(problem, n=n).error(), (32, 64), 2)
    for solver in ("direct", "banded", "gmres", spd.solvers.BiCGStab(preconditioner="direct")):
        assert_close(spd.solve(problem, n=8, solver=solver).u, dense_solution(problem, n=8), 1e-6)
    for solver in ("cg", "amg", "multigrid"):
        with pytest.raises(spd.ProblemError, match="Hermitian|real"):
            spd.solve(problem, n=8, solver=solver)
    walled = replace(problem, boundary=spd.Dirichlet(problem.exact))
    assert spd.solve(walled, n=400).solver == "fourier"
