"""`Solution.flux` in polar, cylindrical and spherical coordinates with an angle."""

import math

import numpy as np
import pytest

import sparsepde as spd

BOTH_FORMS = pytest.mark.parametrize("made", [spd.parse, spd.Equations])
WEDGE = {"r": (0, 1), "θ": (0, 1)}
WEDGE_SIDES = ("r_max", "θ_min", "θ_max")


@BOTH_FORMS
@pytest.mark.parametrize("operator", ["3 laplace(u)", "3 u_rr + 3 u_r/r + 3 u_θθ/r^2"])
def test_each_side_of_a_quarter_disc_converges(made, operator):
    problem = made(
        equation=f"{operator} = -12",
        geometry="polar",
        domain={"r": (0, 1), "θ": (0, "π/2")},
        boundary="u = 1 + r cos(θ) + 2 r sin(θ) - r^2",
    )
    expected = np.array([9 - 3 * math.pi, -6, -3])
    coarse, fine = (spd.solve(problem, n=n) for n in (16, 32))
    misses = [np.abs([each.flux(side) for side in WEDGE_SIDES] - expected).max() for each in (coarse, fine)]
    assert misses[0] / misses[1] > 3.5


@BOTH_FORMS
def test_a_wedge_with_its_tip_stores_what_enters(made):
    problem = made(
        equation="5 u_t = 3 laplace(u) - 2 u_θ + 12",
        geometry="polar",
        domain=WEDGE,
        boundary={"r_max": "u = θ", "θ_min": "u = sin(3r) - r sin(3)", "θ_max": "u_n + u = r"},
        initial="r θ",
        t_end=0.3,
    )
    solution = spd.solve(problem, n=(8, 6), steps=3, scheme="implicit", save_at=[0.1, 0.2], rtol=1e-13)
    entering = sum(solution.flux(side, 0.2) for side in WEDGE_SIDES) + 12 * 0.5
    stored = 5 * (solution.integral(0.2) - solution.integral(0.1)) / 0.1
    assert entering == pytest.approx(stored, rel=1e-3)  # The integral has the centre's value in place of the ring's.


@BOTH_FORMS
def test_a_cylinder_with_its_axis_balances(made):
    boundary = {"r_max": "u_n + u = cos(θ)", "θ": "periodic", "z_min": "u = r^2 + r sin(θ)", "z_max": "u_n + 2u = r"}
    domain = {"r": (0, 1), "θ": (0, "2π"), "z": (0, 0.5)}
    problem = made(equation="3 laplace(u) = -12", geometry="cylindrical", domain=domain, boundary=boundary)
    solution = spd.solve(problem, n=(5, 8, 4), rtol=1e-13)
    assert sum(solution.flux(side) for side in ("r_max", "z_min", "z_max")) == pytest.approx(-6 * math.pi, rel=1e-10)


@BOTH_FORMS
def test_a_cone_in_a_sphere(made):
    domain = {"r": (0.5, 1), "θ": (0, 1)}
    problem = made(equation="3 laplace(u) = -18", geometry="spherical", domain=domain, boundary="u = r cos(θ) - r^2")
    solution = spd.solve(problem, n=32)
    assert solution.flux("θ_max") == pytest.approx(-2.25 * math.pi * math.sin(1) ** 2, rel=1e-3)
    assert solution.flux("θ_min") == 0
