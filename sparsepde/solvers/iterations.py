"""Iterations on ``A x = b``, with ``M`` an approximate inverse.

Each updates ``x`` and its residual ``r`` in place and yields the residual's norm after every step. It returns if it
breaks down, and is then restarted from the true residual. The caller closes it before looking at ``x``. A result of
``M`` lasts only until its next call.
"""

from collections.abc import Callable, Generator
from typing import TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator
from scipy.sparse.linalg import gmres as scipy_gmres

from .._support.arrays import Array
from .._support.vectors import advance, combine, dot, norm
from ..errors import NotApplicableError
from ..operators.base import Operator

Inverse: TypeAlias = Callable[[Array], Array]
Norms: TypeAlias = Generator[float, None, None]
Iteration: TypeAlias = Callable[[Operator, Inverse, Array, Array, Array, float], Norms]

_NOISE_LENGTH = 8191  # BiCGStab draws no more random numbers than this, and repeats them.


def richardson(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
    """``x += M (b - A x)``."""
    while True:
        combine(1, M(r), 1, x, out=x)
        A.apply(x, -1.0, b, out=r)
        yield norm(r)


def cg(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
    """Preconditioned conjugate gradients."""
    p = M(r).copy()
    Ap = np.empty_like(r)
    rho = dot(r, p).real
    last_curvature = 0.0
    while rho != 0:
        A.apply(p, out=Ap)
        curvature = dot(p, Ap).real
        if curvature == 0 or np.sign(curvature) == -np.sign(last_curvature):
            raise indefinite()
        yield advance(rho / curvature, p, Ap, x, r)
        z = M(r)
        last_curvature = curvature
        last_rho = rho
        rho = dot(r, z).real
        combine(1, z, rho / last_rho, p, out=p)
        del z  # Or two would be alive during the next preconditioning.


def indefinite() -> NotApplicableError:
    return NotApplicableError(
        'Conjugate gradients need a definite matrix, and this one is indefinite or singular. Use "direct" or "gmres".'
    )


def bicgstab(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
    """Van der Vorst's BiCGStab, preconditioned on the right."""
    shadow = _shadow_residual(r)
    p = r.copy()
    v = np.empty_like(r)
    t = np.empty_like(r)
    rho = dot(shadow, r)
    while rho != 0:
        # A step of biconjugate gradients.
        y = M(p)
        A.apply(y, out=v)
        overlap = dot(shadow, v)
        if overlap == 0:
            return
        alpha = rho / overlap
        halfway = advance(alpha, y, v, x, r)
        if halfway <= target:
            yield halfway
            return

        # A step that minimises the residual.
        z = M(r)
        A.apply(z, out=t)
        omega = dot(t, r) / (dot(t, t) or 1)
        yield advance(omega, z, t, x, r)
        if omega == 0:
            return

        # The next direction.
        last_rho = rho
        rho = dot(shadow, r)
        combine(-omega, v, 1, p, out=p)
        combine(1, r, rho / last_rho * alpha / omega, p, out=p)


def _shadow_residual(r: Array) -> Array:
    """``r`` with noise. The usual shadow, ``r`` itself, breaks down at once when it lives on one side of the domain."""
    noise = np.random.default_rng(0).uniform(-1, 1, min(r.size, _NOISE_LENGTH))
    typical_size = norm(r) / np.sqrt(r.size)
    return combine(typical_size, np.resize(noise, r.size), 1, r)


def gmres(restart: int) -> Iteration:
    """SciPy's GMRES on ``A M``, so that the norm it minimises is that of the true residual."""

    def iterate(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
        product = LinearOperator(A.shape, lambda y: A @ M(np.array(y).ravel()), dtype=r.dtype)
        while True:
            start = norm(r)
            relative: list[float] = []
            y, _ = scipy_gmres(
                product,
                r / start,
                rtol=target / start,
                restart=restart,
                maxiter=1,
                callback=relative.append,
                callback_type="pr_norm",
            )
            x += start * M(y)
            A.apply(x, -1.0, b, out=r)
            for estimate in relative[:-1]:
                yield start * float(estimate)
            yield norm(r)

    return iterate
