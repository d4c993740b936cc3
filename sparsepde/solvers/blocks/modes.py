"""The transforms as a preconditioner for several unknowns.

Unknowns that are fixed on the same sides share their modes, and are solved for together. That keeps the whole of a
stiff reaction between them, or of a fourth-order equation that is written as two.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._support import parallel
from ..._support.arrays import Array
from ...mesh.axis import Axis
from ...mesh.grid import Grid
from ...operators.coupled import CoupledOperator
from ..bases import half_waves, trigonometric_basis
from ..iterations import Inverse
from .parts import Part, parts_of
from .sweep import Step, sweep
from .symbols import inverse_symbols


def by_transforms(A: CoupledOperator) -> Inverse:
    families: dict[tuple[range, ...], list[Part]] = {}
    for part in parts_of(A.arrangement):
        families.setdefault(part.ranges, []).append(part)
    steps = []
    for family in families.values():
        entries = np.concatenate([part.entries for part in family])
        steps.append(Step(entries, entries, _Family(A, family)))
    return sweep(A, steps)


class _Modes:
    """Sines or cosines along the axes with sides, and complex waves along the periodic ones."""

    def __init__(self, A: CoupledOperator, ranges: Sequence[range]) -> None:
        box, periodic = A.arrangement.box, A.arrangement.periodic
        intervals = [n - (not is_periodic) for n, is_periodic in zip(box, periodic, strict=True)]
        grid = Grid(dict.fromkeys("xyz"[: len(box)], (0, 1)), intervals)
        self.is_complex = A.is_complex
        self.rings = [d for d, is_periodic in enumerate(periodic) if is_periodic]
        self.ring_sizes = [box[d] for d in self.rings]
        self.workers = parallel.threads_for(math.prod(box))
        self.bases = []
        self.angles = []
        for d, (nodes, n) in enumerate(zip(ranges, intervals, strict=True)):
            if not periodic[d]:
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


class _Family:
    """The inverse for unknowns that share their modes. A node that is no entry counts as one with no residual."""

    def __init__(self, A: CoupledOperator, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.modes = _Modes(A, parts[0].ranges)
        self.inverses = inverse_symbols(A, parts, self.modes.angles)
        self.volumes = np.concatenate([A.arrangement.volumes[A.arrangement.nodes[part.entries]] for part in parts])
        self.ends = np.cumsum([len(part.entries) for part in parts])[:-1]

    def __call__(self, r: Array) -> Array:
        pieces = np.split(r / self.volumes, self.ends)
        spectra = [self.modes.analyse(_on_box(*pair)) for pair in zip(self.parts, pieces, strict=True)]
        values = []
        for part, factors in zip(self.parts, self.inverses, strict=True):
            spectrum = factors[0] * spectra[0]
            for factor, other in zip(factors[1:], spectra[1:], strict=True):
                spectrum += factor * other
            values.append(_from_box(part, self.modes.synthesise(spectrum)))
        return np.concatenate(values)


def _on_box(part: Part, values: Array) -> Array:
    if part.is_whole:
        return values.reshape(part.shape)
    field = np.zeros(math.prod(part.shape), values.dtype)
    field[part.spots] = values
    return field.reshape(part.shape)


def _from_box(part: Part, field: Array) -> Array:
    values = field.ravel()
    if part.held is not None:
        values -= values[part.held]
    if part.is_whole:
        return values
    return values[part.spots]
