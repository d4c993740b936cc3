"""The rule for data that are interpolated from a table which is finer than the grid, and too rough to be sampled.

The search along lines gives up on data that are rough everywhere, and may pass a small spot. A table shows both.
"""

from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Array
from ..labelled.interpolant import interpolant_in
from .cells import Rule
from .probing import Probing
from .quadrature import GAUSS_POINTS, SUSPECT_LOAD, AxisQuadrature

_FINER = 1.5  # Intervals of the table in a cell. With fewer, the nodes meet nearly all of its points.


def with_tables(quadrature: AxisQuadrature) -> Rule | None:
    """Its own rule, unless a table is rough in some cell."""
    cells = quadrature.cells
    is_cut = np.zeros(len(cells.points), bool)
    cuts = [quadrature.profile.jumps, quadrature.grading]
    for line, bends in _tables(quadrature.probing, quadrature.axis):
        is_inside = (line[1:-1] > cells.ends[0]) & (line[1:-1] < cells.ends[1])
        points = line[1:-1][is_inside]
        owners = cells.holding(points)
        intervals = np.diff(cells.edges)[owners] / np.gradient(line)[1:-1][is_inside]
        is_cut[owners[(intervals > _FINER) & (bends[is_inside] * intervals**2 > SUSPECT_LOAD)]] = True
        cuts.append(points)

    if not is_cut.any():
        return quadrature.rule
    if quadrature.rule is not None:
        is_cut |= ~quadrature.rule.is_plain
    gauss_points = 1  # That is exact for what is linear between the cuts, as a reciprocal is not.
    if quadrature.in_series:
        gauss_points = GAUSS_POINTS
    return Rule.composite(cells, is_cut, np.concatenate(cuts), gauss_points)


def _tables(probing: Probing, axis: str) -> Iterator[tuple[Array, Array]]:
    """The points of each along the axis, and at the inner ones its largest second difference, over its size."""
    for node in probing.tree.walk():
        table = interpolant_in(node)
        if table is None or axis not in table.lines:
            continue
        with np.errstate(all="ignore"):
            values = probing.seen(table.values + 0.0)
        values = np.moveaxis(values, list(table.lines).index(axis), 0).reshape(len(table.lines[axis]), -1)
        yield table.lines[axis], np.abs(np.diff(values, 2, axis=0)).max(axis=1) / (probing.size(values) or 1)
