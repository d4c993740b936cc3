"""Where a solution bends, and the grading that gives each cell an equal share of that.

The error of a cell goes as the bend of the solution over it, ``h^2 u''``. So the density of nodes should follow
``sqrt(u'')``. It is fitted by a few clusters, which keeps the grid smooth.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._support.arrays import Array, along
from ...mesh.stretching import Cluster, Stretching
from ...mesh.transfer import nearest_nodes

_LEAST_DEMAND = 1.0  # Radians along an axis. Even a straight solution needs some cells.
_MISFIT = 2  # A cluster is added where the density falls short by this factor.
_MOST_CLUSTERS = 10  # A solution that needs more is rough all over.
_HARMLESS = 0.1  # Of the tolerance: a bend that needs no finer cells.

# The bends beside a side or a plane may pile up on one node. That is a singularity, or a layer thinner than the cell.
_PILED_UP = 1.3  # The curvature there, over that at the next few nodes.
_PILED_UP_IF_COARSE = 2  # On a grid with few cells, a smooth solution changes that much.
_FEW_CELLS = 100
_NEXT_NODES = 3
_ECHO = 0.25  # Of the largest bend on another axis. A smaller pile may be that axis's error, ending at a side.
_AIM = 0.3  # Of the tolerance, for the bend there. It falls at a low order, so it must not count.
_SHARPEST_CUT = 1 / 50  # Of the cluster's width, at a time.


class Bends:
    """Along one axis. ``fields`` are scaled to 1, and that axis is their number ``d``."""

    def __init__(self, fields: Array, d: int, x: Array, planes: Sequence[float], tolerance: float) -> None:
        self.x = x
        self.tolerance = tolerance
        self.cells = np.diff(x)
        lines = np.moveaxis(fields, d, 0).reshape(len(x), -1)
        slopes = np.diff(lines, axis=0) / along(self.cells, 0, 2)
        self.widths = np.pad((self.cells[1:] + self.cells[:-1]) / 2, 1, mode="edge")
        self.curvature = np.pad(np.abs(np.diff(slopes, axis=0)).max(axis=1), 1) / self.widths
        self.edges = np.unique([0, *nearest_nodes(x, np.array(planes, float)), len(x) - 1])
        self.curvature[self.edges] = 0  # A kink on a node does no harm.
        self.bends = self.curvature * self.widths**2
        self.density = np.sqrt(self.curvature) * (self.bends > _HARMLESS * tolerance)

    @property
    def even_demand(self) -> float:
        """The radians that an even grid must resolve: all of the axis as finely as its sharpest place."""
        return max(float(np.sqrt(self.curvature.max()) * np.ptp(self.x)), _LEAST_DEMAND)

    def at_the_edges(self, present: Stretching, other_bend: float) -> list[Cluster]:
        """The clusters that the edges have, and narrower ones where bends pile up. None widens, or they would cycle."""
        clusters = []
        for edge in self.edges:
            place = float(self.x[edge])
            widths = [cluster.width for cluster in present.clusters if cluster.place == place]
            bend = max(self._piled_bend(edge, 1), self._piled_bend(edge, -1))
            is_an_echo = not widths and bend < _ECHO * other_bend
            if bend > _AIM * self.tolerance and not is_an_echo:
                cut = max((_AIM * self.tolerance / bend) ** 2, _SHARPEST_CUT)
                widths.append(float(cut / present.density(self.x[edge])))
            if widths:
                clusters.append(Cluster(place, min(widths)))
        return clusters

    def _piled_bend(self, edge: int, direction: int) -> float:
        """That at the next node in that direction; 0 if it does not stand out."""
        nodes = edge + direction * np.arange(1, 2 + _NEXT_NODES)
        if not 0 < nodes[-1] < len(self.x) - 1:
            return 0.0
        first, *others = self.curvature[nodes]
        factor: float = _PILED_UP
        if len(self.cells) < _FEW_CELLS:
            factor = _PILED_UP_IF_COARSE
        if first <= factor * max(others):
            return 0.0
        return float(self.bends[nodes[0]])

    @property
    def mean_density(self) -> float:
        return max(float(self.density @ self.widths), _LEAST_DEMAND) / float(np.ptp(self.x))

    def fitted(self, stretching: Stretching) -> Stretching | None:
        """With the further clusters that it needs. None if no few will do."""
        while (is_short := self.density > _MISFIT * stretching.density(self.x)).any():
            if len(stretching.clusters) >= _MOST_CLUSTERS + len(self.edges):
                return None
            node = int(np.argmax(self.density * is_short))
            stretching = self._with_a_cluster(stretching, node)
        return stretching

    def _with_a_cluster(self, stretching: Stretching, node: int) -> Stretching:
        new = Cluster(float(self.x[node]), float(1 / self.density[node]))
        edge = self.edges[np.abs(self.edges - node).argmin()]
        if abs(edge - node) == 1 and all(cluster.place != self.x[edge] for cluster in stretching.clusters):
            new = new._replace(place=float(self.x[edge]))
        return replace(stretching, clusters=(*stretching.clusters, new))


def demand_of(stretching: Stretching) -> float:
    """The radians along an axis, as its density counts them."""
    low, high = stretching.measure(np.array([stretching.low, stretching.high]))
    return float(high - low)
