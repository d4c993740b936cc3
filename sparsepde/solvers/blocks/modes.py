"""The transforms as a preconditioner for several unknowns.

Unknowns that are fixed on the same sides share their modes, and are solved for together. That keeps the whole of a
stiff reaction between them, or of a fourth-order equation that is written as two.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ...operators.coupled import CoupledOperator
from ..box_modes import BoxModes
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


class _Family:
    """The inverse for unknowns that share their modes. A node that is no entry counts as one with no residual."""

    def __init__(self, A: CoupledOperator, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.modes = BoxModes(A.arrangement.box, A.arrangement.periodic, parts[0].ranges, A.is_complex, own={})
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
