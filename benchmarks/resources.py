"""Scaling with size, peak memory, start-up, compile time, and threads on a busy machine."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from cases import checkerboard, elliptic, smooth_k
from timing import best_times, timed

HERE = Path(__file__).parent
KINDS = {"Poisson": None, "smooth k": smooth_k, "checkerboard": checkerboard}
SIZES = [256, 512, 1024, 2048, 3240]  # The last has ten times the unknowns of 1024.


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=HERE, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def after_a_pause(run):
    """A virtual machine may hand idle memory back to its host, and then pays to touch it again."""
    time.sleep(4)
    return timed(run)[0]


def sustained(run, calls):
    """The mean of calls that follow each other, after one that warms up."""
    run()
    return np.mean([timed(run)[0] for _ in range(calls)])


def scaling(rounds=5):
    """Each timing covers the same number of unknowns, so all sizes are exposed alike to a host's other work."""
    import matplotlib.pyplot as plt

    plt.style.use("tableau-colorblind10")
    figure, ax = plt.subplots(layout="constrained", figsize=(6, 4))
    columns = ["work", *(f"{n}^2" for n in SIZES), "3240^2 over 1024^2", "in each round", "3240^2 after a pause"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for name, k in KINDS.items():
        runs = [(elliptic(n, 2, k), round((SIZES[-1] / n) ** 2)) for n in SIZES]
        by_round = np.array([[sustained(*run) for run in runs] for _ in range(rounds)])
        times, ratios = by_round.min(axis=0), by_round[:, -1] / by_round[:, 2]
        cells = [*(f"{t:.3f} s" for t in times), f"{times[-1] / times[2]:.1f}x", ", ".join(f"{r:.1f}" for r in ratios)]
        print(f"| {name} | {' | '.join(cells)} | {after_a_pause(runs[-1][0]):.2f} s |", flush=True)
        ax.loglog(np.square(SIZES), times, "o-", label=name)
    ends = np.square([SIZES[0], SIZES[-1]])
    ax.loglog(ends, 1e-7 * ends, ":", color="grey", label="linear")
    ax.set(xlabel="unknowns", ylabel="time of solve() (s)")
    ax.legend()
    figure.savefig(HERE.parent / "docs" / "images" / "scaling.png", dpi=100)


def memory():
    for k in ("None", "smooth_k", "checkerboard"):
        code = f"from cases import *; elliptic(4096, 2, {k})(); print(open('/proc/self/status').read())"
        peak = 1024 * int(python(code).split("VmHWM:")[1].split()[0])
        print(f"Peak memory at 4096^2, k = {k}: {peak / 1e9:.2f} GB, {peak / 4095**2:.0f} bytes an unknown", flush=True)


def start_up():
    small = "import sparsepde as s; square = dict.fromkeys('xy', (0, 1))\n"
    small += "s.solve(s.Elliptic(domain=square, boundary=s.Dirichlet(0), source=1), n=32)"
    (bare, _), (ours, _) = best_times([lambda: python("import scipy.sparse.linalg"), lambda: python(small)])
    print(f"A 32^2 problem in a new process: {ours:.2f} s, against {bare:.2f} s to import scipy.sparse.linalg")


def busy_cores():
    hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count())]
    try:
        for name in ("adi", "checkerboard"):
            code = f"from cases import *; from timing import *; print(best_times([CASES['{name}'].ours], 3)[0][0])"
            threaded, serial = float(python(code)), float(python(code, NUMBA_NUM_THREADS="1"))
            print(
                f"{name} with every core busy: threads take {threaded / serial:.2f} times the serial path", flush=True
            )
    finally:
        for hog in hogs:
            hog.kill()


def main():
    for measure in (scaling, memory, start_up, busy_cores):
        measure()
        print()


if __name__ == "__main__":
    main()
