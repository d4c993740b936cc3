"""A bistable front that the grid holds back warns. Other sharp fronts do not, and any other warning is an error."""

import numpy as np
import pytest

import sparsepde as spd

PINNED = "has a front near .* narrower than the cells, so the grid may slow it or pin it"


def line(equation, t_end, **keys):
    keys = {"initial": "1 if x < 0.31 else 0", "boundary": "u_n = 0"} | keys
    return spd.parse(equation=equation, domain={"x": (0, 1)}, t_end=t_end, **keys)


def test_a_drop_that_should_vanish_warns_where_it_stays():
    drop = spd.parse(
        unknowns=["phi"],
        equation="tau phi_t = W^2 laplace(phi) + phi - phi^3",
        parameters={"tau": 1e-6, "W": 2e-8},
        geometry="polar",
        domain={"r": (0, 1e-6)},
        boundary="phi_n = 0",
        initial="tanh((5e-7 - r)/(sqrt(2) W))",
        t_end=1e-3,
    )
    with pytest.warns(spd.AccuracyWarning, match=f"phi {PINNED}. It needs cells of at most 2e-08"):
        assert spd.solve(drop, n=16).u.max() > 0.9
    assert spd.solve(drop, n=50).u.max() == pytest.approx(-1, abs=1e-3)


def test_nagumos_front_has_its_speed_or_warns():
    nerve = line("u_t = 1e-4 u_xx + u (1 - u) (u - 0.3)", 100)
    with pytest.warns(spd.AccuracyWarning, match=PINNED):
        assert spd.solve(nerve, n=12).integral() < 0.35
    assert spd.solve(nerve, n=100).integral() == pytest.approx(0.31 + 0.4 / np.sqrt(2), abs=0.02)


def test_a_front_of_one_of_several_unknowns_warns_along_its_axis():
    problem = spd.parse(
        unknowns=["v", "u"],
        equation=["v_t = laplace(v) + u - v", "u_t = 1e-4 laplace(u) + u - u^3 - 0.1 v"],
        domain={"x": (0, 2), "y": (0, 1)},
        boundary="u_n = 0; v_n = 0",
        initial={"u": "1 if y < 0.4 else -1", "v": 0},
        t_end=2,
    )
    with pytest.warns(spd.AccuracyWarning, match="u has a front near y = 0.375"):
        spd.solve(problem, n=8)


@pytest.mark.parametrize(
    ("equation", "t_end", "options"),
    [
        ("u_t = (u^4 u_x)_x", 0.02, {}),
        ("u_t = 1e-4 u_xx - u^2", 0.5, {}),
        ("u_t + (u^2/2)_x = 1e-5 u_xx + 0.1 u (1 - u) (u - 0.5)", 0.3, {"advection": "limited"}),
    ],
)
def test_other_sharp_fronts_are_silent(equation, t_end, options):
    problem = line(equation, t_end, boundary={"x_min": "u = 1", "x_max": "u = 0"})
    u = spd.solve(problem, n=16, **options).u
    assert np.abs(np.diff(u)).max() > 0.35 * np.ptp(u)


def nagumo(n):
    """The speed of its front, over the true one."""
    front = {"initial": "1 / (1 + exp(x / sqrt(2)))", "boundary": "u_x = 0", "domain": {"x": (-30, 50)}, "t_end": 80}
    solution = spd.solve(spd.parse(equation="u_t = u_xx + u (1 - u) (u - 0.3)", **front), n=n)
    return (solution.integral() - 30) / 80 / (0.4 / np.sqrt(2))


def test_a_front_that_is_a_tenth_too_slow_warns():
    with pytest.warns(spd.AccuracyWarning, match=PINNED):
        assert nagumo(28) < 0.9
    assert nagumo(40) > 0.94
