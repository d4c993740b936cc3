"""The work that is timed: whole solve() calls, each beside its peer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import peers

import sparsepde as spd


class Case(NamedTuple):
    work: str
    ours: Callable
    peer_name: str
    peer: Callable
    target: float
    agreement: float = 1e-6


def source(x, y, z=0):
    return np.exp(-20 * ((x - 0.3) ** 2 + (y - 0.6) ** 2)) + x * y + z


def smooth_k(x, y, z=0):
    """From 1 to 10."""
    return 5.5 + 4.5 * np.sin(2 * np.pi * x) * np.cos(np.pi * y) * np.cos(z)


def bump(x, y):
    return 16 * x * (1 - x) * y * (1 - y) * np.exp(x - y)


def unit_box(ndim):
    return {"domain": dict.fromkeys("xyz"[:ndim], (0, 1)), "boundary": spd.Dirichlet(0)}


def inner(solution):
    return solution.u[(slice(1, -1),) * solution.u.ndim]


def elliptic(n, ndim, k=None):
    problem = spd.Elliptic(**unit_box(ndim), source=source, diffusion=k or 1)
    return lambda: inner(spd.solve(problem, n=n))


def against_pyamg(work, n, ndim, k, target):
    return Case(work, elliptic(n, ndim, k), "pyamg Ruge-Stuben CG", lambda: peers.pyamg_cg(n, ndim, source, k), target)


def heat(n, t_end, k=1, initial=bump, **options):
    problem = spd.Parabolic(**unit_box(2), diffusion=k, initial=initial, t_end=t_end)
    return lambda: inner(spd.solve(problem, n=n, **options))


def pulse(x, y=0.4):
    return np.exp(-400 * ((x - 0.4) ** 2 + (y - 0.4) ** 2))


def explicit(work, kind, n, ndim, scheme, dt, peer, ratio, **fields):
    problem = kind(**unit_box(ndim), initial=pulse, t_end=200 * dt, **fields)

    def ours():
        return inner(spd.solve(problem, n=n, steps=200, scheme=scheme))

    return Case(f"200 {scheme} steps, {work}", ours, "NumPy slices", lambda: peer(n, pulse, ratio, 200), 1)


CASES = {
    "poisson": against_pyamg("Poisson, 1024^2", 1024, 2, None, 30),
    "smooth": against_pyamg("smooth k, contrast 10, 1024^2", 1024, 2, smooth_k, 8),
    "adi": Case(
        "100 ADI steps, 1024^2",
        heat(1024, 0.01, steps=100, scheme="adi"),
        "`solve_banded` on all lines",
        lambda: peers.banded_adi(1024, bump, 0.01, 100),
        12,
    ),
    "explicit": explicit("1000^2", spd.Parabolic, 1000, 2, "explicit", 0.2e-6, peers.sliced_heat, 0.2),
    "leapfrog": explicit("10^6", spd.Wave, 10**6, 1, "leapfrog", 0.9e-6, peers.sliced_wave, 0.9),
    "upwind": explicit("10^6", spd.Transport, 10**6, 1, "upwind", 0.9e-6, peers.sliced_upwind, 0.9, velocity=1),
    "quickest": explicit(
        "1000^2", spd.Transport, 1000, 2, "quickest", 6e-4, peers.sliced_quickest, 0.6, velocity=(1, 1)
    ),
}
