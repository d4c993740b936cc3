"""How near `auto` comes to the best of our solvers, across kinds of problem."""

import warnings

import numpy as np
from cases import checkerboard, smooth_k, source, unit_box
from timing import best_times

import sparsepde as spd

KINDS = {
    "constant": lambda ndim: {},
    "smooth": lambda ndim: {"diffusion": smooth_k},
    "contrast 3": lambda ndim: {"diffusion": lambda x, y=0, z=0: checkerboard(x, y, z) ** 0.12},
    "contrast 1e4": lambda ndim: {"diffusion": checkerboard},
    "anisotropic": lambda ndim: {"diffusion": (lambda x, y=0: 10 ** (3 * (x - y)), 1, 1)[:ndim]},
    "tensor": lambda ndim: {
        "diffusion": [[1 if d == e else 0.4 for e in range(ndim)] for d in range(ndim)] if ndim > 1 else 1
    },
    "weak advection": lambda ndim: {"velocity": (3, 1, 2)[:ndim]},
    "advection": lambda ndim: {"velocity": (40, -20, 10)[:ndim]},
    "insulated": lambda ndim: {"diffusion": smooth_k, "reaction": -1, "boundary": spd.Neumann(0)},
}
SIZES = {1: [20_000], 2: [32, 64, 128, 256, 512], 3: [16, 32, 52]}
LIMIT = 1.5


def candidates(n, ndim):
    """Those that can be the fastest. The stationary methods never are."""
    factorisations = ["banded"] * (n ** (3 * ndim - 2) < 1e8) + ["direct"] * (n**ndim < (7e4 if ndim < 3 else 2e4))
    iterative = [kind(maxiter=60) for kind in (spd.solvers.Fourier, spd.solvers.FourierCG, spd.solvers.Multigrid)]
    return [*factorisations, *iterative, spd.solvers.BiCGStab(preconditioner="fourier", maxiter=30)]


def attempt(problem, solver, options):
    def run():
        try:
            return spd.solve(problem, solver=solver, **options).solver
        except spd.SparsePDEError:
            return None

    return run


def race(runs):
    """The time and pick of the first run, and those of the fastest other. A short timing is easily disturbed, so
    the two are timed again at length if they are far apart."""
    ours, *others = best_times(runs, rounds=3, budget=0.2)
    best, run = min(((pair, run) for pair, run in zip(others, runs[1:], strict=True) if pair[1]), key=lambda x: x[0])
    return best_times([runs[0], run], rounds=15, budget=3) if ours[0] > 1.25 * best[0] else (ours, best)


def main():
    warnings.simplefilter("ignore", spd.AccuracyWarning)
    print("| grid | kind | steps | auto picked | its time | fastest | auto / fastest |\n|---|---|---|---|---|---|---|")
    ratios = []
    for ndim, n, steps, kind in ((d, n, s, k) for d in SIZES for n in SIZES[d] for s in (0, 20) for k in KINDS):
        fields, options = unit_box(ndim) | KINDS[kind](ndim) | {"source": lambda x, y=0, z=0: source(x, y, z)}, {"n": n}
        problem = spd.Parabolic(**fields, initial=0, t_end=0.02) if steps else spd.Elliptic(**fields)
        options |= {"steps": steps, "scheme": "implicit"} if steps else {}
        runs = [attempt(problem, solver, options) for solver in ("auto", *candidates(n, ndim))]
        (ours, picked), (best, fastest) = race(runs)
        ratios.append(ours / best)
        print(
            f"| {n}^{ndim} | {kind} | {steps or ''} | {picked} | {ours:.3f} s | {fastest} | {ours / best:.2f} |",
            flush=True,
        )
    within = np.count_nonzero(np.array(ratios) <= LIMIT)
    print(f"\n{within} of {len(ratios)} within {LIMIT}x; median {np.median(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main()
