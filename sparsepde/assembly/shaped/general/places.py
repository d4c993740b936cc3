"""The nodes and the faces of a shaped body."""

from collections.abc import Mapping

import numpy as np
import scipy.sparse as sp

from ...._support.arrays import Array, layer
from ....mesh.sites import existing_intervals
from ....problem.form import Form
from ...general.places import Place, Places, moving
from ...general.values import Constant, Value
from ..carving import Carving
from ..rim import rim_of


class ShapedPlaces(Places):
    """Formulas are taken at the points of the `Rim`, and further out at one point of the body."""

    def __init__(self, form: Form, carving: Carving) -> None:
        super().__init__(form, carving.grid, 2)
        self.carving = carving
        self._moved: dict[Place, dict[str, Value]] = {}

    def variables(self, place: Place) -> Mapping[str, Value]:
        if place.end is not None:  # Values that a side gives belong to its nodes, wherever those lie.
            return super().variables(place)
        if place not in self._moved:
            self._moved[place] = self._coordinates(place)
        return {**super().variables(place), **self._moved[place]}

    def _coordinates(self, place: Place) -> dict[str, Value]:
        rim = rim_of(self.carving, self.sites(place), [equation.tree for equation in self.carving.form.equations])
        coordinates: dict[str, Value] = {}
        for (axis, value), on_the_rim in zip(self._plain(place).items(), rim.points, strict=True):
            x = np.broadcast_to(value.values, value.shape).copy()
            x[rim.is_cut] = on_the_rim
            is_used = rim.is_whole | rim.is_cut
            x[~is_used] = x.flat[is_used.argmax()]
            coordinates[axis] = Constant(x, value.shape)
        return coordinates

    def _plain(self, place: Place) -> dict[str, Constant]:
        variables = super().variables(place)
        return {axis: value for axis in self.grid.names if isinstance(value := variables[axis], Constant)}

    def whole_cells(self, place: Place) -> Array | None:
        if place.end is not None:
            return None
        return self.carving.among(self.carving.is_whole, self.sites(place), both=True)

    def open_nodes(self, side: Place) -> Array:
        return self.openings(side) > 0

    def openings(self, place: Place) -> Array:
        """The share of each face, or of each node's part of a side, that lies in the body."""
        assert place.axis is not None
        if place.end is not None:
            return self.carving.cut.on_side(place.axis, place.end)
        faces = slice(1, 1 + self.lines[place.axis].n)
        return self.carving.cut.openings[place.axis][layer(place.axis, faces, self.grid.ndim)]

    def over_open_parts(self, place: Place) -> sp.csr_array:
        """From a flux at the centres of some faces to what passes through their open parts, as shares of the whole.

        The middle of an open part lies toward the more open face beside it, so the flux is interpolated that way.
        """
        openings = self.openings(place)
        numbers = np.arange(openings.size).reshape(openings.shape)
        kept = np.flatnonzero(openings)
        size = (openings.size, openings.size)
        matrix = moving(kept, kept, size, openings.flat[kept])
        if place.end is not None:
            return matrix

        cut = np.flatnonzero((openings > 0) & (openings < 1))
        shares = openings.flat[cut]
        rises = []
        targets = []
        for d in set(range(openings.ndim)) - {place.axis}:
            places = np.arange(numbers.shape[d])
            beside = [existing_intervals(places + step, len(places), self.periodic[d]) for step in (-1, 1)]
            lower, upper = (numbers.take(each, d).flat[cut] for each in beside)
            rises.append(openings.flat[upper] - openings.flat[lower])
            targets.append(np.where(rises[-1] > 0, upper, lower))
        steepest = np.linalg.norm(rises, axis=0).clip(np.finfo(float).tiny)
        for rise, target in zip(rises, targets, strict=True):
            weights = shares * (1 - shares) / 2 * np.abs(rise) / steepest
            is_moved = weights > 0
            rows = cut[is_moved]
            matrix += moving(target[is_moved], rows, size, weights[is_moved]) - moving(
                rows, rows, size, weights[is_moved]
            )
        return matrix
