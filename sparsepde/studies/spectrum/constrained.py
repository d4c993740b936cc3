"""``A v = value M v`` for any linear system, where constraints may leave ``M`` singular."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ..._support.arrays import Array
from ...assembly.general.system import GeneralSystem
from ...errors import NotApplicableError
from ...operators.base import canonical
from ...operators.coupled import CoupledOperator
from ...problem.form import Form, GeneralProblem
from ...problem.traits import Kind
from ...solvers.auto import Auto
from ...solvers.linear_work import LinearWork
from ...text.formulas.tree import name, number

_NEGLIGIBLE = 1e-150  # A coefficient that is lost in the rounding of any other.


class _Restated(GeneralProblem):
    def __init__(self, form: Form) -> None:
        self._form = form


def with_constant_modes(system: GeneralSystem) -> GeneralSystem:
    """A steady system pins an unknown whose level is free, which hides a mode. With a term in its value it does not."""
    plan = system.plan
    if system.kind is not Kind.ELLIPTIC or not plan.floating:
        return system
    equations = []
    for equation, unknown in zip(plan.form.equations, plan.pairing.own, strict=True):
        if unknown in plan.floating:
            equation = equation._replace(tree=equation.tree + number(_NEGLIGIBLE) * name(unknown))
        equations.append(equation)
    form = replace(plan.form, equations=tuple(equations), mean={})
    return type(system)(_Restated(form), system.grid, system.order)


def _require_plain_modes(system: GeneralSystem) -> None:
    if system.balance.in_pairs:
        raise NotApplicableError(
            "Eigenmodes cannot take conj, real or imag of a complex unknown. Make its two parts unknowns of their own."
        )
    orders = system.form.time_orders
    if {1, 2} <= set(orders.values()):
        wave = max(orders, key=orders.__getitem__)
        raise NotApplicableError(
            f"Eigenmodes need one order in time, but these equations have first and second. Make {wave}_t an unknown "
            "of its own: the modes then go as exp(-value t)."
        )


class ConstrainedPencil:
    """The searches see only the ``stored`` unknowns, which ``M`` reads, times their ``weights``.

    The others follow from them. So most of the infinite eigenvalues, which constraints add, never appear.
    """

    is_symmetric = False

    def __init__(self, system: GeneralSystem) -> None:
        _require_plain_modes(system)
        self.A = _real_if_it_is(system.matrix)
        self._square_M = M = _real_if_it_is(system.mass_matrix())
        self._arrangement = system.arrangement
        self._entries = system.entries_by_unknown
        masses = np.ravel(abs(M).sum(axis=0))
        self.stored = np.flatnonzero(masses)
        self.M = M[:, self.stored]
        self.size = self.stored.size
        self.mass_roots = np.sqrt(masses[self.stored] / masses.max(initial=0))
        self.weights = self.mass_roots
        self.dtype = np.result_type(self.A.dtype, M.dtype)
        self.is_real = self.dtype.kind != "c"
        self._latest: tuple[float, Callable[[Array], Array]] | None = None

    @cached_property
    def rates(self) -> Array:
        """For the stored unknowns, about the size of the largest eigenvalue that lives near each.

        It is how fast sizes grow if no terms cancel. Over two rounds, units cancel in a pair such as ``u_t = v``.
        """
        magnitudes = abs(self.A)
        diagonal = magnitudes.diagonal()
        masses = abs(self.M) @ np.ones(self.size)
        follows = (masses == 0) & (diagonal > 0)

        def grown(stored_sizes: Array) -> Array:
            sizes = np.zeros(len(masses))
            sizes[self.stored] = stored_sizes
            sizes[follows] = (magnitudes @ sizes)[follows] / diagonal[follows]  # As w = u_xx does.
            return ((magnitudes @ sizes) / np.where(masses > 0, masses, np.inf))[self.stored]

        before = grown(grown(np.ones(self.size)))
        after = grown(grown(before))
        grows = (before > 0) & (after > 0)
        if not grows.any():
            return np.ones(1)
        return np.sqrt(after[grows] / before[grows])

    def balance(self, shift: float, work: LinearWork) -> None:
        """Change the weights, so that the unknowns of the equations drive each other equally, whatever their units."""
        groups = [np.isin(self.stored, entries) for entries in self._entries]
        groups = [group for group in groups if group.any()]
        if len(groups) < 2:
            return
        inverse = self.inverse(shift, work)
        sample = np.random.default_rng(0).standard_normal(self.size)
        responses = [inverse(sample * group) for group in groups]
        drives = np.array([[np.linalg.norm(response[group]) for response in responses] for group in groups])
        _, (scales, _) = scipy.linalg.matrix_balance(drives, permute=False, separate=True)
        for group, scale in zip(groups, scales, strict=True):
            self.weights = np.where(group, self.weights / scale, self.weights)

    def inverse(self, shift: float, work: LinearWork) -> Callable[[Array], Array]:
        """``inv(A - shift M) M`` for weighted vectors. Its eigenvalues are ``1 / (value - shift)``."""
        whole = self.whole_inverse(shift, work)
        return lambda weighted: self.weights * whole(weighted)[self.stored]

    def whole_inverse(self, shift: float, work: LinearWork) -> Callable[[Array], Array]:
        """The same, but to all the unknowns, with no weights. It takes a mode to a multiple of the whole mode."""
        if self._latest is None or self._latest[0] != shift:
            self._latest = None  # Frees the factors before the next are made.
            shifted = CoupledOperator(canonical(self.A - shift * self._square_M), self._arrangement)
            self._latest = shift, _solver_of(shifted, work)
        _, solve = self._latest
        return lambda weighted: solve(self.M @ (weighted / self.weights))


def _solver_of(A: CoupledOperator, work: LinearWork) -> Callable[[Array], Array]:
    """Bare factors where ``auto`` would factorise. The check of each answer costs more than the answer."""
    if isinstance(work.solver, Auto):
        factors = work.prepare_corrections(A)
        if factors.is_exact:
            return factors.inverse
    return work.prepare(A)


def _real_if_it_is(matrix: sp.csr_array) -> sp.csr_array:
    """Complex data make a system complex, but have no part in its modes."""
    if matrix.data.imag.any():
        return matrix
    return canonical(matrix.real)
