"""From values on the box to the modes of several axes, and back."""

import math
from collections.abc import Sequence

import numpy as np

from .._support import blas
from .._support.arrays import Array, cut, layer, peak
from .._support.threaded import slab_by_slab
from .._support.vectors import norm
from .bases import Basis, Transform

_SAFE_SIZE = 1e20  # Between it and its reciprocal, single precision has room for all that a transform does.


class Transforms:
    """Each takes the whole box at once. The values are multiplied by ``weights`` before, and by ``scaling`` after."""

    def __init__(self, bases: Sequence[Basis], weights: Array, scaling: Array | None) -> None:
        self.analyses = [basis.analyse for basis in bases]
        self.syntheses = [basis.synthesise for basis in bases]
        self.weights = weights
        self.scaling = scaling

    def analysed(self, values: Array, room: Array | None) -> Array:
        """The result may lie in the vector ``room``."""
        if room is not None:
            room = room.reshape(values.shape)
        return _in_turn(self.analyses, np.multiply(values, self.weights, out=room))

    def synthesised(self, modes: Array) -> Array:
        """It may overwrite the modes."""
        values = _in_turn(self.syntheses, modes)
        if self.scaling is not None:
            values *= self.scaling
        return values


class SlabTransforms(Transforms):
    """If none is along the first axis: all of them on one slab after the other, while that is in the cache."""

    def __init__(
        self, bases: Sequence[Basis], weights: Array, scaling: Array | None, box: Sequence[int], precision: type
    ) -> None:
        super().__init__(bases, weights, scaling)
        self.box = tuple(box)
        self.precision = precision
        self._largest_weight = peak(weights)
        _, *in_a_layer = np.broadcast_shapes(*(basis.eigenvalues.shape for basis in bases))
        self._shape_of_the_modes = (box[0], *in_a_layer)

    def analysed(self, values: Array, room: Array | None) -> Array:
        if np.iscomplexobj(values):
            return super().analysed(values, room)
        modes = _in(room, self._shape_of_the_modes)
        precision = self._precision_for(values, self._largest_weight)

        def analyse(slab: slice) -> None:
            weighted: Array = np.empty(values[slab].shape, precision)
            np.multiply(values[slab], cut(self.weights, layer(0, slab, values.ndim)), out=weighted, casting="same_kind")
            modes[slab] = _in_turn(self.analyses, weighted)

        with blas.on_one_thread():
            slab_by_slab(analyse, self.box)
        return modes

    def synthesised(self, modes: Array) -> Array:
        if np.iscomplexobj(modes):
            return super().synthesised(modes)
        values = _in(modes, self.box)
        precision = self._precision_for(modes, 1)

        def synthesise(slab: slice) -> None:
            result = _in_turn(self.syntheses, modes[slab].astype(precision, copy=False))
            if self.scaling is None:
                values[slab] = result
            else:
                np.multiply(result, cut(self.scaling, layer(0, slab, values.ndim)), out=values[slab])

        with blas.on_one_thread():
            slab_by_slab(synthesise, self.box)
        return values

    def _precision_for(self, values: Array, factor: float) -> type:
        if self.precision is np.float64 or 1 / _SAFE_SIZE < factor * norm(values.ravel()) < _SAFE_SIZE:
            return self.precision
        return np.float64


def _in_turn(transforms: Sequence[Transform], values: Array) -> Array:
    for transform in transforms:
        values = transform(values)
    return values


def _in(room: Array | None, shape: tuple[int, ...]) -> Array:
    if room is None or room.size != math.prod(shape):
        return np.empty(shape)
    return room.reshape(shape)
