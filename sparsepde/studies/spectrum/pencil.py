"""The matrices of ``A v = value M v``, and the scale of the unknowns in which they are nearest to symmetric."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...assembly.scalar.system import ScalarSystem
from ...operators.base import Operator
from ...solvers.linear_work import LinearWork

_WIDEST_BALANCE = 1e12  # The range of scales that a solve and one refinement still resolve.
_NARROW_BALANCE = 100  # Up to this range, a solve needs no refinement.
_SKEW_LEFT = 0.5  # A balance that leaves more of the skew part may harm the modes of closed streamlines.
_NO_DRIFT = 1e-6  # A logarithm of the scale that changes less than this around a periodic axis counts as periodic.


class Pencil:
    """``A`` and ``M`` at the start. The searches work on ``weights * v``, whose plain norm suits the problem.

    A flow makes the modes grow exponentially along it, and so their values sensitive to rounding. Dividing the
    unknowns by ``balance`` takes that growth out, and leaves the eigenvalues as they are.
    """

    def __init__(self, system: ScalarSystem) -> None:
        self.system = system
        self.size = system.size
        self.A = system.stencil().tocsr()
        self.M = system.mass_matrix()
        self.dtype = np.result_type(self.A.dtype, self.M.dtype)
        self.is_real = self.dtype.kind != "c"
        self.is_symmetric = self.is_real and system.stencil().is_hermitian
        self.masses = np.abs(self.M.diagonal())
        self.balance = np.ones(self.size)
        if system.terms.has_advection:
            self.balance = _balance(system, self.A)
        # The two matrices of order 4 commute, so the diagonal of M serves as a weight there too.
        self.weights = np.sqrt(self.masses / self.masses.max()) / self.balance

    @cached_property
    def balanced(self) -> tuple[sp.csr_array, sp.csr_array]:
        """A pair with the same eigenvalues, whose second matrix is real and positive definite."""
        if self.is_symmetric:
            return self.A, self.M
        turn = self.masses / self.M.diagonal()
        A = sp.diags_array(turn / self.balance) @ self.A @ sp.diags_array(self.balance)
        return sp.csr_array(A), abs(self.M)

    def shifted(self, shift: float) -> Operator:
        """``A - shift M``."""
        system = self.system
        return system.differences.storage(-shift * system.data.mass(system.span.start)).added_to(system.stencil())

    def inverse(self, shift: float, work: LinearWork) -> Callable[[Array], Array]:
        """``inv(A - shift M) M`` for weighted vectors. Its eigenvalues are ``1 / (value - shift)``."""
        shifted = self.shifted(shift)
        solve = work.prepare(shifted)
        refines = self.balance.max() > _NARROW_BALANCE * self.balance.min()

        def apply(weighted: Array) -> Array:
            b = self.M @ (weighted / self.weights)
            x = solve(b)
            if refines:  # The solver's tolerance overlooks the nodes with a small scale.
                x = x + solve(b - shifted @ x)
            return self.weights * x

        return apply


def _balance(system: ScalarSystem, A: sp.csr_array) -> Array:
    """A product of one profile for each axis, under which neighbouring planes pull equally on each other."""
    blank = system.unknowns.blank
    entries = A.tocoo()
    logs = np.zeros(system.size)
    for d, axis in enumerate(system.unknowns.axes):
        plane = blank.from_box(np.indices(blank.box, float)[d]).astype(int)
        logs += _log_profile(entries, plane, blank.box[d], axis.periodic)[plane]
    if _skew_size(entries, logs) >= _SKEW_LEFT * _skew_size(entries, np.zeros(system.size)):
        return np.ones(system.size)
    logs -= logs.max()
    widest = math.log(_WIDEST_BALANCE)
    return np.exp(logs * widest / max(widest, -logs.min()))


def _log_profile(entries: sp.coo_array, plane: Array, planes: int, periodic: bool) -> Array:
    """The logarithm of the scale on each of the planes across one axis. ``plane`` has that of each unknown."""
    of_row = plane[entries.row]
    of_column = plane[entries.col]

    def pull(source: Array, target: Array) -> Array:
        following = source + 1
        if periodic:
            following %= planes
        links = target == following
        return np.abs(np.bincount(source[links], entries.data.real[links], planes))

    forward = pull(of_row, of_column)
    backward = pull(of_column, of_row)
    linked = (forward > 0) & (backward > 0)
    steps = np.zeros(planes)
    steps[linked] = np.log(backward[linked] / forward[linked]) / 2
    if periodic and abs(steps.sum()) > _NO_DRIFT:  # The flow goes round, and the modes do not grow along it.
        return np.zeros(planes)
    return np.cumsum(steps) - steps


def _skew_size(entries: sp.coo_array, logs: Array) -> float:
    values = entries.data * np.exp(logs[entries.col] - logs[entries.row])
    scaled = sp.csr_array((values, (entries.row, entries.col)), shape=entries.shape)
    return float(abs(scaled - scaled.T).sum())
