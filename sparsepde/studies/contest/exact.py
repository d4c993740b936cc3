"""The exact solution between the nodes, where its peaks and jumps lie."""

from dataclasses import replace

import numpy as np

from ...mesh.grid import Grid
from ...results.fields import Fields
from ...running.accuracy.families import Refinements

_FINE_NODES = 2**18  # They place a jump on a line to a few millionths, in milliseconds.


def affordable_fineness(solution: Fields) -> int:
    """Into how many parts each interval may be cut. A shaped body knows no other grid than its own."""
    if solution._body is not None:
        return 1
    grid = solution.grid
    return max(1, int((_FINE_NODES / np.prod(grid.n)) ** (1 / grid.ndim)))


def finer_grid(grid: Grid, fineness: int) -> Grid:
    if fineness == 1:
        return grid
    return Refinements(grid, [()] * grid.ndim).grid(fineness)


def exact_on_finer_grid(unknown: Fields, t: float | None, fineness: int) -> Fields:
    """That of a solution with one unknown."""
    grid = finer_grid(unknown.grid, fineness)
    blank = Fields(
        u=np.empty(grid.shape),
        grid=grid,
        names=unknown.names,
        t=t,
        problem=unknown.problem,
        geometry=unknown.geometry,
        periodic=unknown.periodic,
        _body=unknown._body,
    )
    return replace(blank, u=blank.exact())
