import math
import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import rough

import sparsepde as spd
from sparsepde import schemes

N = 16


def periodic(kind, ndim, **fields):
    domain = dict.fromkeys("xyz"[:ndim], (0, 1))
    return kind(domain=domain, boundary=spd.Periodic(), initial=rough((N + 1,) * ndim, 0, -1, 1), t_end=1, **fields)


LIMITS = [
    (periodic(spd.Transport, 1, velocity=2), "upwind", 0, 1 / (2 * N)),
    (periodic(spd.Transport, 1, velocity=-2), "lax-wendroff", 0, 1 / (2 * N)),
    (periodic(spd.Transport, 1, velocity=2), "quickest", 0, 1 / (2 * N)),
    (periodic(spd.Transport, 2, velocity=(1, -2)), "quickest", 0, 1 / (2 * N)),
    (periodic(spd.Transport, 1, velocity=-2), "one-sided-3", 1 / (2 * N), 1 / N),
    (periodic(spd.Wave, 1, diffusion=4), "leapfrog", 0, 1 / (2 * N)),
    (periodic(spd.Wave, 2, damping=0.1), "leapfrog", 0, 1 / (2**0.5 * N)),
    *((periodic(spd.Parabolic, d, diffusion=3), "explicit", 0, 1 / (6 * d * N**2)) for d in (1, 2, 3)),
    (periodic(spd.Parabolic, 1), schemes.Theta(theta=0.25), 0, 1 / N**2),
]


@pytest.mark.parametrize(("problem", "scheme", "low", "high"), LIMITS)
@pytest.mark.slow
def test_known_limits_and_runs_on_both_sides_of_them(problem, scheme, low, high):
    assert spd.stability(problem, n=N, scheme=scheme).dt_range == pytest.approx((low, high), rel=1e-7)
    for inside, outside in [(high, 1.02 * high), (low, 0.98 * low)][: 1 + (low > 0)]:
        long = replace(problem, t_end=600 * outside)
        assert np.abs(spd.solve(long, n=N, dt=0.995 * inside if inside == high else inside, scheme=scheme).u).max() < 10
        with pytest.raises(spd.StabilityError, match="stable for") as caught:
            spd.solve(long, n=N, dt=outside, scheme=scheme)
        quoted = float(re.search(r"dt <= (\S+)\. ", str(caught.value))[1])
        assert spd.solve(replace(problem, t_end=quoted), n=N, steps=1, scheme=scheme).dt == pytest.approx(
            high, rel=1e-5
        )
        assert np.abs(spd.solve(long, n=N, dt=outside, scheme=scheme, check_stability=False).u).max() > 1e3
    assert low <= spd.solve(replace(problem, t_end=20 * high), n=N, scheme=scheme).dt <= high


@pytest.mark.parametrize(
    ("problem", "scheme"),
    [
        *((periodic(spd.Parabolic, 2, velocity=(3, -1)), s) for s in ("tr-bdf2", "implicit", "crank-nicolson", "adi")),
        *((periodic(spd.Parabolic, 3), s) for s in ("adi", "fractional-steps")),
        (periodic(spd.Wave, 2), "newmark"),
        (periodic(spd.Transport, 2, velocity=(1, -1)), "implicit-upwind"),
    ],
)
def test_implicit_schemes_have_no_limit(problem, scheme):
    report = spd.stability(problem, n=N, scheme=scheme, dt=5)
    assert report.stable and report.dt_range == (0, math.inf) and report.amplification == pytest.approx(1, abs=1e-6)


HEAT = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), initial=0, t_end=1)


def test_crank_nicolson_is_stable_but_not_monotone_at_large_steps():
    small, large = (spd.stability(HEAT, n=20, scheme="crank-nicolson", dt=r / 400) for r in (1, 10))
    assert small.monotone and large.stable and not large.monotone
    assert large.negative_weight == f"the weight of u[i] in the new u[i] is {2 / 21**0.5 - 1:.4g}"
    assert spd.stability(HEAT, n=20, scheme="implicit", dt=10).monotone


def test_spectral_radius_with_boundaries():
    report = spd.stability(HEAT, n=20, scheme="explicit", dt=0.6 / 400)
    assert report.spectral_radius == pytest.approx(2.4 * np.cos(np.pi / 40) ** 2 - 1)
    assert report.amplification == pytest.approx(1.4) and "UNSTABLE" in str(report)
    assert spd.stability(HEAT, n=5000, scheme="explicit").spectral_radius is None


def test_coefficients_are_frozen_at_their_worst():
    problem = replace(HEAT, diffusion=lambda x, t: (1 + t) * (4 if 0.3 < x < 0.7 else 1), capacity=2)
    assert spd.stability(problem, n=20, scheme="explicit").dt_range[1] == pytest.approx(1 / 400 / 8)


def test_advection_limits_the_explicit_step_on_its_own():
    with pytest.warns(spd.AccuracyWarning, match="Peclet"):
        report = spd.stability(replace(HEAT, diffusion=0.01, velocity=2), n=20, scheme="explicit")
    assert report.dt_range[1] == pytest.approx(2 * 0.01 / 4, rel=1e-3)


@pytest.mark.parametrize(
    ("problem", "scheme"),
    [
        (replace(HEAT, reaction=15, initial=1), "explicit"),
        (replace(HEAT, boundary=spd.Robin(-1, 1), initial=1), "explicit"),
        (spd.Wave(domain={"x": (0, 1)}, boundary=spd.Robin(-3, 1), reaction=4, velocity=2, initial=1, t_end=1), None),
        (
            spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, reaction=3, initial=1, t_end=1),
            None,
        ),
    ],
)
def test_growth_of_the_equation_is_not_instability(problem, scheme):
    assert spd.stability(problem, n=10, scheme=scheme).stable
    assert spd.solve(problem, n=10, scheme=scheme).u.max() > 5


class Mine:
    def __init__(self, weights):
        self.weights = weights

    def stages(self, system, dt, t):
        courant = dt * np.ravel(system.problem.velocity)[0] / system.grid.h[0]
        return [schemes.Stage(None, sp.csr_matrix(spd.operators.banded(system.size, self.weights(courant), True)))]


def test_schemes_of_ones_own_are_analysed_from_their_matrices():
    problem = periodic(spd.Transport, 1, velocity=1)
    beam_warming = Mine(lambda g: {-2: g * (g - 1) / 2, -1: g * (2 - g), 0: (1 - g) * (2 - g) / 2})
    report = spd.stability(problem, n=N, scheme=beam_warming, dt=0.5 / N)
    assert report.dt_range == (0, 2 / N) and report.negative_weight.endswith("u[i-2] in the new u[i] is -0.125")
    forward_central = Mine(lambda g: {-1: g / 2, 0: 1, 1: -g / 2})
    assert spd.stability(problem, n=N, scheme=forward_central).dt_range == (0, 0)
    with pytest.raises(spd.StabilityError, match="no step is stable"):
        spd.solve(problem, n=N, scheme=forward_central)


@pytest.mark.parametrize("scheme", ["upwind", "quickest"])
def test_an_absorbing_layer_does_not_hide_an_unstable_step(scheme):
    sponge = spd.Transport(
        domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), velocity=-1, reaction="-500 (x < 0.1)", initial="x", t_end=0.3
    )
    with pytest.raises(spd.StabilityError, match=r"it is stable for dt <= 0\.02\."):
        spd.solve(sponge, n=50, dt=0.03, scheme=scheme)
