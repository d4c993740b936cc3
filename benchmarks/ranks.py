"""Time and peak memory of each rank, for a 160^3 problem on PETSc with one and two ranks."""

import subprocess
import sys
from pathlib import Path

from cases import smooth_k, source, unit_box
from timing import timed

import sparsepde as spd


def one_job():
    from mpi4py import MPI

    problem = spd.Elliptic(**unit_box(3), diffusion=smooth_k, source=source)
    spd.solve(problem, n=8, solver="petsc")
    seconds, solution = timed(lambda: spd.solve(problem, n=160, solver="petsc"))
    peak = 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    peaks, integral = MPI.COMM_WORLD.allgather(peak), solution.integral()
    if MPI.COMM_WORLD.rank == 0:
        print(
            f"| {len(peaks)} | {seconds:.1f} s | {solution.iterations} | {max(peaks) / 1e9:.2f} GB | {integral:.8e} |"
        )


def main():
    if not spd.solvers.Petsc._is_installed():
        print("PETSc is not installed.")
        return
    print("| ranks | time | iterations | peak memory a rank | integral of u |\n|---|---|---|---|---|", flush=True)
    for ranks in ("1", "2"):
        subprocess.run(["mpiexec", "-n", ranks, sys.executable, __file__], check=True)


if __name__ == "__main__":
    one_job()
