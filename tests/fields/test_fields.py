"""Problem files from many fields, written as textbooks write them, each against an answer that is known otherwise."""

from pathlib import Path

import numpy as np
import pytest

import sparsepde as spd


def solved(name, **options):
    return spd.solve(spd.load(Path(__file__).with_name(f"{name}.toml")), **options)


@pytest.mark.parametrize(
    ("name", "n", "share"),
    [
        ("plane_stress", (128, 32), 5e-3),
        ("vibrating_beam", 50, 2e-3),
        ("bbm_wave", 400, 1e-2),
        ("taylor_green", (32, 24), 1e-2),
        ("maxwell_cavity", 100, 4e-3),
    ],
)
def test_each_unknown_is_near_its_exact_solution(name, n, share):
    solution = solved(name, n=n)
    for unknown in solution.names:
        assert solution[unknown].error() < share * abs(solution[unknown].u).max()


def test_fourth_order_is_exact_for_the_cubic_displacements_of_a_cantilever():
    solution = solved("plane_stress", n=(16, 10), order=4)
    assert solution.error() < 1e-9 * abs(solution.u).max()


def test_a_fitzhugh_nagumo_pulse_matches_the_method_of_lines():
    # The values are from SciPy's RK45 on 400 and 800 cells, extrapolated.
    solution = solved("fitzhugh_nagumo", n=200, time_tolerance=1e-3)
    assert solution["v"].integral() == pytest.approx(9.184, rel=5e-3)
    assert solution["w"].integral() == pytest.approx(4.886, rel=5e-3)


def test_a_nerve_impulse_has_the_speed_that_hodgkin_and_huxley_computed():
    solution = solved("hodgkin_huxley", n=125, time_tolerance=1e-3, save_at=[1.2, 2])
    (x,) = solution.grid.coords

    def front(t):
        voltage = solution["V"].field_at(t)
        last = np.flatnonzero(voltage > -20)[-1]
        return np.interp(-20, voltage[[last + 1, last]], x[[last + 1, last]])

    centimetres_per_millisecond = (front(2) - front(1.2)) / 0.8
    assert centimetres_per_millisecond == pytest.approx(1.88, rel=0.01)


@pytest.mark.slow
def test_infiltration_matches_the_method_of_lines():
    # The values are from SciPy's LSODA on the equation for the head, with 2000 intervals.
    solution = solved("richards", n=100)
    at_first = 0.102 + 0.266 / np.hypot(1, 0.0335 * 200)
    assert solution.evaluate("θ").integral() - 30 * at_first == pytest.approx(0.5063, rel=0.01)
    assert solution.at(z=25) == pytest.approx(-88.06, rel=0.01)


def test_natural_convection_matches_the_benchmark():
    solution = solved("natural_convection", n=(40, 32))
    nusselt = solution.evaluate("psi_y T - T_x").integral()
    assert nusselt == pytest.approx(2.245, rel=0.01)
    assert solution["psi"].at(x=0.5, y=0.5) == pytest.approx(-5.071, rel=5e-3)


def test_chemotaxis_keeps_its_cells_and_ends_in_a_boltzmann_distribution():
    solution = solved("chemotaxis", n=100)
    assert solution["u"].integral() == pytest.approx(2, rel=1e-10)
    assert np.ptp(solution.evaluate("log(u)").u) > 3
    assert np.ptp(solution.evaluate("log(u) - 5c").u) < 5e-3


def test_a_schrodinger_soliton_keeps_its_shape_and_its_norm():
    solution = solved("schrodinger_soliton", n=400, steps=40)
    assert solution.error() < 4e-3
    assert solution.evaluate("|ψ|^2").integral() == pytest.approx(2, rel=1e-3)


def test_phases_keep_their_mass_and_end_with_a_tanh_between_them():
    solution = solved("cahn_hilliard", n=100)["c"]
    (x,) = solution.grid.coords
    assert solution.integral() == pytest.approx(0.2, rel=1e-10)
    assert solution.u == pytest.approx(np.tanh((0.6 - x) / (0.03 * np.sqrt(2))), abs=5e-3)


def test_the_pore_pressure_follows_terzaghis_series():
    solution = solved("consolidation", n=50)["p"]
    (z,) = solution.grid.coords
    time_factor = 0.2
    waves = (np.arange(10)[:, None] + 0.5) * np.pi
    terms = 2e5 * np.sin(waves * (1 - z / 10)) * np.exp(-(waves**2) * time_factor) / waves
    assert solution.u == pytest.approx(terms.sum(axis=0), abs=50)


def test_a_battery_particle_loses_what_the_current_carries():
    radius = 1e-5
    mean = solved("battery_particle", n=30).integral() / (4 / 3 * np.pi * radius**3)
    assert mean == pytest.approx(25000 - 3 * 3000 * 1.4 / (96485 * radius), rel=1e-9)
