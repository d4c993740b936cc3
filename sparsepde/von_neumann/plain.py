"""The textbook's limits for forward Euler and leapfrog. Where they apply, they spare a short run the analysis."""

import numpy as np

from ..operators.differences import stencil_weights
from ..problem.traits import Kind
from ..schemes.base import Scheme
from ..schemes.plain import is_plainly_explicit
from .frozen import Frozen

_INSIDE = 0.999  # Of the limit. Nearer to it, the analysis decides.


def is_surely_stable(scheme: Scheme, point: Frozen, dt: float) -> bool:
    """False says nothing."""
    if not (is_plainly_explicit(scheme) and _only_diffuses(point)):
        return False
    diffusion = np.array(point.fields["diffusion"])
    shortest_wave = np.abs(stencil_weights(np.arange(point.order + 1) - point.order / 2, 2)).sum()
    largest_eigenvalue = shortest_wave * (diffusion / np.square(point.h)).sum() - point.fields["reaction"]
    if point.kind is Kind.WAVE:
        return bool(dt**2 * largest_eigenvalue < 4 * _INSIDE)
    return bool(dt * largest_eigenvalue < 2 * _INSIDE)


def _only_diffuses(point: Frozen) -> bool:
    """By central differences along each axis, beside a decay and a damping."""
    fields = point.fields
    if point.kind is Kind.TRANSPORT or not (point.order == 2 or point.is_mirrored):
        return False
    if np.ndim(fields["diffusion"]) != 1 or np.any(fields.get("velocity", 0)):
        return False
    losses = np.array([*fields["diffusion"], -fields["reaction"], fields.get("damping", 0)])
    return np.isrealobj(losses) and bool((losses >= 0).all())
