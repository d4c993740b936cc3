"""What nonlinear problems run with by default, and that it is right."""

import numpy as np
import pytest
from helpers import assert_close

import sparsepde as spd

LINE = {"x": (0, 1)}
PLANE = {"x": (0, 1), "y": (0, 2)}
RIPPLE = "1 + sin(2πx) cos(πy) / 2 + cos(2πx + 1) / 3"


def equations(equation, domain, boundary, initial, t_end, **more):
    return spd.Equations(equation=equation, domain=domain, boundary=boundary, initial=initial, t_end=t_end, **more)


CHOICES = {
    "rk45": (equations("u_tt = laplace(u) - sin(u)", PLANE, "periodic", RIPPLE, 1, initial_rate=0), (12, 10)),
    "rock4": (equations("u_t = laplace(u) / 20 + u - u^3", PLANE, "u_n + u = 0", RIPPLE, 3), (24, 20)),
    "etdrk4": (equations("u_t = 500 laplace(u) + u - u^3", PLANE, "u_n = 0", RIPPLE, 3), (14, 10)),
    "rodas5p": (equations("u_t = u_xx + u - u^3", LINE, "u = 1 + t", "1 + x - x^2", 3), 40),
}


@pytest.mark.parametrize("scheme", CHOICES)
def test_the_cheapest_scheme_runs(scheme):
    problem, n = CHOICES[scheme]
    solution = spd.solve(problem, n=n, time_tolerance=1e-6)
    assert solution.scheme == scheme and solution.reason.startswith(f"{scheme}, since ")
    implicit = spd.solve(problem, n=n, scheme="esdirk4", time_tolerance=1e-7)
    assert_close(solution.u, implicit.u, 2e-5)
    assert np.abs(solution.rate - implicit.rate).max() < 1e-3


@pytest.mark.slow
def test_a_stiff_reaction_is_handed_to_newton():
    problem = spd.Equations(
        unknowns=["u", "v"],
        equation=["u_t = laplace(u) / 50 - 1e6 (u^2 - v)", "v_t = laplace(v) / 50 + 1e6 (u^2 - v) - v"],
        domain=PLANE,
        boundary="periodic",
        initial={"u": RIPPLE, "v": 0},
        t_end=1,
    )
    solution = spd.solve(problem, n=3, save_at=[1e-9, 0.5])
    assert solution.scheme == "esdirk4" and "stiff" in solution.reason and solution.steps < 1000
    assert_close(solution.history, spd.solve(problem, n=3, save_at=[1e-9, 0.5], scheme="esdirk4").history, 1e-3)


@pytest.mark.parametrize(
    ("equation", "cause"),
    [("(u + u^3)_t = u_xx", "rate of something other"), ("u_t = ((1 + (u > 1.5)) u_x)_x", "jumps")],
)
def test_the_reason_says_what_keeps_the_quick_schemes_out(equation, cause):
    solution = spd.solve(equations(equation, LINE, "u_x = 0", "1 + x", 0.01), n=8)
    assert solution.scheme == "esdirk4" and cause in solution.reason


@pytest.mark.parametrize("domain", [{"x": (0, 200)}, {"x": (0, 200), "y": (0, 0.02)}])
@pytest.mark.slow
def test_nothing_grows_ahead_of_a_pulled_front(domain):
    """Stiffness across the strip would favour the transforms, whose rounding grows by e^45 here."""
    front = spd.Parabolic(domain=domain, boundary=spd.Neumann(0), source="u - u^2", initial="x < 5", t_end=45)
    u = spd.solve(front, n=(100, 2)[: len(domain)]).u.reshape(101, -1)
    line = spd.Parabolic(domain={"x": (0, 200)}, boundary=spd.Neumann(0), source="u - u^2", initial="x < 5", t_end=45)
    assert_close(u[:, 0], spd.solve(line, n=100, scheme="rk45", time_tolerance=1e-9).u, 0.02)
    assert np.abs(u[85:]).max() < 1e-12


@pytest.mark.parametrize("source", ["-u / (1e-4 + u)", lambda u: -u / (1e-4 + u)])
@pytest.mark.slow
def test_no_step_crosses_a_pole(source):
    uptake = spd.Parabolic(
        domain=LINE, boundary=spd.Neumann(0), diffusion=1e-3, source=source, initial="1 + x", t_end=4
    )
    assert np.abs(spd.solve(uptake, n=4, time_tolerance=1e-2).u).max() < 1e-4


def test_an_unknown_with_no_rate_is_eliminated():
    fields = {"domain": PLANE, "boundary": "periodic", "t_end": 0.01}
    split = ["c_t = laplace(m)", "m = c^3 - c - laplace(c) / 100 + t x"]
    problem = spd.Equations(unknowns=["c", "m"], equation=split, initial={"c": RIPPLE}, **fields)
    solution = spd.solve(problem, n=8, time_tolerance=1e-7)
    implicit = spd.solve(problem, n=8, time_tolerance=1e-8, scheme="esdirk4")
    assert solution.scheme != "esdirk4"
    assert_close(solution.u, implicit.u, 1e-6)
    assert_close(solution.rate, implicit.rate, 1e-4)


def test_a_start_from_rest_meets_a_late_jump():
    heated = spd.Parabolic(domain=LINE, boundary=spd.Neumann(0), source="(t > 0.3) (1 - u^2)", initial=0, t_end=1)
    solution = spd.solve(heated, n=4, time_tolerance=1e-7)
    assert_close(solution.u, np.full(5, np.tanh(0.7)), 1e-5)
    assert solution.steps < 200


@pytest.mark.slow
def test_newton_hands_back_where_it_crawls():
    """The slope of the root is infinite in the dead core, whose edge is where ``(1 - x / sqrt(0.6))^4`` vanishes."""
    pellet = spd.Parabolic(
        domain={"x": (0, 2)}, boundary=spd.Dirichlet(1), source="-20 sqrt(max(u, 0))", initial=1, t_end=1
    )
    solution = spd.solve(pellet, n=40)
    assert solution.at(x=0.2) == pytest.approx((1 - 0.2 / np.sqrt(0.6)) ** 4, abs=2e-3)
    assert abs(solution.at(x=1)) < 1e-3 and solution.steps < 3000


def test_a_function_that_refuses_negative_values():
    def source(u):
        if np.min(u) < 0:
            raise ValueError("a negative concentration")
        return 1 - u * u

    problem = spd.Parabolic(domain=LINE, boundary=spd.Neumann(0), source=source, initial=0, t_end=0.01)
    assert_close(spd.solve(problem, n=4).u, np.full(5, np.tanh(0.01)), 1e-5)


def test_two_runs_side_by_side_do_not_meet():
    problem, n = CHOICES["rodas5p"]
    for first, second in zip(spd.march(problem, n=n), spd.march(problem, n=n), strict=True):
        assert np.array_equal(first.u, second.u)
    assert np.array_equal(first.u, spd.solve(problem, n=n).u)


@pytest.mark.parametrize("tolerance", [None, 0.1])
def test_no_step_leaps_over_a_blow_up(tolerance):
    """A Rosenbrock step of ``u' = u^2`` can land on the far branch of ``1 / (1 - t)``."""
    problem = spd.Parabolic(domain=LINE, boundary=spd.Neumann(0), source="u^2", initial=1, t_end=40)
    with pytest.raises(spd.ConvergenceError, match="blows up") as caught:
        spd.solve(problem, n=200, time_tolerance=tolerance)
    assert caught.value.solution.t == pytest.approx(1, abs=tolerance or 1e-3)
