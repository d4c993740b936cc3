"""Solvers built on the fast inversion of a constant-coefficient operator."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support.arrays import Array
from .._support.checks import positive_number
from ..errors import NotApplicableError
from ..operators.base import Operator
from ..operators.coupled import CoupledOperator
from ..operators.given import as_operator
from ..operators.reading.reduction import normal_form
from ..operators.stencil import Stencil
from ..operators.structure import Structure
from . import iterations
from .base import Solver
from .blocks.modes import by_transforms
from .blocks.sweep import by_gmres
from .iterations import Inverse
from .method import Method
from .reduced import conjugate_gradients, extended_inverse, refuse_wide_stencil
from .separable import Separable, is_separable

SMOOTH = 60  # The largest `Structure.roughness` at which diagonal scaling still helps.

# The most iterations, and the most with no progress.
_RICHARDSON_MAXITER = 5000
_RICHARDSON_PATIENCE = 50
_CG_MAXITER = 2000
_CG_PATIENCE = 200


@dataclass(frozen=True, kw_only=True)
class Fourier(Solver):
    """Richardson iteration ``x += theta inv(B) (b - A x)``, where ``B`` is ``A`` with constant coefficients.

    Sine, cosine and Fourier transforms invert ``B``. ``theta = 2 / (m + M)``; ``m`` and ``M`` bound the spectrum of
    ``inv(B) A`` and follow from the ranges of the coefficients. If these are constant, one iteration is exact.

    In the general form the transforms precondition GMRES, with a small dense solve for each mode; ``k`` has no effect.

    Parameters
    ----------
    maxiter : int, optional
        The most iterations of one solve; 5000 by default.
    k : float, optional
        The diffusion of ``B``. By default the middle of the range of each axis's diffusion.

    References
    ----------
    P. N. Swarztrauber, The methods of cyclic reduction, Fourier analysis and the FACR algorithm for the discrete
    solution of Poisson's equation on a rectangle, SIAM Review 19 (1977), 490-501.

    P. Concus and G. H. Golub, Use of fast direct methods for the efficient numerical solution of nonseparable
    elliptic equations, SIAM J. Numer. Anal. 10 (1973), 1103-1120.

    Examples
    --------
    >>> import sparsepde as spd
    >>> plate = spd.Elliptic(domain={"x": (0, 1), "y": (0, 1)}, boundary=spd.Dirichlet(0), source=1)
    >>> spd.solve(plate, n=64, solver=spd.solvers.Fourier()).iterations
    1
    """

    name = "fourier"
    k: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.k is not None:
            positive_number("k of Fourier", self.k)

    def setup(self, A: Operator) -> Inverse:
        """``theta inv(B)``, as a function of the residual.

        Parameters
        ----------
        A : Operator
            A matrix on a grid, from ``system.operator()`` or given with ``grid_shape``.
        """
        A = as_operator(A)
        if isinstance(A, CoupledOperator):
            return by_transforms(A)
        return extended_inverse(A, self._inverse(*structured(A, self.name)))

    def _inverse(self, A: Stencil, structure: Structure) -> Inverse:
        if self._is_exact(A, structure):
            return _exact_inverse(A, structure)
        constants = [self.k or _middle(k) for k in structure.diffusion]
        B = _approximation(A, constants, _middle(structure.shift), may_float=A.null_space is not None)
        m, M = _spectral_bounds(structure, B)
        theta = 2 / (m + M)
        inverse = B.inverse()
        return lambda r: theta * inverse(r)

    def _is_exact(self, A: Stencil, structure: Structure) -> bool:
        if not is_separable(A):
            return False
        return self.k is None or all(k.item() == self.k for k in structure.diffusion)

    def _method(self, A: Operator) -> Method:
        if isinstance(A, CoupledOperator):
            return by_gmres(self.setup(A))
        normal, structure = structured(A, self.name)
        if normal.active is not None:
            raise NotApplicableError(
                f'{self.name} cannot take fixed regions, partly fixed sides or a shaped body. Use "multigrid".'
            )
        return Method(
            inverse=self.setup(A),
            maxiter=_RICHARDSON_MAXITER,
            patience=_RICHARDSON_PATIENCE,
            exact=self._is_exact(normal, structure),
        )


@dataclass(frozen=True, kw_only=True)
class FourierCG(Solver):
    """Conjugate gradients preconditioned by ``S inv(B) S``, with ``S = sqrt(diag B / diag A)``.

    ``B`` is the symmetric matrix ``A`` with its coefficients replaced by their means, so transforms invert it.

    Parameters
    ----------
    maxiter : int, optional
        The most iterations of one solve; 2000 by default.
    scaling : bool, optional
        Whether to use ``S``. It removes the effect of the contrast of a smooth coefficient, but does harm at
        a jump, so by default it is used if the diffusion is smooth.

    References
    ----------
    P. Concus and G. H. Golub, Use of fast direct methods for the efficient numerical solution of nonseparable
    elliptic equations, SIAM J. Numer. Anal. 10 (1973), 1103-1120.

    Examples
    --------
    >>> import sparsepde as spd
    >>> plate = spd.Elliptic(
    ...     domain={"x": (0, 1), "y": (0, 1)}, boundary=spd.Dirichlet(0), diffusion="1 + 9 x y", source=1
    ... )
    >>> scaled = spd.solve(plate, n=32, solver=spd.solvers.FourierCG())
    >>> plain = spd.solve(plate, n=32, solver=spd.solvers.FourierCG(scaling=False))
    >>> scaled.iterations < plain.iterations / 2
    True
    """

    name = "fourier-cg"
    scaling: bool | None = None

    def setup(self, A: Operator) -> Inverse:
        """``S inv(B) S``, as a function of the residual.

        Parameters
        ----------
        A : Operator
            A matrix on a grid, from ``system.operator()`` or given with ``grid_shape``.
        """
        A = as_operator(A)
        return extended_inverse(A, self._inverse(*structured(A, self.name)))

    def _inverse(self, A: Stencil, structure: Structure, precision: type = np.float64) -> Inverse:
        if is_separable(A):
            return _exact_inverse(A, structure)
        means = [k.mean().item() for k in structure.diffusion]
        shift = structure.shift.mean().item()
        if not self._scales(structure):
            return _approximation(A, means, shift, may_float=A.null_space is not None).inverse(None, precision)
        B = _approximation(A, means, shift, may_float=False)
        return B.inverse(_diagonal_scaling(A, B), precision)

    def _scales(self, structure: Structure) -> bool:
        if self.scaling is not None:
            return self.scaling
        return structure.contrast < np.inf and structure.roughness <= SMOOTH

    def _method(self, A: Operator) -> Method:
        normal, structure = structured(A, self.name)
        if not A.is_hermitian:
            self._require_hermitian(normal)
        exact = is_separable(normal)
        return Method(
            inverse=extended_inverse(A, self._inverse(normal, structure, np.float32)),
            make_preconditioner=partial(self.setup, A),
            iteration=iterations.richardson if exact else conjugate_gradients(A),
            maxiter=_CG_MAXITER,
            patience=_CG_PATIENCE,
            exact=exact,
            takes_scratch=True,
        )


def structured(A: Operator, name: str) -> tuple[Stencil, Structure]:
    """The normal form of ``A``, and its structure. The solver ``name`` refuses a matrix that has none."""
    refuse_wide_stencil(A, name)
    if isinstance(A, CoupledOperator):
        raise NotApplicableError(f'{name} does not take the general form. Use "fourier", which does.')
    if not isinstance(A, Stencil) or A.structure is None:
        raise NotApplicableError(
            f"{name} needs a problem on a grid; a bare matrix does not show its structure. Give its grid_shape."
        )
    normal = normal_form(A)
    assert normal.structure is not None
    return normal, normal.structure


def _middle(values: Array) -> complex:
    """The middle of the range."""
    if values.dtype.kind == "c":
        return complex(_middle(values.real), _middle(values.imag))
    return float(values.min() + values.max()) / 2


def _exact_inverse(A: Stencil, structure: Structure) -> Inverse:
    constants = [k.item() for k in structure.diffusion]
    return Separable(A, constants, structure.shift.item(), exact=True).inverse()


def _approximation(A: Stencil, k: list[complex], shift: complex, may_float: bool) -> Separable:
    """A ``B`` whose diffusion meets no growth, and which has a null space only if it ``may_float``."""
    if not any(k) and not shift:
        raise NotApplicableError('The transform solvers need diffusion, and there is none. Use "direct".')
    if any(k) and not shift.real > 0:
        shift -= shift.real
    B = Separable(A, k, shift, exact=False)
    diffusive = [d for d in range(A.ndim) if k[d]]
    if B.shift == 0 and not may_float and all(B.floats(d) for d in diffusive):
        # Hold it by a shift of the size of the slowest diffusion.
        lengths = [axis.n * axis.h for axis in B.axes]
        B.shift = min(abs(k[d]) / lengths[d] ** 2 for d in diffusive)
    return B


def _spectral_bounds(structure: Structure, B: Separable) -> tuple[float, float]:
    """Of ``inv(B) A``. The two are sums of like terms, so the ratios of those terms bound the spectrum."""
    ratios = [k / constant for k, constant in zip(structure.diffusion, B.k, strict=True) if constant]
    if B.shift and structure.shift.any():
        ratios.append(structure.shift / B.shift)
    for (d, end), robin in structure.robin.items():
        if B.robin_ratio(d, end) and B.k[d]:
            k_at_side = structure.diffusion[d].take([-end], d)
            ratios.append(k_at_side / B.k[d] * robin / B.robin_ratio(d, end))
    lowest = min(np.abs(ratio).min() for ratio in ratios)
    highest = max(np.abs(ratio).max() for ratio in ratios)
    return lowest, highest


def _diagonal_scaling(A: Stencil, B: Separable) -> Array:
    """``sqrt(diag B / diag A)`` on the box, and 0 at its fixed nodes."""
    S = A.to_box(np.abs(A.diagonal()))
    if A.active is None:
        np.divide(np.abs(B.diagonal()), S, out=S)
    else:
        np.divide(np.abs(B.diagonal()), S, out=S, where=A.active)
    return np.sqrt(S, out=S)
