"""Solving a user's matrix on a grid: what is refused, and the passage through its normal form."""

from collections.abc import Callable

import numpy as np

from .._support.arrays import Array
from ..errors import NotApplicableError
from ..operators.base import Operator
from ..operators.reading.reduction import Reduction, reduction_of
from ..operators.recognition import WideStencil
from . import iterations
from .iterations import Inverse, Iteration, Norms


def refuse_wide_stencil(A: Operator, name: str) -> None:
    if isinstance(A, WideStencil):
        raise NotApplicableError(
            f"{name} takes stencils that reach one node along each axis, and this one reaches {A.reach}. "
            'Use "auto" or "direct".'
        )


def extended_inverse(A: Operator, inverse: Callable[..., Array]) -> Inverse:
    """From an inverse of the normal form, one of ``A``. It takes `Method`'s scratch vector if that one does."""
    reduction = reduction_of(A)
    if reduction is None:
        return inverse
    factors = reduction.factors
    free = reduction.free
    if free is None:
        return lambda r, **scratch: inverse(r / factors, **scratch)
    fixed = np.flatnonzero(~free)
    diagonal = A.diagonal()[fixed]

    def with_fixed_nodes(r: Array, scratch: Array | None = None) -> Array:
        x = np.zeros_like(r)
        x[fixed] = r[fixed] / diagonal
        if r[fixed].any():
            r = A.apply(x, -1.0, r)
        x[free] = inverse(r[free] / factors)
        return x

    return with_fixed_nodes


def conjugate_gradients(A: Operator) -> Iteration:
    """For a matrix whose normal form is symmetric, even if its own rows are not."""
    reduction = reduction_of(A)
    if reduction is None or (reduction.free is None and reduction.factors.size == 1 and A.is_hermitian):
        return iterations.cg
    return _on_normal_form(reduction)


def _on_normal_form(reduction: Reduction) -> Iteration:
    factors = reduction.factors
    free: Array | slice = slice(None)
    if reduction.free is not None:
        free = reduction.free

    def iterate(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
        if reduction.free is not None:
            fixed = ~reduction.free
            x[fixed] = b[fixed] / A.diagonal()[fixed]
            A.apply(x, -1.0, b, out=r)
        whole = np.zeros_like(r)

        def precondition(residual: Array) -> Array:
            whole[free] = residual * factors
            return M(whole)[free]

        unknowns = x[free].copy()
        residual = r[free] / factors
        for _ in iterations.cg(reduction.normal, precondition, b[free] / factors, unknowns, residual, target):
            x[free] = unknowns
            yield A.norm(residual * factors)

    return iterate
