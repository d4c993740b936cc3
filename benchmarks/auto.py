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
    "advection": lambda ndim: {"velocity": (40, -20, 10)[:ndim]},
}
SIZES = {1: [20_000], 2: [32, 128, 256, 512], 3: [32]}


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


def main():
    warnings.simplefilter("ignore", spd.AccuracyWarning)
    print("| grid | kind | steps | auto picked | its time | fastest | auto / fastest |\n|---|---|---|---|---|---|---|")
    ratios = []
    for ndim, n, steps, kind in ((d, n, s, k) for d in SIZES for n in SIZES[d] for s in (0, 20) for k in KINDS):
        fields, options = unit_box(ndim) | KINDS[kind](ndim) | {"source": lambda x, y=0, z=0: source(x, y, z)}, {"n": n}
        problem = spd.Parabolic(**fields, initial=0, t_end=0.02) if steps else spd.Elliptic(**fields)
        options |= {"steps": steps, "scheme": "implicit"} if steps else {}
        runs = [attempt(problem, solver, options) for solver in ("auto", *candidates(n, ndim))]
        (ours, picked), *others = best_times(runs, rounds=3, budget=0.2)
        best, fastest = min(pair for pair in others if pair[1])
        ratios.append(ours / best)
        print(
            f"| {n}^{ndim} | {kind} | {steps or ''} | {picked} | {ours:.3f} s | {fastest} | {ours / best:.2f} |",
            flush=True,
        )
    within = np.count_nonzero(np.array(ratios) <= 1.5)
    print(f"\n{within} of {len(ratios)} within 1.5x; median {np.median(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main()
