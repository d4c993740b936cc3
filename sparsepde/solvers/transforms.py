"""From values on the box to the modes of several axes, and back."""

from collections.abc import Callable, Sequence

import numpy as np

from .._support import blas
from .._support.arrays import Array, cut, layer, peak
from .._support.copying import slab_by_slab
from .bases import Basis, Transform


class Transforms:
    """Each takes the whole box at once."""

    def __init__(self, bases: Sequence[Basis]) -> None:
        self.bases = bases

    def analysed(self, values: Array, weights: Array, room: Array | None) -> Array:
        """Of ``weights * values``. The result may lie in the vector ``room``."""
        if room is not None:
            room = room.reshape(values.shape)
        values = np.multiply(values, weights, out=room)
        for basis in self.bases:
            values = basis.analyse(values)
        return values

    def synthesised(self, modes: Array, scaling: Array | None) -> Array:
        """Times ``scaling``. It may overwrite the modes."""
        for basis in self.bases:
            modes = basis.synthesise(modes)
        if scaling is not None:
            modes *= scaling
        return modes


class SlabTransforms(Transforms):
    """If none is along the first axis: all of them on one slab after the other, while that is in the cache."""

    def __init__(self, bases: Sequence[Basis], box: Sequence[int], precision: type) -> None:
        super().__init__(bases)
        self.box = tuple(box)
        self.precision = precision
        first_layers = np.broadcast_shapes(*(basis.eigenvalues.shape for basis in bases))
        self.shape_of_the_modes = (box[0], *first_layers[1:])

    def analysed(self, values: Array, weights: Array, room: Array | None) -> Array:
        if np.iscomplexobj(values):
            return super().analysed(values, weights, room)
        modes = _in(room, self.shape_of_the_modes)

        def analyse(slab: slice) -> None:
            weighted = values[slab] * cut(weights, layer(0, slab, values.ndim))
            self._transform(weighted, [basis.analyse for basis in self.bases], modes[slab])

        self._on_all_slabs(analyse)
        return modes

    def synthesised(self, modes: Array, scaling: Array | None) -> Array:
        if np.iscomplexobj(modes):
            return super().synthesised(modes, scaling)
        values = _in(modes, self.box)

        def synthesise(slab: slice) -> None:
            self._transform(modes[slab], [basis.synthesise for basis in self.bases], values[slab])
            if scaling is not None:
                values[slab] *= cut(scaling, layer(0, slab, values.ndim))

        self._on_all_slabs(synthesise)
        return values

    def _on_all_slabs(self, work: Callable[[slice], None]) -> None:
        with blas.on_one_thread():
            slab_by_slab(work, self.box)

    def _transform(self, values: Array, transforms: list[Transform], out: Array) -> None:
        unit = np.float64(1)
        if self.precision is np.float32:  # Its range is too small for some units.
            unit = np.maximum(peak(values), np.finfo(float).tiny)
            values = np.multiply(values, 1 / unit, out=np.empty(values.shape, np.float32), casting="same_kind")
        for transform in transforms:
            values = transform(values)
        np.multiply(values, unit, out=out, dtype=float)


def _in(room: Array | None, shape: tuple[int, ...]) -> Array:
    if room is None or room.size != np.prod(shape):
        return np.empty(shape)
    return room.reshape(shape)
