"""The transforms of a field on a box of nodes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from .._support import parallel
from .._support.arrays import Array
from ..mesh.axis import Axis
from ..mesh.grid import Grid
from .bases import Basis, half_waves, trigonometric_basis


class BoxModes:
    """Sines or cosines along the axes with sides, and complex waves along the periodic ones.

    ``ranges`` are the free nodes. The axes in ``own`` have that basis instead, and angles of zero.
    """

    def __init__(
        self,
        box: Sequence[int],
        periodic: Sequence[bool],
        ranges: Sequence[range],
        is_complex: bool,
        own: Mapping[int, Basis],
    ) -> None:
        intervals = [n - (not is_periodic) for n, is_periodic in zip(box, periodic, strict=True)]
        grid = Grid(dict.fromkeys("xyz"[: len(box)], (0, 1)), intervals)
        self.is_complex = is_complex
        self.rings = [d for d, is_periodic in enumerate(periodic) if is_periodic]
        self.ring_sizes = [box[d] for d in self.rings]
        self.workers = parallel.threads_for(math.prod(box))
        self.bases = []
        self.angles: list[Array] = []
        for d, (nodes, n) in enumerate(zip(ranges, intervals, strict=True)):
            if d in own:
                self.bases.append(own[d])
                self.angles.append(np.zeros(len(nodes)))
            elif not periodic[d]:
                axis = Axis(grid, d, nodes.start, nodes.stop)
                self.bases.append(trigonometric_basis(axis, math.prod(box)))
                self.angles.append(np.pi / n * half_waves(axis))
            elif d == self.rings[-1] and not self.is_complex:
                self.angles.append(2 * np.pi * np.fft.rfftfreq(n))
            else:
                self.angles.append(2 * np.pi * np.fft.fftfreq(n))

    def analyse(self, field: Array) -> Array:
        from scipy import fft

        for basis in self.bases:
            field = basis.analyse(field)
        if not self.rings:
            return field
        transform = fft.fftn if self.is_complex else fft.rfftn
        return transform(field, axes=self.rings, workers=self.workers)

    def synthesise(self, field: Array) -> Array:
        from scipy import fft

        if self.rings:
            transform = fft.ifftn if self.is_complex else fft.irfftn
            field = transform(field, self.ring_sizes, self.rings, overwrite_x=True, workers=self.workers)
        for basis in self.bases:
            field = basis.synthesise(field)
        return field
