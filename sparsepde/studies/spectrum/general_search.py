"""The lowest eigenpairs of any linear system.

Constraints and one-sided rows leave no useful field of values. So `scouting` finds where the spectrum begins, and the
values that have been found stand in for a bound on how far it strays from the real axis.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..._support.arrays import EPS, Array
from ...assembly.general.system import GeneralSystem
from ...errors import ProblemError, SingularError, warn
from ...solvers.base import SolverLike
from ...solvers.linear_work import LinearWork
from .constrained import ConstrainedPencil
from .deflation import Deflation
from .ordering import ordered, resolution
from .scouting import start_of_the_spectrum
from .search import AFFORDABLE_DENSE, MOST_SOLVES, MOST_SURPLUS, SPARE, inverse_work, is_small, report_doubt
from .vectors import orthonormal

_DENSE_SHIFT = -1.37e-5  # Of the typical rate. The inverse then resolves both ends of the spectrum.
_INFINITE = 1e-11  # Of the inverse's largest eigenvalue. A smaller one is the rounding of a constraint's 0.
_SHIFT_MARGIN = 0.1  # Of the width of the lowest eigenvalues, so that the shifted matrix is regular.
_HEADROOM = 2  # The disc that is emptied reaches this many times as high as the lowest values do.
_ROUNDING = 10 * EPS  # Of the typical rate: how far rounding moves a well-conditioned eigenvalue.
_BLURRED = 1e-3  # Of an eigenvalue. A larger uncertainty is reported.
_MODE_RESIDUAL = 1e-6  # Of the inverse's eigenvalue, beside what rounding explains.
_NEARLY_PARALLEL = 100  # The condition number of the modes, beyond which their values are computed a second time.
_OTHER_SHIFT = 1.7  # The factor on the shift's margin for that.


class _Pairs(NamedTuple):
    """Eigenvalues, their weighted vectors, and the shift from which they were found."""

    values: Array
    vectors: Array
    shift: float


def lowest_general_eigenpairs(system: GeneralSystem, count: int, solver: SolverLike) -> tuple[Array, Array]:
    """The values by increasing real part, and a column for each."""
    work = inverse_work(solver)
    pencil = ConstrainedPencil(system)
    _require_enough(count, pencil.size)
    try:
        pairs = _sorted_pairs(pencil, count, work, margin=1.0)
        weighted = _with_orthogonal_copies(pencil, pairs, count, work)
        whole = pencil.whole_inverse(pairs.shift, work)
        vectors = np.column_stack([whole(column) for column in weighted.T])
        uncertainty = EPS * float(np.median(pencil.rates))
        if np.linalg.cond(weighted) > _NEARLY_PARALLEL:
            again = _sorted_pairs(pencil, count, work, margin=_OTHER_SHIFT)
            uncertainty = max(uncertainty, np.abs(again.values[:count] - pairs.values[:count]).max())
    except SingularError as error:
        raise SingularError(
            "The eigenvalues are not determined to working precision. Either the constraints leave an unknown free, "
            "or strong advection makes the modes differ by too many powers of ten across the domain."
        ) from error

    sizes = np.abs(pairs.values)
    not_zero = sizes > _tie(pencil, pairs.values, count, pairs.shift)
    if uncertainty > _BLURRED * sizes[not_zero].min(initial=math.inf):
        warn(
            f"Rounding alone moves these eigenvalues by {uncertainty:.1g} or more. Strong advection does that, and so "
            "does a fine grid under high derivatives, where a coarser one with a higher order does better."
        )
    return pairs.values[:count], vectors


def _require_enough(count: int, available: int) -> None:
    if count > available:
        raise ProblemError(f"count is {count}, but this grid has only {available} modes.")


def _rounding(pencil: ConstrainedPencil) -> float:
    return _ROUNDING * float(np.median(pencil.rates))


def _tie(pencil: ConstrainedPencil, values: Array, count: int, shift: float) -> float:
    return resolution(values, count, shift) + _rounding(pencil)


def _sorted_pairs(pencil: ConstrainedPencil, count: int, work: LinearWork, margin: float) -> _Pairs:
    values, vectors, shift = _some_pairs(pencil, count, work, margin)
    _require_enough(count, values.size)
    tie = _tie(pencil, values, count, shift)
    if pencil.is_real:
        values = np.where(np.abs(values.imag) <= tie, values.real, values)
    order = ordered(values, tie)
    return _Pairs(values[order], vectors[:, order], shift)


def _some_pairs(pencil: ConstrainedPencil, count: int, work: LinearWork, margin: float) -> _Pairs:
    """Among which are the lowest."""
    if is_small(pencil.size, count):
        return _all_pairs(pencil, work, margin)
    start = start_of_the_spectrum(pencil, count + SPARE, work)
    found = Deflation(pencil, start.lowest - margin * _SHIFT_MARGIN * start.width, work)
    if not _search(pencil, found, count):
        if pencil.size <= AFFORDABLE_DENSE:
            return _all_pairs(pencil, work, margin)
        report_doubt(found, count)
    return _Pairs(found.values, pencil.weights[:, None] * found.vectors(), found.shift)


def _all_pairs(pencil: ConstrainedPencil, work: LinearWork, margin: float) -> _Pairs:
    shift = margin * _DENSE_SHIFT * float(np.median(pencil.rates))
    pencil.balance(shift, work)
    inverse = pencil.inverse(shift, work)
    inverted, vectors = scipy.linalg.eig(np.column_stack([inverse(column) for column in np.eye(pencil.size)]))
    is_finite = np.abs(inverted) > _INFINITE * np.abs(inverted).max()
    return _Pairs(shift + 1 / inverted[is_finite], vectors[:, is_finite], shift)


def _search(pencil: ConstrainedPencil, found: Deflation, count: int) -> bool:
    """Extend ``found``. Returns whether it has emptied a disc around the lowest ``count`` eigenvalues."""
    most_values = min(count + MOST_SURPLUS, pencil.size // 2)
    batch = count + SPARE
    while found.values.size <= most_values and found.solves <= MOST_SOLVES:
        distances = found.extend(batch)
        if not distances.size:
            return False
        if found.values.size < count:
            continue
        radius = _radius(found, count, _tie(pencil, found.values, count, found.shift))
        if distances.size >= batch and distances.min() >= radius:
            return True
        if distances.max() < radius:
            batch = max(count + SPARE, found.values.size // 2)
        elif found.clearance() >= radius:
            return True
    return False


def _radius(found: Deflation, count: int, tie: float) -> float:
    lowest = found.values[ordered(found.values, tie)[:count]]
    reach = np.abs(lowest.real - found.shift).max()
    return math.hypot(reach, _HEADROOM * np.abs(lowest.imag).max()) - tie


def _with_orthogonal_copies(pencil: ConstrainedPencil, pairs: _Pairs, count: int, work: LinearWork) -> Array:
    """The first ``count`` vectors. Those of a defective value, which has fewer modes than copies, stay as they are."""
    values, vectors, shift = pairs
    tie = _tie(pencil, values, count, shift)
    inverse = pencil.inverse(shift, work)
    vectors = vectors.astype(complex)
    by_mass = (pencil.mass_roots / pencil.weights)[:, None]
    waiting = np.ones(values.size, bool)
    for k, value in enumerate(values[:count]):
        if not waiting[k]:
            continue
        copies = waiting & (np.abs(values - value) <= tie)
        waiting &= ~copies
        basis = orthonormal(by_mass * vectors[:, copies], real=pencil.is_real and value.imag == 0) / by_mass
        basis /= np.linalg.norm(basis, axis=0)
        residual = max(np.linalg.norm((value - shift) * inverse(column) - column) for column in basis.T)
        if residual <= _MODE_RESIDUAL + tie / abs(value - shift):
            vectors[:, copies] = basis
    return vectors[:, :count]
