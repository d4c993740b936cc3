"""Linear heat with a moving source and default steps, beside the first release. Arguments pick cases by name.

Each version runs in a process of its own. The errors are those of the steps, against a run with far shorter ones.
"""

import multiprocessing
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from timing import best_times

RELEASE = "2bfa8d6"
REPOSITORY = Path(__file__).resolve().parents[1]
REFERENCE = {"time_tolerance": 1e-8, "rtol": 1e-11}

PLATE = {
    "equation": "u_t = u_xx + u_yy + q",
    "domain": {"x": [0, 1], "y": [0, 1]},
    "boundary": "u = 0",
    "initial": 0,
    "t_end": 1,
    "parameters": {"q": "exp(-((x - 0.2 - 0.6t)^2 + (y - 0.5)^2) / 0.005)"},
}
CIRCLING = {"parameters": {"q": "exp(-100 ((x - 0.5 - cos(2πt) / 4)^2 + (y - 0.5 - sin(2πt) / 4)^2))"}}
CUBE = {
    "equation": "u_t = laplace(u) + q exp(-100 (z - 0.6)^2)",
    "domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1]},
}
CASES = {
    "line": ("a moving Gaussian, 256^2", 256, {}),
    "circle": ("a circling Gaussian, 256^2", 256, CIRCLING),
    "robin": ("Robin sides, 256^2", 256, {"boundary": "u_n + 2u = 0"}),
    "periodic": ("periodic sides, 256^2", 256, {"boundary": "periodic"}),
    "variable": ("smooth k, contrast 10, 256^2", 256, {"equation": "u_t = div((1 + 9 x y) grad(u)) + q"}),
    "3d": ("a moving Gaussian, 48^3", 48, CUBE),
}


def measured(folder, n, keys, options):
    """The time, the field and the steps, with the package in that folder."""
    sys.path.insert(0, str(folder))
    import sparsepde as spd

    assert Path(spd.__file__).is_relative_to(folder)
    problem = spd.parse(**PLATE | keys)
    spd.solve(problem, n=n, steps=4)  # Loads the compiled kernels.
    if options:
        return None, spd.solve(problem, n=n, **options).u, None
    ((seconds, solution),) = best_times([lambda: spd.solve(problem, n=n)])
    return seconds, solution.u, f"{solution.steps} of {solution.scheme}"


def in_a_new_process(folder, n, keys, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, folder, n, keys, options).result()


def check_out_the_release(folder):
    archive = subprocess.run(["git", "archive", RELEASE, "sparsepde"], cwd=REPOSITORY, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)


def main(names):
    print(f"| work | sparsepde | steps | error | {RELEASE} | steps | error | ratio |\n{'|---' * 8}|")
    with tempfile.TemporaryDirectory() as release:
        check_out_the_release(release)
        for work, n, keys in (CASES[name] for name in names or CASES):
            _, reference, _ = in_a_new_process(REPOSITORY, n, keys, **REFERENCE)
            cells = []
            times = []
            for folder in (REPOSITORY, release):
                seconds, u, steps = in_a_new_process(folder, n, keys)
                error = np.abs(u - reference).max() / np.abs(reference).max()
                cells.append(f"{seconds:.2f} s | {steps} | {error:.0e}")
                times.append(seconds)
            ours, theirs = times
            print(f"| {work} | {' | '.join(cells)} | {theirs / ours:.1f}x |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
