"""Two quicker ways to the modes of a real symmetric problem. Each gives None where it does not apply."""

import numpy as np

from ...assembly.scalar.system import ScalarSystem
from ...errors import NotApplicableError
from ...solvers.choice import choices
from ...solvers.direct import Banded, Direct
from .davidson import Definite, Eigenpairs, has_room, lowest_by_davidson
from .pencil import Pencil
from .separation import separated_eigenpairs

_SOLVES_PER_MODE = 5  # For each mode, the search applies its preconditioner about as often as this many solves do.


def by_separation(system: ScalarSystem, count: int) -> Eigenpairs | None:
    A = system.stencil()
    mass = system.data.mass(system.span.start)
    if system.order != 2 or not A.is_hermitian or np.iscomplexobj(mass):
        return None
    return separated_eigenpairs(A, mass, count)


def by_preconditioning(pencil: Pencil, left: float, count: int) -> Eigenpairs | None:
    """``left`` is below all the values."""
    if not pencil.is_symmetric or not has_room(pencil.size, count):
        return None
    B = pencil.shifted(left)
    solver = next(choices(B, _SOLVES_PER_MODE * count)).solver
    if isinstance(solver, Banded | Direct):  # With factors at hand, Lanczos's method takes fewer steps.
        return None
    try:
        precondition = solver.prepare(B).method.inverse
    except NotApplicableError:
        return None
    M = pencil.system.storage(pencil.system.span.start)
    return lowest_by_davidson(Definite(B, left, M.__matmul__, pencil.masses, precondition), count)
