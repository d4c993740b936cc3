"""The first 512^2 problem of a new process, with numba's cache empty and full. Arguments pick cases by name.

Each time is the median of five processes. Solving again is what loads the kernels, or compiles them.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import sparsepde

PROCESSES = 5
SCRIPT = """
from time import perf_counter
started = perf_counter()
import numpy as np
import sparsepde as spd
spd.solve
imported = perf_counter()

from cases import checkerboard, smooth_k, source, unit_box
from timing import timed
box = unit_box(2) | dict(source=source)
cells = np.exp(2 * np.random.default_rng(0).standard_normal((65, 65)))
log_normal = lambda x, y: cells[(64 * x).astype(int), (64 * y).astype(int)]
times, solutions = zip(*(timed(lambda: spd.solve({arguments}, n=512)) for _ in range({calls})))
print(solutions[0].solver, imported - started, *times)
"""
CASES = {
    "checkerboard": ("checkerboard, contrast 1e4", "spd.Elliptic(**box, diffusion=checkerboard)"),
    "log-normal": ("log-normal k", "spd.Elliptic(**box, diffusion=log_normal)"),
    "smooth": ("smooth k, contrast 10", "spd.Elliptic(**box, diffusion=smooth_k)"),
    "heat": (
        "5 implicit heat steps, checkerboard",
        "spd.Parabolic(**box, diffusion=checkerboard, initial=0, t_end=0.01), steps=5, scheme='implicit'",
    ),
}


def in_a_new_process(arguments, cache, calls):
    """The first call's solver, and the times of the import and of each call."""
    command = [sys.executable, "-c", SCRIPT.format(arguments=arguments, calls=calls)]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    run = subprocess.run(command, cwd=Path(__file__).parent, env=environment, capture_output=True, check=True)
    solver, *times = run.stdout.decode().split()
    return solver, np.array(times, float)


def median_times(arguments, cache, calls):
    return np.median([in_a_new_process(arguments, cache, calls)[1] for _ in range(PROCESSES)], axis=0)


def measure(work, arguments):
    with tempfile.TemporaryDirectory() as cache:
        importing, first = median_times(arguments, cache, calls=1)
        solver, (_, _, compiling) = in_a_new_process(arguments, cache, calls=2)
        later_importing, later_first, loading, warm = median_times(arguments, cache, calls=3)
    times = [importing + first, first, later_importing + later_first, compiling, loading, warm]
    print(f"| {work} | {solver} | {' | '.join(f'{seconds:.2f} s' for seconds in times)} |", flush=True)


def main(names):
    compileall.compile_dir(Path(sparsepde.__file__).parent, quiet=1)  # As pip does when it installs.
    columns = ["work", "solver", "first answer", "without the import", "in a later process"]
    columns += ["second call, which compiles", "second call in a later process", "third call"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for name in names or CASES:
        measure(*CASES[name])


if __name__ == "__main__":
    main(sys.argv[1:])
