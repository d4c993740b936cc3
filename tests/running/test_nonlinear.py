from dataclasses import replace

import numpy as np
import pytest
from helpers import SOLVERS, assert_close, assert_order, box, slow

import sparsepde as spd

LINE = {"x": (0, 1)}


@pytest.mark.parametrize(
    "scheme", [None, "tr-bdf2", slow("crank-nicolson"), slow("implicit"), "explicit", "leapfrog", "newmark"]
)
@pytest.mark.slow
def test_order(scheme):
    left = {None: "0", "leapfrog": "u_tt", "newmark": "u_tt"}.get(scheme, "u_t")
    problem = spd.manufacture(
        equation=f"{left} = div((1 + u^2) grad(u)) - u^3 - u_x",
        exact="sin(x + y" + " - t" * bool(scheme) + ")",
        domain=box(2),
        boundary={"x_min": "u_n", "y_max": "u + u_n"},
        t_end=scheme and (0.4 if left == "u_tt" else 0.02),
    )
    steps = (lambda n: n * n // 4) if scheme in ("implicit", "explicit") else (lambda n: n)
    timing = (lambda n: {"steps": steps(n), "scheme": scheme}) if scheme else (lambda n: {})
    assert_order(lambda n: spd.solve(problem, n=n, **timing(n)).error(), (8, 16), 2, 0.2)


BRATU = spd.Elliptic(domain=LINE, boundary=spd.Dirichlet(0), source="3 e^u")


@pytest.mark.parametrize("problem", [BRATU, replace(BRATU, source=8, diffusion="1 + u^2")])
def test_newton_converges_quadratically(problem):
    history = np.array(spd.solve(problem, n=20, rtol=1e-13).newton_residuals)
    history = history[history > 1e-10 * history[0]][-3:]
    assert np.log(history[2] / history[1]) / np.log(history[1] / history[0]) > 1.8


def test_a_guess_picks_the_branch_and_no_solution_raises():
    assert spd.solve(BRATU, n=200).at(x=0.5) == pytest.approx(0.64015, abs=1e-4)
    assert spd.solve(replace(BRATU, guess="8 x (1 - x)"), n=200).at(x=0.5) == pytest.approx(1.97527, abs=1e-4)
    with pytest.raises(spd.ConvergenceError, match="Newton") as caught:
        spd.solve(replace(BRATU, source="4 e^u"), n=20)
    assert caught.value.x.shape == (19,) and len(caught.value.residuals) > 2


def test_damping_and_degenerate_starts():
    steep = replace(BRATU, source="-1e4 atan(u - 3)", guess=40)
    assert spd.solve(steep, n=100).at(x=0.5) == pytest.approx(3, abs=1e-6)
    degenerate = replace(BRATU, diffusion="u", source=1)
    assert spd.solve(degenerate, n=10).at(x=0.5) == pytest.approx(0.5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_any_linear_solver(solver):
    problem = replace(BRATU, domain=box(2))
    assert_close(*(spd.solve(problem, n=8, solver=s).u for s in (solver, "direct")), 1e-7)


@pytest.mark.parametrize(
    "options", [{}, slow({"steps": 200, "scheme": "implicit"}), {"steps": 100}, slow({"scheme": "explicit"})]
)
def test_barenblatt(options):
    profile = "t^(-1/3) max(1 - x^2 t^(-2/3) / 12, 0)"
    problem = spd.Parabolic(
        domain={"x": (-7, 7)}, boundary=spd.Flux(0), diffusion="2 u", initial=profile, exact=profile, t_start=1, t_end=3
    )
    solution = spd.solve(problem, n=140, save_at=1, **options)
    assert solution.error() < 0.012 and solution.error("l2") < 0.005
    assert solution.integral() == pytest.approx(solution.integral(t=1), rel=1e-7)


def test_blow_up_and_an_explicit_step_that_becomes_unstable():
    growing = spd.Parabolic(domain=LINE, boundary=spd.Neumann(0), source="u^2", initial=1, t_end=2)
    with pytest.raises(spd.ConvergenceError, match=r"blows up at t = (1|0\.9\d+|1\.0\d+):"):
        spd.solve(growing, n=2, time_tolerance=1e-2)
    with pytest.raises(spd.StabilityError, match="stable for"):
        spd.solve(replace(growing, source=1, diffusion="u"), n=5, steps=150, scheme="explicit")
    with pytest.raises(spd.ProblemError, match="cannot take a nonlinear problem. Use tr-bdf2"):
        spd.solve(growing, n=4, scheme="adi")


@pytest.mark.parametrize(
    ("options", "is_scalar"),
    [
        ({}, False),
        ({"solver": "direct"}, False),
        ({"steps": 20}, True),
        ({"scheme": "tr-bdf2"}, True),
        ({"advection": "upwind"}, True),
        ({"solver": "gmres"}, True),
    ],
)
@pytest.mark.slow
def test_the_general_form_is_the_default_unless_an_option_needs_the_scalar_one(options, is_scalar):
    problem = spd.Parabolic(domain=LINE, boundary=spd.Neumann(0), source="u (1 - u)", initial=0.1, t_end=2)
    solution = spd.solve(problem, n=8, **options)
    assert (solution.scheme == "tr-bdf2") == is_scalar
    assert_close(solution.u, np.full(9, 1 / (1 + 9 * np.exp(-2))), 1e-3)
