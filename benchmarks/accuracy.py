"""The table of docs/accuracy.md: what `tolerance=` reaches, and what it costs. Arguments pick problems by name.

The cost is set beside one solve on the coarsest even grid that would do, found with the help of the exact solution.
That solve has the default order and steps, or `time_tolerance` if the default steps alone would miss the tolerance.
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
from timing import best_times, timed

import sparsepde as spd

TOLERANCES = (1e-3, 1e-5)
FIELDS = Path(__file__).resolve().parents[1] / "tests" / "fields"
FIRST_N = 8
MOST_NODES = 2e6  # Of the even grid.
LONGEST = 10  # Seconds. The search for the even grid gives up after a longer solve.
LARGEST_STEP = 0.45  # From node to node, as a share of the largest value.
CLOSE_ENOUGH = 1.1  # The ratio of a grid that does to one that does not.

ROD = {"x": (0, 1)}
PLATE = {"x": (0, 1), "y": (0, 1)}
STEP = "(1 if x < 1/π else 0.1)"
OWN = {
    "reaction layer": spd.parse(
        equation="1e-10 u_xx = u - x", boundary="u = 0", exact="x - exp((x - 1) / 1e-5)", domain=ROD
    ),
    "advection layer": spd.parse(
        equation="1e-5 u_xx + 1 = u_x", boundary="u = 0", exact="x - exp((x - 1) / 1e-5)", domain=ROD
    ),
    "well": spd.manufacture(
        equation="laplace(u) = 0", exact="log(1000 / r)", domain={"r": (0.1, 1000)}, geometry="cylindrical"
    ),
    "layers in 2D": spd.manufacture(
        equation="1e-8 laplace(u) = u", exact="exp(-x / 1e-4) + exp(-y / 1e-4)", domain=PLATE
    ),
    "peak": spd.manufacture(equation="laplace(u) = 0", exact="exp(-800 ((x - 0.4)^2 + (y - 0.7)^2))", domain=PLATE),
    "two materials": spd.Elliptic(
        domain=PLATE,
        diffusion=f"1 / {STEP}",
        source="25 cos(3y) sin(4x - 4/π)",
        boundary=spd.Dirichlet(f"cos(3y) sin(4x - 4/π) {STEP}"),
        exact=f"cos(3y) sin(4x - 4/π) {STEP}",
    ),
    "inner corner": spd.parse(
        equation="laplace(u) = 0",
        parameters={"g": "0 if x >= 0 and y <= 0 else (x^2 + y^2)^(1/3) sin(2 (atan2(-y, -x) + π) / 3)"},
        domain={"x": (-1, 1), "y": (-1, 1)},
        fixed=[{"where": "x >= 0 and y <= 0", "value": 0}],
        boundary="u = g",
        exact="g",
    ),
    "smooth in 3D": spd.manufacture(
        equation="div((1 + x y) grad(u)) = 0", exact="sin(3x + y) exp(z)", domain=PLATE | {"z": (0, 1)}
    ),
    "standing wave": spd.parse(
        equation="u_tt = u_xx", boundary="u = 0", initial="sin(3πx)", exact="cos(3πt) sin(3πx)", domain=ROD, t_end=1.1
    ),
}


def problems():
    found = {name: getattr(spd.gallery, name)() for name in spd.gallery.titles()}
    found |= {path.stem: spd.load(path) for path in sorted(FIELDS.glob("*.toml"))}
    return {name: problem for name, problem in (found | OWN).items() if problem.exact is not None}


def relative_error(solution):
    """The largest among the unknowns, each against its own largest value."""
    parts = [solution[name] for name in solution.names if solution[name].has_exact]
    return max(part.error() / np.abs(part.exact()).max() for part in parts)


def plain_solve(problem, n, options):
    """Its time and its error."""
    with warnings.catch_warnings(action="ignore"):
        try:
            seconds, solution = timed(lambda: spd.solve(problem, n=n, **options))
        except spd.SparsePDEError:
            return 0, math.inf
    return seconds, max(relative_error(solution), unseen_layer(solution))


def unseen_layer(solution):
    """A grid with no node in a layer may be right at its nodes, but it does not do."""
    is_missed = np.abs(np.diff(solution.u)).max() > LARGEST_STEP * np.abs(solution.u).max()
    return float(is_missed)


def coarsest_even_grid(problem, tolerance):
    """The options of that solve, or None if it is out of reach."""
    options = {}
    n = FIRST_N
    earlier = math.inf
    while True:
        seconds, error = plain_solve(problem, n, options)
        if error <= tolerance:
            break
        has_stalled = earlier / 1.5 < error < 100 * tolerance
        if has_stalled and not options and isinstance(problem, spd.Parabolic | spd.Equations) and problem.t_end:
            options = {"time_tolerance": tolerance / 10}
            continue
        if seconds > LONGEST or (2 * n) ** len(problem.domain) > MOST_NODES:
            return None
        earlier = error
        n *= 2

    too_few = n // 2
    while n > FIRST_N and n > CLOSE_ENOUGH * too_few + 2:
        middle = 2 * round(math.sqrt(n * too_few) / 2)
        if plain_solve(problem, middle, options)[1] <= tolerance:
            n = middle
        else:
            too_few = middle
    return options | {"n": n}


def row(name, problem, tolerance):
    even = coarsest_even_grid(problem, tolerance)
    solves = [lambda: spd.solve(problem, tolerance=tolerance)]
    if even is not None:
        solves.append(lambda: spd.solve(problem, **even))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (seconds, solution), *others = best_times(solves, rounds=3, budget=1)

    error = f"{relative_error(solution):.0e}"
    if any("was not met" in str(warning.message) for warning in caught):
        error += ", warned"
    grid = " x ".join(map(str, solution.grid.n))
    if not all(solution.grid.uniform):
        grid += ", uneven"
    cells = [name, f"{tolerance:.0e}", error, grid, solution.order, f"{seconds:.2f} s", "out of reach", ""]
    for even_seconds, _ in others:
        cells[-2:] = [even["n"], f"{seconds / even_seconds:.1f}"]
    return f"| {' | '.join(map(str, cells))} |"


def main(names):
    print(f"| problem | asked | reached | intervals | order | time | even `n` | cost |\n{'|---' * 8}|")
    for name, problem in problems().items():
        if not names or name in names:
            for tolerance in TOLERANCES:
                print(row(name, problem, tolerance), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
