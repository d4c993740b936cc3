"""A scheme's stencils may reach as far as they like."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparsepde as spd
from sparsepde.operators import banded, lift
from sparsepde.schemes import Stage


def ring(ndim):
    velocity = (1,) + (0,) * (ndim - 1)
    domain = dict.fromkeys("xyz"[:ndim], (0, 1))
    return spd.Transport(domain=domain, boundary=spd.Periodic(), velocity=velocity, initial=0, t_end=1)


class WideUpwind:
    """Upwind over ``reach`` cells: ``q = 1 - g + g exp(-i reach phi)``, with ``g = dt / (reach h)``."""

    def __init__(self, reach):
        self.reach = reach

    def stages(self, system, dt, t):
        g = dt / (self.reach * system.grid.h[0])
        block = banded(system.grid.n[0], {0: 1 - g, -self.reach: g}, periodic=True)
        return [Stage(None, lift(block, 0, system.grid.n))]


@pytest.mark.parametrize("ndim, reach", [(1, 5), (1, 7), (1, 11), (1, 15), (1, 70), (2, 11), (3, 9)])
@pytest.mark.slow
def test_the_factor_of_a_far_weight(ndim, reach):
    n = (400,) + (4,) * (ndim - 1)
    g = 1.25
    report = spd.stability(ring(ndim), n=n, scheme=WideUpwind(reach), dt=g * reach / 400)
    expected = np.abs(1 - g + g * np.exp(-1j * reach * report.wave_numbers))
    assert report.factors.reshape(len(expected), -1).max(axis=1) == pytest.approx(expected, abs=1e-12)
    assert not report.stable
    assert report.dt_range[1] == pytest.approx(reach / 400)
    assert "is -0.25" in report.negative_weight


def test_solve_refuses_an_unstable_wide_step():
    with pytest.raises(spd.StabilityError, match=r"stable for dt <= 0\.11\b"):
        spd.solve(ring(1), n=100, scheme=WideUpwind(11), dt=0.125)


class SpectralEuler:
    """Forward Euler on the exact second derivative, whose matrix is dense. Stable for ``dt <= 2 h^2 / pi^2``."""

    def stages(self, system, dt, t):
        wave_numbers = 2 * np.pi * np.fft.fftfreq(system.size, system.grid.h[0])
        column = np.fft.ifft(1 - dt * wave_numbers**2).real
        offsets = np.subtract.outer(np.arange(system.size), np.arange(system.size))
        return [Stage(None, sp.csr_array(column[offsets]))]


def test_a_dense_matrix_is_analysed_on_its_own_modes(monkeypatch):
    monkeypatch.setattr("sparsepde.von_neumann.stencils._LONGEST_PERIOD", 200)
    heat = spd.Parabolic(domain={"x": (0, 1)}, boundary=spd.Periodic(), initial=0, t_end=1)
    report = spd.stability(heat, n=20, scheme=SpectralEuler(), dt=1e-4)
    assert report.stable
    assert report.dt_range[1] == pytest.approx(2 / (20 * np.pi) ** 2, rel=0.02)
