"""Solutions of several unknowns, made without a run."""

import dataclasses

import numpy as np

import sparsepde as spd

TIMES = np.array([0.0, 0.25])


def rough_solution(names=("h", "q"), axes="xy", dtype=float, **options):
    """Random values on unequal, stretched axes, with a history and a rate."""
    random = np.random.default_rng(7)
    grid = spd.Grid.from_coords(**{axis: np.cumsum(random.uniform(0.1, 0.3, 5 + d)) for d, axis in enumerate(axes)})
    shape = grid.shape
    if len(names) > 1:
        shape = (len(names), *shape)
    values = random.normal(size=(4, *shape)).astype(dtype)
    if dtype is complex:
        values += 1j * random.normal(size=values.shape)
    u, rate, *history = values
    return spd.Solution(
        names=names, grid=grid, u=u, rate=rate, t=0.5, times=TIMES, history=np.array(history), **options
    )


def with_exact(solution, **offsets):
    """With an exact solution for the named unknowns, which lies so far above each."""
    exact = {name: np.array([*solution[name].history, solution[name].u]) + offset for name, offset in offsets.items()}
    return dataclasses.replace(solution, _saved_exact=exact)
