"""The multigrid solver: a V-cycle inside a Krylov method."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import scipy.sparse as sp

from ..._support.checks import positive_integer
from ...errors import NotApplicableError, ProblemError
from ...operators.base import Operator
from ...operators.coupled import CoupledOperator
from ...operators.given import as_operator
from ...operators.reading.reduction import normal_form, reduction_of
from ...operators.stencil import Stencil
from .. import iterations
from ..base import Solver
from ..blocks.parts import Part
from ..blocks.sweep import by_gmres, unknown_by_unknown
from ..iterations import Inverse, Iteration
from ..method import Method
from ..reduced import conjugate_gradients, extended_inverse, refuse_wide_stencil
from .cycle import VCycle
from .points import suits_points
from .rescue import Cycle, Rescue

_MAXITER = 500
_PATIENCE = 120  # Iterations with no progress before it gives up.
_LARGEST_BANDED = 5000  # A larger coarsest level needs sparse factors.


class LevelMatrices(NamedTuple):
    """The next level's matrix is ``R @ A @ P``. The coarsest has no ``P`` and ``R``."""

    A: sp.csr_array
    P: sp.csr_array | None = None
    R: sp.csr_array | None = None


@dataclass(frozen=True, kw_only=True)
class Multigrid(Solver):
    """A V-cycle inside CG, or inside BiCGStab if there is advection.

    Interpolation comes from the operator, and each coarse stencil is the Galerkin product. Lines along the last
    axis are relaxed whole, and other anisotropy is met by coarsening only the strong axes. A large symmetric matrix
    with no weak axis is relaxed node by node, in single precision, which does not limit ``rtol``. If conductors are
    smaller than the coarse cells, algebraic levels take over from there. In the general form each unknown has a
    cycle, inside GMRES.

    Parameters
    ----------
    maxiter : int, optional
        The most iterations of one solve; 500 by default.
    coarsest : int
        A level with at most this many unknowns is factorised. On a large grid with rough diffusion the limit
        grows with the grid.

    References
    ----------
    J. E. Dendy, Jr., Black box multigrid, J. Comput. Phys. 48 (1982), 366-386.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.solve(spd.gallery.checkerboard(), n=64, solver=spd.solvers.Multigrid()).iterations < 20
    True
    """

    name = "multigrid"
    coarsest: int = 1200

    def setup(self, A: Operator) -> Inverse:
        """One V-cycle, as a function of the residual.

        Parameters
        ----------
        A : Operator
            A real matrix on a grid, from ``system.operator()`` or given with ``grid_shape``.
        """
        A = as_operator(A)
        if isinstance(A, CoupledOperator):
            self._require_real(A)
            return unknown_by_unknown(A, self._for_one_unknown)
        return extended_inverse(A, self._cycle(A))

    def _for_one_unknown(self, block: sp.csr_array, part: Part) -> Inverse:
        """A node of the part's box that is no entry gets a row that fixes it."""
        placing = part.placing()
        fixing = sp.diags_array(block.diagonal().mean() * (1 - placing.sum(axis=1)))
        try:
            cycle = self.setup(as_operator(placing @ block @ placing.T + fixing, part.shape))
        except ProblemError as error:
            raise NotApplicableError(
                f"{self.name} needs equations of second order, at order=2, each with a diffusion of its own unknown. "
                'Use "auto", "fourier" or "amg".'
            ) from error
        return lambda r: cycle(placing @ r)[part.spots]

    def levels(self, A: Operator) -> list[LevelMatrices]:
        """The sparse matrices of all levels.

        Parameters
        ----------
        A : Operator
            A real matrix on a grid, from ``system.operator()`` or given with ``grid_shape``.

        Returns
        -------
        list of LevelMatrices
            Finest first. Each has its matrix ``A``, and all but the last the interpolation ``P`` from the next level
            and the restriction ``R`` to it.
        """
        cycle = self._cycle(as_operator(A), keep_operators=True)
        matrices = []
        for operator, level in zip(cycle.operators, cycle.levels, strict=True):
            P = level.transfer.tocsr()
            matrices.append(LevelMatrices(A=operator.tocsr(), P=P, R=P.T.tocsr()))
        matrices.append(LevelMatrices(A=cycle.coarsest.tocsr()))
        return matrices

    def _cycle(self, A: Operator, keep_operators: bool = False) -> VCycle:
        return VCycle(self._checked(A), positive_integer("coarsest", self.coarsest), keep_operators)

    def _checked(self, A: Operator) -> Stencil:
        """Its normal form."""
        refuse_wide_stencil(A, self.name)
        if isinstance(A, CoupledOperator):
            raise NotApplicableError("In the general form each unknown has levels of its own, and the whole has none.")
        if not isinstance(A, Stencil):
            raise NotApplicableError(
                f'{self.name} needs a problem on a grid. For a bare matrix, use "amg", or give its grid_shape.'
            )
        self._require_real(A)
        A = normal_form(A)
        if not A.diagonal().min() > 0:
            raise NotApplicableError(f'{self.name} needs a positive diagonal. Use "direct".')
        return A

    def _method(self, A: Operator) -> Method:
        if isinstance(A, CoupledOperator):
            return by_gmres(self.setup(A))
        normal = self._checked(A)
        coarsest = positive_integer("coarsest", self.coarsest)
        if not normal.is_hermitian:
            return _method_with(extended_inverse(A, _by_lines(A, coarsest)), iterations.bicgstab)
        by_points = _by_points(normal, coarsest)
        rescue = Rescue(by_points or _by_lines(A, coarsest), partial(_iteration_with, A))
        method = _method_with(extended_inverse(A, rescue.inverse), rescue)
        if by_points is None:
            return method
        return replace(method, make_preconditioner=partial(self.setup, A))  # Other people's methods need a linear one.


def _method_with(inverse: Inverse, iteration: Iteration) -> Method:
    return Method(inverse=inverse, iteration=iteration, maxiter=_MAXITER, patience=_PATIENCE, takes_scratch=True)


def _by_lines(A: Operator, coarsest: int) -> VCycle:
    assert isinstance(A, Stencil)
    return VCycle(normal_form(A.reused()).reused(), coarsest)


def _by_points(A: Stencil, coarsest: int) -> Cycle | None:
    if coarsest > min(_LARGEST_BANDED, A.size) or not suits_points(A):
        return None
    from .points.cycle import PointCycle

    try:
        return PointCycle(A, coarsest)
    except NotApplicableError:
        return None


def _iteration_with(A: Operator, cycle: Cycle) -> Iteration:
    plain = conjugate_gradients(A)
    if isinstance(cycle, VCycle) or A.null_space is not None or reduction_of(A) is not None:
        return plain
    from .points.gradients import fused_gradients

    return fused_gradients(cycle)
