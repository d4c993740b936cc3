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
    agreement: float | None = 1e-6  # None where the peer does other work.
    warm_up: Callable = lambda: None  # For a slow peer that compiles: its only call must not include that.


def source(x, y, z=0):
    return np.exp(-20 * ((x - 0.3) ** 2 + (y - 0.6) ** 2)) + x * y + z


def smooth_k(x, y=0, z=0):
    """From 1 to 10."""
    return 5.5 + 4.5 * np.sin(2 * np.pi * x) * np.cos(np.pi * y) * np.cos(z)


def checkerboard(x, y=0, z=0.05):
    """Contrast 1e4, with edges that no grid here follows."""
    return np.where((np.floor(7.3 * x) + np.floor(7.3 * y) + np.floor(7.3 * z)) % 2 == 0, 1e4, 1.0)


def checkerboard_on_faces(coords, h, axis):
    """Its harmonic mean between two nodes, times the width of their cells, which end at any edge of a square nearby."""
    grids = np.meshgrid(*coords, indexing="ij", sparse=True)
    low, high = (7.3 * (grids[axis] + side * h / 2) for side in (-1, 1))
    in_even = (high // 2 + np.minimum(high % 2, 1) - low // 2 - np.minimum(low % 2, 1)) / (high - low)
    parity = 0
    width = 1
    for x in [*grids[:axis], *grids[axis + 1 :]]:
        square = np.floor(7.3 * x)
        below, above = x - square / 7.3, np.where(square < 7, (square + 1) / 7.3 - x, np.inf)
        parity = parity + square
        width = width * (np.where((below < h) & (square > 0), below, h / 2) + np.where(above < h, above, h / 2)) / h
    in_good = np.where(parity % 2 == 0, in_even, 1 - in_even)
    return width / (in_good / 1e4 + 1 - in_good)


checkerboard.on_faces = checkerboard_on_faces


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


def against_hypre(work, k, target):
    return Case(work, elliptic(1024, 2, k), "BoomerAMG CG", lambda: peers.boomeramg_cg(1024, 2, source, k), target)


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


def decaying(x, y, t):
    return np.exp(-2 * np.pi**2 * t) * np.sin(np.pi * x) * np.sin(np.pi * y)


def accurate_heat(work, **options):
    problem = spd.Parabolic(**unit_box(2), initial=decaying, exact=decaying, t_end=0.1)

    def ours():
        solution = spd.solve(problem, n=256, **options)
        assert solution.error() < 5e-6
        return inner(solution)

    def peer(t_end=0.1):
        return peers.pypde_heat(256, decaying, t_end, 5e-6)

    return Case(work, ours, "py-pde explicit", peer, 100, 2e-4, warm_up=lambda: peer(1e-4))


def implicit_heat(peer_name, peer, target, agreement):
    ours = heat(512, 0.02, smooth_k, steps=20, scheme="implicit")
    work = "variable-k heat, 512^2, 20 implicit steps"
    return Case(work, ours, peer_name, lambda: peer(512, smooth_k, bump, 0.02, 20), target, agreement)


NOISE = np.random.default_rng(0).random((1023, 1023))
CASES = {
    "poisson": against_pyamg("Poisson, 1024^2", 1024, 2, None, 30),
    "smooth": against_pyamg("smooth k, contrast 10, 1024^2", 1024, 2, smooth_k, 8),
    "transform": Case(
        "Poisson, 1024^2", elliptic(1024, 2), "a bare transform pair", lambda: peers.transform_pair(NOISE), 0.25, None
    ),
    "checkerboard": against_pyamg("checkerboard, contrast 1e4, 1024^2", 1024, 2, checkerboard, 8),
    "checkerboard-1009": against_pyamg("checkerboard, contrast 1e4, 1009^2", 1009, 2, checkerboard, 6),
    "smooth-3d": against_pyamg("smooth k, contrast 10, 128^3", 128, 3, smooth_k, 15),
    "hypre-smooth": against_hypre("smooth k, contrast 10, 1024^2", smooth_k, 5),
    "hypre-checkerboard": against_hypre("checkerboard, contrast 1e4, 1024^2", checkerboard, 3),
    "splu": implicit_heat("`splu` once", peers.splu_heat, 4, 1e-6),
    "fipy": implicit_heat("FiPy", peers.fipy_heat, 75, 2e-4),
    "py-pde": accurate_heat("heat, 256^2, error under 5e-6"),
    "py-pde-steps": accurate_heat("the same with steps=100", steps=100),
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
