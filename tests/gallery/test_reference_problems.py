"""The figures come from an independent implementation, or from the published tables."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, assert_order, slow

import sparsepde as spd
from sparsepde import gallery, solvers


@pytest.mark.parametrize("parameters", [(1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2)])
@pytest.mark.parametrize(("scheme", "order", "limit"), [("adi", 2, 4e-3), ("fractional-steps", 1, 0.2)])
@pytest.mark.slow
def test_anisotropic_heat_by_splitting(parameters, scheme, order, limit):
    problem = gallery.anisotropic_heat(*parameters)
    assert spd.solve(problem, n=49, steps=49, scheme=scheme).error() < limit
    assert_order(lambda n: spd.solve(problem, n=n, steps=n, scheme=scheme).error(), (49, 98), order)


def test_variable_heat_in_1d_is_banded():
    problem = replace(
        gallery.variable_heat(), domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), diffusion=lambda x: 1 + x, initial=1
    )
    solution = spd.solve(problem, n=8, steps=1, scheme="implicit")
    k = 64 * (1 + (np.arange(8) + 0.5) / 8)
    A = np.diag(20 + k[:-1] + k[1:]) - np.diag(k[1:-1], 1) - np.diag(k[1:-1], -1)
    assert solution.solver == "banded"
    assert_close(solution.u[1:-1], np.linalg.solve(A, np.full(7, 20)), 1e-14)


def test_variable_heat_by_the_transform_iteration():
    problem, options = gallery.variable_heat(), {"steps": 5, "scheme": "implicit"}
    assert spd.solve(replace(problem, diffusion=3), n=32, solver="fourier", **options).iterations == 5
    coarse, fine = (spd.solve(problem, n=n, solver="fourier", **options) for n in (32, 128))
    assert 5 < fine.iterations <= 1.15 * coarse.iterations
    # With k in [1, 5], the residual falls by (M - m) / (M + m) = 2/3 or better.
    assert fine.residuals[-1] / fine.residuals[-2] < 2 / 3
    for k in (None, 1, 8):
        solution = spd.solve(problem, n=32, solver=solvers.Fourier(k=k), **options)
        assert_close(solution.u, spd.solve(problem, n=32, solver="direct", **options).u, 1e-7)


@pytest.mark.parametrize(
    ("n", "error"), [(10, 3.490380e-04), (20, 8.732202e-05), (40, 2.183464e-05), (80, 5.458923e-06)]
)
def test_elliptic_errors(n, error):
    assert spd.solve(gallery.stationary_elliptic(), n=n).error() == pytest.approx(error, rel=1e-6)


CLASSICAL = {"start": "interpolate", "eps": 1e-3}


@pytest.mark.parametrize(
    ("solver", "iterations", "error"),
    [
        (solvers.Jacobi(**CLASSICAL), 51, 2.56e-2),
        (solvers.Seidel(**CLASSICAL), 36, 1.25e-2),
        (solvers.SOR(omega=1.5, **CLASSICAL), 17, 2.88e-3),
    ],
)
def test_elliptic_by_the_classical_iterations(solver, iterations, error):
    problem = gallery.stationary_elliptic()
    solution = spd.solve(problem, n=10, solver=solver)
    assert (solution.iterations, solution.error()) == (iterations, pytest.approx(error, rel=4e-3))
    assert spd.solve(problem, n=10, solver=solver.name).error() == pytest.approx(3.490380e-04, rel=2e-3)


def test_elliptic_spectral_radius_and_best_omega():
    A = spd.discretize(gallery.stationary_elliptic(), n=10).matrix
    assert solvers.splitting(A, "jacobi").spectral_radius() == pytest.approx(0.962974, abs=1e-6)
    assert solvers.splitting(A, "sor").omega == pytest.approx(1.5753, abs=1e-4)


@pytest.mark.parametrize(("n", "courant"), [(10, 0.5), (10, 1), (200, 0.25)])
def test_upwind_error_on_the_whole_line(n, courant):
    solution = spd.solve(gallery.cauchy_transport(), n=n, dt=courant / n, scheme="upwind")
    assert solution.u - solution.exact() == pytest.approx(np.full(n + 1, (1 - courant) / n), abs=1e-12)


@pytest.mark.parametrize("g", [0.3, 1, 1.2])
def test_upwind_amplification_and_maximum_principle(g):
    report = spd.stability(gallery.cauchy_transport(), n=10, dt=g / 10, scheme="upwind")
    assert report.factors**2 == pytest.approx(1 + 2 * g * (g - 1) * (1 - np.cos(report.wave_numbers)), abs=1e-12)
    assert report.stable == report.monotone == (g <= 1) and report.dt_range == (0, 0.1)
    assert report.negative_weight == (None if g <= 1 else "the weight of u[i] in the new u[i] is -0.2")


@pytest.mark.parametrize(
    ("n", "courant", "error"),
    [
        *zip([10, 20, 40, 80], [1] * 4, [6.65556e-05, 4.16547e-06, 2.60407e-07, 1.62757e-08], strict=True),
        slow(160, 1, 1.01725e-09),
        slow(320, 1, 6.358e-11),
        (96, 1.5, 1.754e-08),
        slow(192, 1.5, 1.928e-09),
    ],
)
def test_one_sided_error_table(n, courant, error):
    solution = spd.solve(gallery.inflow_transport(), n=n, dt=courant / (4 * n), scheme="one-sided-3")
    assert solution.error() == pytest.approx(error, rel=1e-5 if courant == 1 and n < 320 else 5e-4, abs=5e-14)
    assert n != 10 or solution.u[0] == pytest.approx(-0.756746, abs=1e-6)


@pytest.mark.parametrize(("courant", "amplification"), [(0.5, 1.08866), (0.9, 1.112), (2.01, 1.01313)])
def test_one_sided_stability_window(courant, amplification):
    report = spd.stability(gallery.inflow_transport(), n=10, dt=courant / 40, scheme="one-sided-3")
    assert report.amplification == pytest.approx(amplification, abs=1e-5) and report.dt_range == (0.025, 0.05)
