"""Explicit heat and leapfrog steps beside Devito, which needs gcc with OpenMP.

Devito's time covers the data, the steps and a copy of the answer, with its best block size. Building its operator and
allocating its arrays are left out. It runs in a process of its own, since its idle threads spin.
"""

import functools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from bandwidth import memory_bandwidth
from timing import timed

import sparsepde as spd

ROUNDS = 7
BLOCKS = [(8, 8), (16, 16), (32, 32), (8, 32), (32, 8)]
TARGETS = {2: 1.5, 8: 1}


class Case(NamedTuple):
    is_a_wave: bool
    ndim: int
    n: int
    steps: int

    @property
    def dt(self):
        """Stable at order 8 too."""
        if self.is_a_wave:
            return 0.2 / self.n
        return 0.15 / self.n**2

    @property
    def streamed_bytes(self):
        """If each step went through memory: u is read and written, and a wave reads its past and its speed too."""
        return 8 * (2 + 2 * self.is_a_wave) * self.steps * (self.n - 1) ** self.ndim


CASES = {
    "heat, 1000^2, 200 steps": Case(False, 2, 1000, 200),
    "waves, 2000^2, 100 steps": Case(True, 2, 2000, 100),
    "waves, 200^3, 100 steps": Case(True, 3, 200, 100),
}


def pulse(x, y, z=0.5):
    return np.exp(-200 * (x - 0.45) ** 2) * np.exp(-200 * (y - 0.5) ** 2) * np.exp(-200 * (z - 0.5) ** 2)


def speed(x, y, z=0):
    return 1.5 + 0.5 * np.sin(2 * np.pi * x) * np.cos(np.pi * y) * np.cos(z)


def ours(case, order):
    domain = dict.fromkeys("xyz"[: case.ndim], (0, 1))
    shared = {"domain": domain, "boundary": spd.Dirichlet(0), "initial": pulse, "t_end": case.steps * case.dt}
    problem, scheme = spd.Parabolic(**shared), "explicit"
    if case.is_a_wave:
        problem, scheme = spd.Wave(**shared, capacity=lambda x, y, z=0: speed(x, y, z) ** -2), "leapfrog"
    u = spd.solve(problem, n=case.n, steps=case.steps, scheme=scheme, order=order).u
    return u[(slice(1, -1),) * case.ndim]


@functools.lru_cache(1)
def devito_run(case, order):
    """On the inner nodes. The halo stays zero, and is the sides."""
    os.environ.update(DEVITO_LANGUAGE="openmp", DEVITO_ARCH="gcc", DEVITO_LOGGING="WARNING", OMP_PROC_BIND="close")
    os.environ.setdefault("OMP_NUM_THREADS", str(os.cpu_count()))
    import devito

    n = case.n
    grid = devito.Grid(shape=(n - 1,) * case.ndim, extent=(1 - 2 / n,) * case.ndim, dtype=np.float64)
    mesh = np.meshgrid(*[np.arange(1, n) / n] * case.ndim, indexing="ij", sparse=True)
    u = devito.TimeFunction(
        name="u", grid=grid, space_order=order, time_order=1 + case.is_a_wave, save=devito.Buffer(2)
    )
    weight = devito.Function(name="w", grid=grid, space_order=0)
    update = u + case.dt * u.laplace
    if case.is_a_wave:
        update = 2 * u - u.backward + weight * u.laplace
    operator = devito.Operator(devito.Eq(u.forward, update), subs=dict.fromkeys(grid.spacing_symbols, 1 / n))
    block_names = [each.name for each in operator.parameters if each.name.endswith("blk0_size")]

    def run(block):
        sizes = dict(zip(block_names, block, strict=False))
        fields = np.asarray(u.data)
        fields[0] = pulse(*mesh)
        if case.is_a_wave:  # From rest, half of a step that starts from two equal fields.
            weight.data[:] = (case.dt * speed(*mesh)) ** 2
            fields[1] = fields[0]
            operator.apply(time_m=0, time_M=0, **sizes)
            fields[1] += fields[0]
            fields[1] *= 0.5
        operator.apply(time_m=int(case.is_a_wave), time_M=case.steps - 1, **sizes)
        return fields[case.steps % 2].copy()

    run(BLOCKS[0])
    return functools.partial(run, min(BLOCKS, key=lambda block: timed(lambda: run(block))[0]))


def devito_time(case, order):
    return timed(devito_run(case, order))[0]


def devito_field(case, order):
    return devito_run(case, order)()


def main():
    bandwidth = memory_bandwidth()
    print(f"Memory moves {bandwidth / 1e9:.0f} GB/s.\n")
    print("| work | order | sparsepde | Devito | ratio | target | share of the bandwidth | difference |")
    print("|---|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        for order, target in TARGETS.items():
            for name, case in CASES.items():
                own_run = functools.partial(ours, case, order)
                difference = np.abs(child.submit(devito_field, case, order).result() - own_run()).max()
                turns = [(child.submit(devito_time, case, order).result(), timed(own_run)[0]) for _ in range(ROUNDS)]
                theirs, own = np.min(turns, axis=0)
                share = case.streamed_bytes / own / bandwidth
                print(
                    f"| {name} | {order} | {own:.3f} s | {theirs:.3f} s | {theirs / own:.2f}x | {target}x "
                    f"| {share:.0%} | {difference:.0e} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
