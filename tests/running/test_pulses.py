"""Data that switch, or change too briefly for the steps."""

import math

import numpy as np
import pytest

import sparsepde as spd

LINE = {"x": (0, 1)}
PULSE = "(100 if 0.1 < t < 0.11 else 0)"
ROOT_OF_PI = math.sqrt(math.pi)


def rod(**fields):
    return spd.Parabolic(**{"domain": LINE, "boundary": spd.Neumann(0), "initial": 0, "t_end": 100} | fields)


@pytest.mark.parametrize("options", [{}, {"scheme": "tr-bdf2", "steps": 10}])
@pytest.mark.parametrize(
    ("source", "total"),
    [
        (PULSE, 1),
        ("1e6 if 0 < t < 1e-6 else 0", 1),
        ("1e4 exp(-((t - 3) / 1e-4)^2)", ROOT_OF_PI),
        ("1e4 / (1 + ((t - 3) / 1e-4)^2)", math.pi),
        ("1e3 max(0, 1 - 1e3 abs(t - 50))", 1),
        ("100 (exp(-100 (t - 3)) - exp(-1e7 (t - 3))) if t > 3 else 0", 1),
        ("100 if t/10 - floor(t/10) < 1e-4 else 0", 1),
        ("1 if sin(t / 4) > 0.999999 else 0", 32 * math.acos(0.999999)),
        (f"{PULSE} delta(x - 0.3)", 1),
        ("2e4 x exp(-((t - 3) / 1e-4)^2)", ROOT_OF_PI),
        ("1000 delta(x - 1000 (t - 3))", 1),
        (lambda t: 100 if 0.1 < t < 0.11 else 0, 1),
        (lambda x, t: 200 * x * (t > 0.1) * (t < 0.11), 1),
    ],
)
@pytest.mark.slow
def test_a_pulse_gives_its_total(source, total, options):
    solution = spd.solve(rod(source=source), n=2, **options)
    assert solution.integral() == pytest.approx(total, rel=2e-4)
    assert solution.steps < 400


@pytest.mark.parametrize("scheme", ["tr-bdf2", "implicit", "explicit", "esdirk4", "rk45", "rodas5p", "rock4"])
def test_every_scheme_lands_on_the_switches(scheme):
    solution = spd.solve(rod(source=PULSE, diffusion=0.01), n=2, scheme=scheme, save_at=[0.1, 0.1001, 0.105, 0.2])
    assert solution.history[:, 0] == pytest.approx([0, 0.01, 0.5, 1], abs=1e-9)
    assert solution.u == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("make", [spd.parse, spd.Equations])
@pytest.mark.parametrize(
    ("keys", "total"),
    [
        ({"equation": f"u_t = u_xx + {PULSE} u", "initial": 1}, math.e),
        ({"equation": f"u_t = u_xx - {PULSE} u^2", "initial": 1}, 0.5),
        ({"boundary": {"x_min": f"u_n = {PULSE}", "x_max": "u_n = 0"}}, 1),
        ({"equation": "u_t = u_xx + (100 if x < 0.3 and 0.1 < t < 0.11 else 0)"}, 0.3),
    ],
)
@pytest.mark.slow
def test_pulses_in_reactions_sides_and_patches(make, keys, total):
    problem = make(
        **{"equation": "u_t = u_xx", "domain": LINE, "boundary": "u_n = 0", "initial": 0, "t_end": 100} | keys
    )
    assert spd.solve(problem, n=4).integral() == pytest.approx(total, rel=1e-3)


@pytest.mark.parametrize("make", [spd.parse, spd.Equations])
def test_a_pulse_of_a_given_value_or_of_the_diffusion(make):
    keys = {"domain": LINE, "t_end": 100}
    held = make(equation="u_t = 0.001 u_xx", boundary=f"u = {PULSE}", initial=0, **keys)
    assert spd.solve(held, n=2).u[1] == pytest.approx(100 * -math.expm1(-8e-5) * math.exp(-0.008 * 99.89), rel=1e-3)
    stirred = make(equation=f"u_t = {PULSE} u_xx / 8", boundary="u = 0", initial=1, **keys)
    assert spd.solve(stirred, n=2).u[1] == pytest.approx(math.exp(-1), rel=1e-3)


def test_an_unknown_with_no_rate_jumps_with_its_data():
    pair = spd.Equations(
        unknowns=["u", "v"],
        equation=["u_t = u_xx + v", f"v - v_xx = {PULSE}"],
        domain=LINE,
        boundary="u_n = 0; v_n = 0",
        initial={"u": 0},
        t_end=100,
    )
    assert spd.solve(pair, n=4).at(x=0) == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("scheme", [None, "newmark", "esdirk4"])
def test_a_hammer_gives_its_momentum(scheme):
    bar = spd.Wave(domain=LINE, boundary=spd.Neumann(0), initial=0, source="1e4 if 1 < t < 1.0001 else 0", t_end=5)
    solution = spd.solve(bar, n=4, scheme=scheme)
    assert solution.u == pytest.approx(3.99995, rel=1e-6)
    assert solution.rate == pytest.approx(1, rel=1e-6)


def test_a_release_into_a_flow():
    river = spd.Transport(
        domain=LINE,
        boundary=spd.Periodic(),
        velocity=1,
        initial=0,
        source="2e5 sin(pi x)^2 (1 if 0.3 < t < 0.30001 else 0)",
        t_end=1,
    )
    assert spd.solve(river, n=16).integral() == pytest.approx(1, rel=1e-6)


@pytest.mark.slow
def test_a_fast_and_narrow_source_keeps_its_total():
    beam = rod(source="1e5 exp(-((x - 1000 (t - 3)) / 0.01)^2)")
    assert spd.solve(beam, n=4, scheme="implicit", steps=5).integral() == pytest.approx(ROOT_OF_PI, rel=1e-3)


def test_a_run_that_waits_sees_a_pulse():
    late = rod(source="1e5 if 30 < t < 30.00001 else 0")
    assert spd.solve(late, n=2, until="u > 0.5").t == pytest.approx(30.000005, abs=1e-9)
    assert spd.solve(late, n=2, until="steady").u == pytest.approx(1, rel=1e-6)


def test_given_steps_stay_whole_where_they_resolve_the_data():
    heated = rod(source="cos(t / 9) + (1 if t < 50.5 else 0)")
    times = np.arange(1, 101)
    expected = np.sum(np.cos(times / 9) + (times < 50.5))
    assert spd.solve(heated, n=2, scheme="implicit", steps=100).u == pytest.approx(expected)


def test_a_train_that_is_too_dense_warns():
    with pytest.warns(spd.AccuracyWarning, match="switch too often between t = 0 and 100"):
        spd.solve(rod(source="1 if sin(1e6 t) > 0.99 else 0"), n=2, steps=4)
