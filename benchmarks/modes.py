"""The six lowest modes on a 64^3 grid, beside shift-invert Lanczos. Arguments pick cases by name."""

import sys

import numpy as np
from cases import checkerboard, smooth_k, unit_box
from timing import best_times, timed

import sparsepde as spd

N = 64
COUNT = 6
MIXED = {"x": spd.Periodic(), "y": spd.Robin(2, 1), "z_min": spd.Neumann(0), "z_max": spd.Dirichlet(0)}

# The work, its fields, and the solver of the inverse iterations. Naming one turns the quicker methods off.
CASES = {
    "constant": ("constant k", {}, "fourier"),
    "mixed": ("periodic, Robin, Neumann and Dirichlet sides", {"boundary": MIXED}, "fourier"),
    "trap": ("a harmonic trap", {"reaction": "-2000 ((x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2)"}, "multigrid"),
    "well": ("a Gaussian well", {"reaction": "300 exp(-20 ((x - 0.4)^2 + (y - 0.5)^2 + (z - 0.5)^2))"}, "multigrid"),
    "smooth": ("smooth k, contrast 10", {"diffusion": smooth_k}, "fourier-cg"),
    "checkerboard": ("checkerboard, contrast 1e4", {"diffusion": checkerboard}, "multigrid"),
}


def measure(work, fields, solver):
    problem = spd.Elliptic(**unit_box(3) | fields)
    ((ours, modes),) = best_times([lambda: spd.eigenmodes(problem, COUNT, n=N)])
    theirs, reference = timed(lambda: spd.eigenmodes(problem, COUNT, n=N, solver=solver))
    difference = np.abs(modes.values / reference.values - 1).max()
    print(f"| {work} | {ours:.2f} s | {theirs:.1f} s | {theirs / ours:.1f}x | {difference:.0e} |", flush=True)


def main(names):
    print(f"| work | eigenmodes | Lanczos | ratio | difference of the values |\n{'|---' * 5}|")
    for name in names or CASES:
        measure(*CASES[name])


if __name__ == "__main__":
    main(sys.argv[1:])
