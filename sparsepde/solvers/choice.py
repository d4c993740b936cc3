"""Which solver suits a matrix."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import parallel
from ..arrays import cut
from ..operators.base import Operator
from ..operators.kronecker import bandwidths
from ..operators.stencil import Stencil
from ..operators.structure import Structure
from .amg import AMG
from .base import Solver
from .direct import Banded, Direct
from .fourier import SMOOTH, Fourier, FourierCG
from .krylov import GMRES
from .multigrid import Multigrid
from .separable import is_separable


class Choice(NamedTuple):
    solver: Solver
    reason: str


def choices(A: Operator, solves: int) -> list[Choice]:
    """The best solver for ``solves`` right-hand sides, then those to fall back on."""
    last_resort = Choice(Direct(), "LU takes any regular matrix")
    if not isinstance(A, Stencil) or A.structure is None:
        return [*_for_bare_matrix(A), last_resort]
    s = A.structure
    if A.ndim == 1:
        return [Choice(Banded(), "the matrix is tridiagonal"), last_resort]
    last_resorts = [Choice(GMRES(preconditioner="fourier", maxiter=500), "LU is too costly in 3D")] * (
        A.ndim == 3 and A.size > 5000
    )
    return [*_for_grid(A, s, solves), *last_resorts, last_resort]


def _for_grid(A: Stencil, s: Structure, solves: int) -> Iterator[Choice]:
    if is_separable(A):
        yield Choice(Fourier(), "the coefficients are constant, so transforms solve it directly")
    # Rough costs in milliseconds, fitted to benchmarks/auto.py. Only their ratios matter.
    size, repeats = A.size / 1000, solves**0.8  # Later solves start from better guesses.
    if A.ndim == 2:
        costs = {"direct": 0.7 + 1.1 * size**1.22 + solves * (0.06 + 0.035 * size**1.2)}
    else:
        costs = {"direct": 1 + 6 * size**1.8 + solves * (0.06 + 0.12 * size**1.4)}
    fourier_count = _fourier_iterations(A, s)
    if fourier_count < 40:
        costs["fourier-cg"] = 1 + repeats * fourier_count * (0.13 + 0.035 * size)
    growth_is_weak = s.has_no_growth or np.isrealobj(s.shift) and -s.shift.min() < _slowest_decay(s)
    if not A.is_complex and growth_is_weak and A.size > parallel.SMALL / (1 if A.ndim == 2 else 4):
        multigrid_count = 8 if s.contrast < 20 or s.roughness <= SMOOTH else 15 if solves == 1 else 10
        costs["multigrid"] = (6 + 0.2 * size + repeats * multigrid_count * (0.4 + 0.025 * size)) * (
            1 if A.ndim == 2 else 2.2
        )
    for name in sorted(costs, key=costs.__getitem__):
        if name == "direct" and (costs[name] < 3000 or A.ndim == 2):
            yield Choice(Direct(), "LU is cheapest at this size" if solves == 1 else "one LU serves all the steps")
        elif name == "fourier-cg":
            yield Choice(FourierCG(maxiter=int(20 + 3 * fourier_count)), "the diffusion is smooth or of low contrast")
        elif name == "multigrid":
            yield Choice(Multigrid(maxiter=150), "the grid is large, and the transforms alone would be slow")
            yield Choice(AMG(maxiter=100), "it adapts to any coupling")


def _slowest_decay(s: Structure) -> float:
    """A lower estimate of the diffusion's smallest eigenvalue."""
    held = [(not a.periodic) * (2 - a.has_end(0) - a.has_end(1)) * np.pi / (2 * a.n * a.h) for a in s.axes]
    return float(
        sum((np.abs(k) if np.iscomplexobj(k) else k).min() * wave**2 for k, wave in zip(s.diffusion, held, strict=True))
    )


def _fourier_iterations(A: Stencil, s: Structure) -> float:
    """About how many ``fourier-cg`` would take."""
    if not (s.complete and A.is_hermitian and math.isfinite(s.contrast)):
        return math.inf
    unscaled = 4 + 6 * math.sqrt(s.contrast)
    if s.roughness > SMOOTH or s.shift.size > 1:
        return unscaled
    # Scaling removes the contrast only as far as all terms of the operator share it.
    coarse = [cut(k, tuple(slice(0, n, 1 + n // 16) for n in A.box)) + 1e-300 for k in s.diffusion]
    unshared = max((k / coarse[0]).max() / (k / coarse[0]).min() for k in coarse)
    return min(unscaled, 7 * math.sqrt(unshared) * (s.contrast**0.3 if s.shift.item() > _slowest_decay(s) else 1))


def _for_bare_matrix(A: Operator) -> list[Choice]:
    width = max(bandwidths(A.tocsr()))
    if width <= 16:
        return [Choice(Banded(), "the band is narrow")]
    if A.size > 5000 and width > 150 and not A.is_complex:
        return [Choice(AMG(maxiter=100), "the matrix is large and its band is wide")]
    return []
