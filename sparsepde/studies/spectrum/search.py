"""The search for the lowest eigenpairs, and the argument that none is missed.

Any ``count`` eigenvalues give a real part that the lowest ones do not exceed. The field of values confines all
eigenvalues below it to a rectangle. Krylov iteration on the inverse of the shifted matrix then empties a disc around
that rectangle, until a fresh random start finds nothing more in it. Unless a solver is named, the quicker ways
of `symmetric` are tried first.
"""

import math

import numpy as np
import scipy.linalg

from ..._support.arrays import Array
from ...assembly.scalar.system import ScalarSystem
from ...errors import ConvergenceError, warn
from ...mesh.axis import metric_along
from ...solvers.auto import Auto
from ...solvers.base import SolverLike
from ...solvers.linear_work import LinearWork
from .deflation import Deflation
from .field_of_values import FieldOfValues
from .ordering import ordered, resolution
from .pencil import Pencil
from .symmetric import by_preconditioning, by_separation
from .vectors import finished

_DENSE_LIMIT = 300  # Unknowns, up to which all eigenvalues are quicker to find than a few.
AFFORDABLE_DENSE = 3000  # Unknowns, up to which all eigenvalues are found if the search stays in doubt.
SPARE = 3  # Eigenvalues beyond those wanted, so that one round is usually enough.
_SYMMETRIC_SPARE = 1  # Fewer do where there are no conjugate pairs.
_EXPECTED_SOLVES = 100
_SOLVER_RTOL = 1e-12
_SHIFT_MARGIN = 0.1  # Of the spacing of the lowest eigenvalues, so that the shifted matrix is regular.
_STANDOFF = 1.5  # In heights of the rectangle. A disc from further left holds fewer values, but they converge slower.
_WORTH_A_NEW_BOUND = 0.7  # The height is bounded again when the rectangle has shrunk to this share of its width.

# When a search gives up.
MOST_SURPLUS = 300  # Eigenvalues beyond those wanted.
MOST_SOLVES = 6000  # After the first round.
_TALLEST = 2000  # The rectangle's height over the reach of the first round.
_LARGEST_LEAK = 1e-7  # See `Deflation.leak`.


def lowest_eigenpairs(system: ScalarSystem, count: int, solver: SolverLike) -> tuple[Array, Array]:
    """The values by increasing real part, and a column for each."""
    work = inverse_work(solver)
    if isinstance(work.solver, Auto) and (pairs := by_separation(system, count)):
        return pairs
    pencil = Pencil(system)
    field = FieldOfValues(pencil)
    left = _below_the_spectrum(system, field)
    values, vectors = _eigenpairs(field, left, count, work)
    if pencil.is_symmetric:
        lowest = np.argsort(values, kind="stable")[:count]
        return values[lowest], vectors[:, lowest]

    tie = resolution(values, count, left)
    if pencil.is_real:
        values = np.where(np.abs(values.imag) <= tie, values.real, values)
    order = ordered(values, tie)
    return values[order[:count]], finished(pencil, values[order], vectors[:, order], count, tie)


def _eigenpairs(field: FieldOfValues, left: float, count: int, work: LinearWork) -> tuple[Array, Array]:
    """Some eigenpairs, among which are the lowest."""
    pencil = field.pencil
    if is_small(pencil.size, count):
        return _all_eigenpairs(pencil)
    if isinstance(work.solver, Auto) and (pairs := by_preconditioning(pencil, left, count)):
        return pairs
    found = Deflation(pencil, left, work)
    if _search(found, field, left, count):
        return found.values, found.vectors()
    if pencil.size <= AFFORDABLE_DENSE:
        return _all_eigenpairs(pencil)
    report_doubt(found, count)
    return found.values, found.vectors()


def inverse_work(solver: SolverLike) -> LinearWork:
    work = LinearWork(solver, _SOLVER_RTOL)
    work.expect(_EXPECTED_SOLVES)
    return work


def is_small(size: int, count: int) -> bool:
    """Whether all eigenvalues are computed at once. ARPACK needs a basis of about twice the count."""
    return size <= max(_DENSE_LIMIT, 2 * count + 10)


def report_doubt(found: Deflation, count: int) -> None:
    """For a search that has given up."""
    advice = f"On a grid of up to {AFFORDABLE_DENSE} unknowns, all eigenvalues can be computed."
    if found.values.size < count:
        raise ConvergenceError(f"The eigenvalues were not found: {found.values.size} of {count} converged. {advice}")
    warn(
        "These modes may not be the lowest by real part: the search could not cover all of the region in which "
        f"lower ones may lie. {advice}"
    )


