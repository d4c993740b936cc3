"""Fronts move at their true speed, and kinks and jumps stall nothing."""

import math

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.optimize import brentq
from scipy.special import erf

import sparsepde as spd

ROD = {"x": (0, 1)}
HEATED = {"x_min": "u = 1", "x_max": "u_x = 0"}


def neumanns_melt(x, t):
    """One phase, with a Stefan number of 1."""
    speed = brentq(lambda s: math.sqrt(math.pi) * s * math.exp(s * s) * math.erf(s) - 1, 0.1, 2)
    return 1 - math.erf(x / (2 * math.sqrt(t))) / math.erf(speed)


@pytest.mark.parametrize(
    "equation",
    [
        "(u + (1 if u > 0 else 0))_t = u_xx",
        "(u + min(max(u/1e-3, 0), 1))_t = u_xx",
        "(1 + (1000 if 0 <= u <= 1e-3 else 0)) u_t = u_xx",
    ],
)
@pytest.mark.slow
def test_a_latent_heat_is_not_skipped(equation):
    problem = spd.parse(equation=equation, boundary=HEATED, initial=0, t_end=0.25, domain=ROD)
    solution = spd.solve(problem, n=20)
    assert solution.at(x=0.3) == pytest.approx(neumanns_melt(0.3, 0.25), abs=0.01)
    assert solution.at(x=0.75) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    "equation",
    ["u_t = laplace(max(u - 1, 0))", "u_t = ((1 if u > 1 else 0) u_x)_x", "u_t = (u - 1 if u > 1 else 0)_xx"],
)
def test_a_melting_front_in_terms_of_the_enthalpy(equation):
    sides = {"x_min": "u = 2", "x_max": "u_x = 0"}
    solution = spd.solve(spd.parse(equation=equation, boundary=sides, initial=0, t_end=0.25, domain=ROD), n=20)
    assert solution.at(x=0.3) - 1 == pytest.approx(neumanns_melt(0.3, 0.25), abs=0.01)


def test_barenblatts_mound_spreads_and_keeps_its_mass():
    mound = "t^(-1/3) max(0, 1/12 - (x - 0.1)^2/(12 t^(2/3)))"
    problem = spd.parse(
        equation="u_t = (2 u u_x)_x",
        boundary="u_x = 0",
        initial=mound,
        exact=mound,
        t_start=1,
        t_end=4,
        domain={"x": (-2, 2.5)},
    )
    solution = spd.solve(problem, n=90, save_at=[1])
    assert solution.error() < 0.02 * solution.u.max()
    assert solution.u.sum() == pytest.approx(solution.history[0].sum(), rel=1e-12)


def test_oxygen_is_used_up_and_no_more():
    # Hansen and Hougaard's value for the problem of Crank and Gupta.
    sides = {"x_min": "u_x = 0", "x_max": "u = 0"}
    problem = spd.parse(
        equation="u_t = u_xx - (1 if u > 0 else 0)", boundary=sides, initial="(1 - x)^2/2", t_end=0.15, domain=ROD
    )
    solution = spd.solve(problem, n=40)
    assert solution.at(x=0) == pytest.approx(0.06308, abs=2e-4)
    assert solution.u.min() > -1e-6


@pytest.mark.slow
def test_a_thermostat_holds_its_level():
    problem = spd.parse(equation="u_t = u_xx + (20 if u < 1 else 0)", boundary="u = 0", initial=0, t_end=1, domain=ROD)
    solution = spd.solve(problem, n=40)
    (x,) = solution.grid.mesh()
    depth = np.minimum(x, 1 - x)
    assert solution.u == pytest.approx(1 - 10 * np.maximum(math.sqrt(0.1) - depth, 0) ** 2, abs=2e-3)


@pytest.mark.parametrize(
    "storage",
    [
        "(4.2e6 + (3.34e8/0.2 if abs(T - 273.15) < 0.1 else 0)) T_t",
        "(4.2e6 + 3.34e8 exp(-((T - 273.15)/0.05)^2)/(0.05 sqrt(π))) T_t",
    ],
)
@pytest.mark.slow
def test_a_peak_of_the_capacity_takes_its_heat_even_in_long_steps(storage):
    sides = {"x_min": "0.6 T_n = 2000", "x_max": "T_n = 0"}
    problem = spd.parse(
        unknowns=["T"],
        equation=f"{storage} = 0.6 T_xx",
        boundary=sides,
        initial=268.15,
        t_end=3600,
        domain={"x": (0, 0.02)},
    )
    solution = spd.solve(problem, n=8, steps=6)
    melted = np.clip((solution.u - 273.05) / 0.2, 0, 1)
    if "exp" in storage:
        melted = (1 + erf((solution.u - 273.15) / 0.05)) / 2
    heat = trapezoid(4.2e6 * (solution.u - 268.15) + 3.34e8 * melted, dx=0.0025)
    assert heat == pytest.approx(2000 * 3600, rel=1e-3)


def test_dry_friction_takes_the_same_from_each_swing():
    problem = spd.parse(
        equation="u_tt = u_xx - 0.5 sign(u_t)", boundary="u = 0", initial="sin(πx)", t_end=1, domain=ROD
    )
    assert spd.solve(problem, n=30).at(x=0.5) == pytest.approx(-1 + 2 * 0.5 / 8, abs=5e-3)


def test_the_derivative_of_a_jump_is_not_lost():
    sides = {"x_min": "u = 1", "x_max": "u = 1"}
    problem = spd.parse(equation="((3 if x > 0.52 else 1) u)_xx = 0", boundary=sides, domain=ROD)
    solution = spd.solve(problem, n=10)
    (x,) = solution.grid.mesh()
    assert solution.u == pytest.approx((1 + 2 * x) / np.where(x > 0.52, 3, 1))

    step = spd.parse(equation="u_xx = (heaviside(x - 0.5))_x", boundary="u = 0", domain=ROD)
    assert spd.solve(step, n=10).at(x=0.5) == pytest.approx(-0.25)


@pytest.mark.parametrize("term", ["(max(0, x - 0.5)^3)_xx", "(x^2 if x > 0.5 else 0.25)_x", "(u^2 if u > 0 else 0)_xx"])
def test_pieces_that_join_up_keep_their_class(term):
    problem = spd.parse(equation=f"u_t = u_xx + {term}", boundary="u = 0", initial=1, t_end=1, domain=ROD)
    assert isinstance(problem, spd.Parabolic)
