"""Which solvers suit the matrix of several unknowns."""

from collections.abc import Iterator
from typing import NamedTuple

from .._support import parallel
from ..operators.coupled import CoupledOperator
from .amg import AMG
from .base import Choice
from .blocks.aggregation import is_tightly_coupled
from .blocks.costs import LUCost, contrast, lu_cost
from .blocks.parts import parts_of
from .direct import Banded, Direct
from .fourier import Fourier
from .multigrid import Multigrid

_WIDEST_BAND = 150  # A full column makes the band as wide as the matrix.
_ALWAYS_CHEAP = 1500  # Unknowns. With fewer, LU is chosen with no estimate.
_CHEAP_LU = 150  # In milliseconds. Below it, exact solves are worth more than what an iteration saves.
_LONG_LU = 3000  # In milliseconds.
_COSTLIEST_LU = 120_000  # In milliseconds. A costlier one must be asked for by name.
_LOW_CONTRAST = 30  # Up to this, the transforms are tried before multigrid ...
_HIGH_CONTRAST = 1e4  # ... and up to this, after it.
_MAXITER = 100  # After which a solver gives way to the next.
_LAST_MAXITER = 500  # The same, with no LU to fall back on.


class Ranking(NamedTuple):
    """The solvers in the order in which they are tried, and what LU would cost if it is not the first."""

    choices: list[Choice]
    lu: LUCost = LUCost(0, 0)


def ranking(A: CoupledOperator, may_have_strayed: bool = False) -> Ranking:
    """Where Newton's method has strayed far, a failure that starts it anew is worth more than a long factorisation."""
    last_resort = Choice(Direct(), "LU takes any regular matrix")
    if len(A.arrangement.box) == 1:
        if A.arrangement.imbalances and A.size > _WIDEST_BAND:
            return Ranking([last_resort])
        return Ranking([Choice(Banded(), "with its unknowns interleaved, the matrix is banded"), last_resort])
    if A.size < _ALWAYS_CHEAP or (lu := lu_cost(A)).factorisation < _CHEAP_LU:
        return Ranking([Choice(Direct(), "LU is cheapest at this size")])
    is_3d = len(A.arrangement.box) == 3
    if is_3d and lu.factorisation > _LONG_LU and may_have_strayed and _has_runaway_growth(A):
        return Ranking(list(_iterative(A, _MAXITER)), lu)
    if is_3d and lu.factorisation > _COSTLIEST_LU:
        return Ranking([*_iterative(A, _MAXITER), *_iterative(A, _LAST_MAXITER)], lu)
    return Ranking([*_iterative(A, _MAXITER), Choice(Direct(), "LU is cheaper than the iterations proved to be")], lu)


def _has_runaway_growth(A: CoupledOperator) -> bool:
    """Whether the diagonal of an equation changes its sign: growth then outweighs diffusion even within one cell."""
    diagonal = A.diagonal().real
    own = [diagonal[part.without_the_held_node().entries] for part in parts_of(A.arrangement)]
    return any(each.min(initial=0) < 0 < each.max(initial=0) for each in own)


def _iterative(A: CoupledOperator, maxiter: int) -> Iterator[Choice]:
    if A.arrangement.is_shaped:
        yield Choice(AMG(maxiter=maxiter), "LU is costly, and the rows at the edge suit no structured solver")
        return
    variation = contrast(A)
    by_transforms = Choice(Fourier(maxiter=maxiter), "LU is costly, and the transforms precondition the blocks well")
    if variation <= _LOW_CONTRAST:
        yield by_transforms
    reason = "LU is costly, and the blocks are far from constant coefficients"
    if A.size > parallel.SMALL and not is_tightly_coupled(A):
        yield Choice(Multigrid(maxiter=maxiter), reason)
    yield Choice(AMG(maxiter=maxiter), reason)
    if _LOW_CONTRAST < variation <= _HIGH_CONTRAST:
        yield by_transforms