def _search(found: Deflation, field: FieldOfValues, left: float, count: int) -> bool:
    """Extend ``found``. Returns whether it is sure to hold the lowest ``count`` eigenvalues."""
    spare = _SYMMETRIC_SPARE if found.pencil.is_symmetric else SPARE
    while found.values.size < count:
        if not found.extend(count + spare - found.values.size).size:
            return False
    if found.pencil.is_symmetric:
        return _search_the_line(found, left, count)
    return _search_the_plane(found, field, left, count) and found.leak() <= _LARGEST_LEAK


def _search_the_line(found: Deflation, left: float, count: int) -> bool:
    """Real eigenvalues come in order, so only copies can be missing."""
    batch = 1
    while True:
        last = np.sort(found.values)[count - 1]
        radius = last - found.shift - resolution(found.values, count, left)
        if found.clearance() >= radius:
            return True
        distances = found.extend(batch)
        if distances.size < batch:
            return False
        if distances.min() >= radius:
            return True
        batch = min(2 * batch, count)


def _search_the_plane(found: Deflation, field: FieldOfValues, left: float, count: int) -> bool:
    reach = np.abs(found.values - found.shift).max()
    tallest = _TALLEST * reach
    most_solves = found.solves + MOST_SOLVES
    most_values = min(count + MOST_SURPLUS, found.pencil.size // 2)
    bounded_width = math.inf
    while True:
        tie = resolution(found.values, count, left)
        last = found.values[ordered(found.values, tie)[count - 1]]
        if last.real - left < _WORTH_A_NEW_BOUND * bounded_width:
            bounded_width = last.real - left
            height = field.height(left, last.real - tie)
        if height > tallest:
            return False
        if height > last.real - found.shift:
            found.move_to(last.real - _STANDOFF * height)
            reach = 0.0

        # Of the values with the same real part as the last, only those nearer to the real axis come before it.
        radius = math.hypot(last.real - found.shift, max(height, abs(last.imag))) - tie
        if reach < radius:
            batch = max(count + SPARE, found.values.size // 2)
        elif found.clearance() >= radius:
            return True
        else:  # Only further copies are missing.
            batch = SPARE + count // 2

        if found.values.size > most_values or found.solves > most_solves:
            return False
        distances = found.extend(batch)
        if not distances.size:
            return False
        if distances.size >= batch and distances.min() >= radius:
            return True
        reach = distances.max()


def _all_eigenpairs(pencil: Pencil) -> tuple[Array, Array]:
    if pencil.is_symmetric:
        return scipy.linalg.eigh(pencil.A.toarray(), pencil.M.toarray())
    A, M = pencil.balanced
    root = np.sqrt(pencil.masses)
    scale = np.outer(root, root)
    matrix = A.toarray() / scale
    if pencil.system.order == 4:
        matrix = scipy.linalg.solve(M.toarray() / scale, matrix)
    values, weighted = scipy.linalg.eig(matrix)
    return values, weighted / pencil.weights[:, None]


def _below_the_spectrum(system: ScalarSystem, field: FieldOfValues) -> float:
    """Mainly a positive reaction, a compressing flow and a Robin side that feeds energy in lower it below zero."""
    snapshot = system.snapshot(system.span.start)
    capacity = np.abs(system.data.capacity(system.span.start))
    depth = 0.0
    gaps = []
    for d, axis in enumerate(system.unknowns.axes):
        length = axis.n * axis.h
        metric = metric_along(system.unknowns.axes, d)
        if metric is not None:
            length /= metric.gradient.min()
        k = np.abs(snapshot.diffusion[d])
        feed = max([0, *(-ratio.real.min() for (e, _), ratio in snapshot.robin.items() if e == d)])
        depth += k.max() * (feed**2 + (2 + axis.power) * feed / length) / capacity.min()
        if system.terms.conservative and snapshot.velocity[d].shape[d] > 1:
            depth += np.abs(np.diff(snapshot.velocity[d], axis=d)).max() / axis.spacing.min() / capacity.min()
        gaps.append(k.mean() / length**2 / capacity.mean())
    margin = _SHIFT_MARGIN * min(gaps) or max(gaps) or 1
    growth = (snapshot.reaction / system.data.capacity(system.span.start)).real.max()
    if snapshot.has_a_spike:  # From so far left the search would crawl.
        growth = max((snapshot.felt_reaction / capacity).max(), 0)
        return field.left_bound(float(-depth - growth - margin), float(depth + growth + margin))
    return field.left_bound(float(-depth - growth - margin), float(depth + margin))
