"""Data that are infinite at ``r = 0`` but have a finite amount there, as the Coulomb term ``1/r`` does.

Their point values would cost an order even in the cells further out, so every cell takes their mean along ``r``.
"""

import contextlib
from collections.abc import Mapping

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import TIME
from ...text.formulas.radius import RADIUS
from ...text.formulas.tree import Node
from ..traits import TimeSpan
from .cells import Cells, Rule

_RAYS = 16  # Along which a datum is followed to the centre.
_RADII = np.array([[0], [1e-5], [1e-4], [0.3]])  # Shares of the radius. The middle two are a decade apart.
_LEAST_STEEPNESS = 0.01  # That of log(r) is 0.1 there.
_STEEPEST = 1.95  # From 1/r^2 on, a source has no bounded solution, and a reaction makes it vanish.
_NOISE = 1e-3  # Of the datum further out. Terms in 1/r^2 that cancel leave less.

_GAUSS_POINTS = 3
_GRADING = 0.5 ** np.arange(1, 30)  # The cuts of the first cell, as shares of it.


def steepness(tree: Node, cells: Mapping[str, Cells], span: TimeSpan, typical: Mapping[str, float]) -> float:
    """The ``a`` for which it grows as ``r^-a`` toward ``r = 0``. It is 0 if it is bounded, or if there is no centre."""
    radius = cells.get(RADIUS)
    if RADIUS not in tree.names or radius is None or not radius.power or radius.edges[0] != 0:
        return 0.0
    random = np.random.default_rng(0)
    ranges = {axis: each.ends for axis, each in cells.items()} | {TIME: span}
    points = {word: np.full(_RAYS, value) for word, value in typical.items()}
    points |= {word: random.uniform(low, high, _RAYS) for word, (low, high) in ranges.items()}
    points[RADIUS] = _RADII * radius.edges[-1]
    if not tree.names <= points.keys():
        return 0.0
    with contextlib.suppress(ProblemError, TypeError), np.errstate(all="ignore"):  # A function may refuse the points.
        centre, nearer, near, far = np.abs(evaluate(tree, points)).max(axis=1)
        rise = np.log10(nearer / near)
        if not np.isfinite(centre) and nearer > _NOISE * far and rise > _LEAST_STEEPNESS:
            return float(rise)
    return 0.0


def is_integrable(steepness: float) -> bool:
    """Whether a datum of that `steepness` is infinite, but mildly so."""
    return 0 < steepness < _STEEPEST


def rule_for_a_singular_centre(cells: Cells, jumps: Array) -> Rule:
    cuts = np.concatenate([jumps, _GRADING * cells.edges[1]])
    return Rule.composite(cells, np.ones(len(cells.points), bool), cuts, _GAUSS_POINTS)
