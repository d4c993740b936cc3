"""Runs that end when a test holds, or when nothing changes."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sparsepde as spd

LINE = {"x": (0, 1)}
N = 8
DECAY = (2 * N * math.sin(math.pi / (2 * N))) ** 2  # Of sin(πx) on that grid.
ROD = spd.Parabolic(domain=LINE, boundary=spd.Dirichlet(0), initial="sin(πx)", t_end=1)
HEATED = replace(ROD, initial=0, source=8)
INSULATED = replace(ROD, boundary=spd.Neumann(0), initial=0)
HALF = "x == 0.5 and u < 0.5"


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({}, 1e-4),
        ({"time_tolerance": 1e-7, "scheme": "esdirk4"}, 1e-6),
        ({"dt": 0.004, "scheme": "crank-nicolson"}, 2e-4),
        ({"dt": 0.0004, "scheme": "explicit"}, 3e-3),
    ],
)
def test_the_time_is_found_within_a_step(options, error):
    solution = spd.solve(ROD, n=N, until=HALF, save_at=[0.05, 0.5], **options)
    assert solution.t == pytest.approx(math.log(2) / DECAY, rel=error)
    assert 0.5 - 1e-9 < solution.at(x=0.5) < 0.5
    assert solution.times.tolist() == [0.05]


def test_a_far_t_end_does_not_hide_the_time():
    solution = spd.solve(replace(ROD, t_end=1e12), n=N, until=HALF)
    assert solution.t == pytest.approx(math.log(2) / DECAY, rel=1e-4)


@pytest.mark.parametrize(
    ("source", "until", "time"),
    [
        ("cos(t)", "u > 0.999", math.asin(0.999)),
        (1, "u > 3 and u < 3.01", 3),
        (1, "abs(u - 3.3) < 1e-6", 3.3),
        (1, "u > 0.2 and t < 0.21", 0.2),
        (1, "x == 0.5 and 3 < u < 3.01 and t > 1", 3),
        (1, "u < -1 or t > 30 or not (u < 3 or u > 3.01 or x < 0.7)", 3),
    ],
)
def test_a_test_that_holds_only_within_a_step(source, until, time):
    solution = spd.solve(replace(INSULATED, source=source, t_end=20), n=2, time_tolerance=1e-6, until=until)
    assert solution.t == pytest.approx(time, rel=1e-4)


def test_a_near_miss_is_no_event():
    with pytest.warns(UserWarning, match="has not held"):
        spd.solve(replace(INSULATED, source="cos(t)", t_end=20), n=2, until="u > 1.0001")


def test_rates_slopes_and_the_time_in_a_test():
    rate = spd.solve(ROD, n=N, until="x == 0.5 and not u_t < -1")
    assert rate.t == pytest.approx(math.log(DECAY) / DECAY, rel=2e-4)
    slope = spd.solve(HEATED, n=N, dt=0.01, until="u_x > 3 or t > 0.9")
    assert slope.evaluate("u_x").u.max() == pytest.approx(3, abs=1e-8)
    assert spd.solve(HEATED, n=N, dt=0.1, until="t >= 0.234").t == pytest.approx(0.234, abs=1e-10)


def test_a_wave_stops_with_its_rate():
    string = spd.Wave(domain=LINE, boundary=spd.Dirichlet(0), initial="sin(πx)", t_end=2)
    solution = spd.solve(string, n=N, dt=0.007, until="u < -0.5")
    assert solution.t == pytest.approx(2 * math.pi / 3 / math.sqrt(DECAY), rel=1e-4)
    assert solution.rate.min() == pytest.approx(-math.sqrt(0.75 * DECAY), rel=1e-3)


def test_unknowns_and_parameters_of_equations():
    problem = spd.Equations(
        unknowns=["a", "b"],
        equation=["a_t = a_xx - a", "b_t = b_xx + a"],
        parameters={"share": 3},
        domain=LINE,
        boundary="a_n = 0; b_n = 0",
        initial={"a": 1, "b": 0},
        t_end=5,
    )
    *earlier, last = spd.march(problem, n=4, until="b > share a")
    assert last.t == pytest.approx(math.log(4), rel=1e-5)
    assert earlier[-1].t < last.t


def test_a_test_that_holds_at_once_or_never():
    with pytest.warns(UserWarning, match="holds from the start, at x = 0"):
        (only,) = spd.march(ROD, n=N, until="u < 0.1")
    assert (only.t, only.steps) == (0, 0)
    with pytest.warns(UserWarning, match="has not held by t_end = 1"):
        assert spd.solve(ROD, n=N, steps=5, until="u > 2").t == 1


@pytest.mark.parametrize(
    ("until", "message"),
    [
        (3, 'until must be "steady" or a test as text'),
        ("stedy", 'until must be "steady" or a test: .*stedy'),
        ("u + 1", "is no test of the solution"),
        ("u == 0.3", "asks for an equality"),
        ("x == 0.51 and u > 2", "holds at no node"),
        ("i u > 1", "complex"),
    ],
)
def test_bad_tests(until, message):
    with pytest.raises(spd.ProblemError, match=message):
        spd.solve(ROD, n=N, until=until)


def test_a_steady_problem_takes_no_until():
    with pytest.raises(spd.ProblemError, match="takes no until"):
        spd.solve(spd.Elliptic(domain=LINE, boundary=spd.Dirichlet(0)), n=N, until="steady")


@pytest.mark.parametrize(("t_end", "scheme"), [(0.01, None), (1e9, None), (0.3, "explicit"), (1e9, "esdirk4")])
def test_steady_whatever_t_end(t_end, scheme):
    solution = spd.solve(replace(HEATED, t_end=t_end), n=N, scheme=scheme, until="steady", save_at=[1, 1e3])
    x = solution.grid.coords[0]
    assert np.abs(solution.u - 4 * x * (1 - x)).max() < 1e-6
    assert 1.4 < solution.t < 2.5
    assert solution.times.tolist() == [1]


def test_steady_by_modes():
    sides = {"domain": {"x": (0, 1), "y": (0, 2)}, "boundary": spd.Dirichlet("x y"), "source": "1 + x"}
    solution = spd.solve(spd.Parabolic(**sides, initial=0, t_end=0.2), n=(6, 9), until="steady")
    assert np.abs(solution.u - spd.solve(spd.Elliptic(**sides), n=(6, 9)).u).max() < 1e-6


def test_a_start_at_rest_is_steady():
    assert spd.solve(replace(INSULATED, initial=3), n=N, until="steady").t == 0


@pytest.mark.parametrize(
    ("changes", "final"),
    [
        ({"source": "exp(-4 (t - 9)^2)"}, math.sqrt(math.pi) / 2),
        ({"initial": "1 + cos(πx)", "reaction": -1e-7, "source": 2e-7}, 2),
    ],
    ids=["a later pulse", "a creep"],
)
def test_a_lull_is_not_steady(changes, final):
    solution = spd.solve(replace(INSULATED, **changes), n=4, time_tolerance=1e-2, until="steady")
    assert solution.u == pytest.approx(final, rel=5e-3)


def test_a_seed_is_not_steady():
    seeded = replace(INSULATED, initial=1e-20, source="u (1 - u)")
    assert spd.solve(seeded, n=2, dt=0.4, scheme="crank-nicolson", until="steady").u == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    ("problem", "motion"),
    [
        (replace(INSULATED, source=1), "still changes, at a rate of 1"),
        (spd.Wave(domain=LINE, boundary=spd.Dirichlet(0), initial="sin(πx)", t_end=20), "keeps swinging"),
    ],
)
def test_a_run_that_never_settles(problem, motion):
    with pytest.raises(spd.ConvergenceError, match=f"No steady state was reached by t = .*{motion}") as caught:
        spd.solve(problem, n=4, until="steady")
    assert caught.value.solution.t > problem.t_end
