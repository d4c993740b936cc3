"""A blow-up is told with its time, and the run is kept."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import slow
from scipy.special import ellipk

import sparsepde as spd

BODY = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Neumann(0), source="exp(u)", initial=1, t_end=2)


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"scheme": "esdirk4"}, spd.ConvergenceError),
        slow({"scheme": "esdirk4", "dt": 0.02}, spd.ConvergenceError),
        ({"scheme": "explicit", "dt": 0.001}, spd.ProblemError),
    ],
)
def test_the_time_is_told_once(options, kind):
    with pytest.raises(kind, match="^The solution blows up") as caught:
        spd.solve(BODY, n=2, save_at=[0.2, 1], **options)
    (time,) = re.findall(r"t = ([\d.]+)", str(caught.value))
    assert float(time) == pytest.approx(1 / math.e, rel=0.02)
    solution = caught.value.solution
    assert solution.t == pytest.approx(1 / math.e, rel=0.1)
    assert solution.times.tolist() == [0.2]


def test_a_wave_that_blows_up_is_kept():
    string = spd.Wave(domain={"x": (0, 1)}, boundary=spd.Neumann(0), source="u^3", initial=1, t_end=5)
    with pytest.raises(spd.ProblemError, match="^The solution blows up") as caught:
        spd.solve(string, n=2, dt=0.01, scheme="leapfrog")
    (time,) = re.findall(r"t = ([\d.]+)", str(caught.value))
    assert float(time) == pytest.approx(ellipk(0.5), abs=0.02)
    assert np.isfinite(caught.value.solution.u).all()


@pytest.mark.parametrize("dt", [None, slow(0.05)])
@pytest.mark.slow
def test_a_bounded_solution_does_not_blow_up(dt):
    with pytest.raises(spd.ConvergenceError, match=r"t = 0\.[45]") as caught:
        spd.solve(replace(BODY, source="1 / (2 - u)"), n=2, scheme="esdirk4", dt=dt)
    assert "blow" not in str(caught.value)
    assert caught.value.solution.u.max() < 2.001


def test_an_overflow_keeps_finite_values_on_a_large_grid(monkeypatch):
    monkeypatch.setattr("sparsepde.running.run.parallel", type("Sizes", (), {"LARGE": 1}))
    growing = replace(BODY, source=0, reaction=1e4)
    with pytest.raises(spd.StabilityError, match="^u has overflowed by t = .* blows up") as caught:
        list(spd.march(growing, n=2, scheme="explicit", dt=0.001))
    solution = caught.value.solution
    assert np.log(solution.u) == pytest.approx(solution.steps * math.log(11))
    assert solution.u.min() > 1e280
