"""The Jacobian of the equations on one axis, as a band.

Columns that share no row are found together, as one derivative of the formulas along their sum. That is exact, so the
Jacobian conserves whatever the equations do.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from ..._support.arrays import Array
from ...text.formulas.calculus import derivative_along
from ...text.formulas.numerical import Slope
from ...text.formulas.tree import Node, applied, name
from .products import Product
from .system import Function, Ode

_FEWEST_FOR_THREE_DIAGONALS = 3  # Rows. SciPy's wrapper of the tridiagonal solver takes no fewer.


class Band:
    """A complex number counts as two real ones. Entries are taken node by node, and a ring is folded flat."""

    def __init__(self, ode: Ode) -> None:
        self.ode = ode
        pair = 1 + (ode.dtype.kind == "c")
        nodes = np.repeat(np.concatenate(ode.nodes), pair)
        if ode.system.periodic[0]:
            nodes = np.minimum(2 * nodes, 2 * (nodes.max() - nodes) + 1)
        self._order = np.argsort(nodes, kind="stable")
        self._positions = np.argsort(self._order)
        self._is_in_order = bool((np.diff(self._order) == 1).all())

        rows, columns = ode.reached_by(sp.eye_array(ode.size, format="csr")).nonzero()
        gaps = self._positions[pair * rows] - self._positions[pair * columns]
        self.reach = max(1, int(np.abs(gaps).max()) + pair - 1)
        width = 2 * self.reach + 1
        colours = np.arange(width)[:, None]
        seeds = (self._positions % width == colours).astype(float).view(ode.dtype)
        self._seeds = [seeds[:, where] for where in ode.slices]

        # Where each entry of LAPACK's storage is among the derivatives. Those outside the matrix are never read.
        column = np.arange(len(nodes))
        row = (column + colours - self.reach).clip(0, len(nodes) - 1)
        self._entries = (column % width) * len(nodes) + self._order[row]

        velocities = {part.atom.value: name(f"along:{k}") for k, part in enumerate(ode.parts)}
        trees = [derivative_along(tree, velocities).rewritten(_with_exact_products) for tree in ode.trees]
        self._derivatives = Function(ode, trees, [velocity.value for velocity in velocities.values()])

    def diagonals(self, t: float, y: Array) -> Array:
        """Row ``k`` has the entries ``J[j + k - reach, j]``."""
        derivatives = np.empty((len(self._entries), len(y)), y.dtype)
        self._derivatives(t, y, [derivatives[:, where] for where in self.ode.slices], self._seeds)
        return derivatives.view(float).take(self._entries)

    def solver(self, t: float, y: Array, shift: float) -> Callable[[Array], Array]:
        """For ``shift - J``. If that is singular, the results are not finite."""
        diagonals = -self.diagonals(t, y)
        diagonals[self.reach] += shift
        solve = _factorised(diagonals, self.reach)
        if self._is_in_order and y.dtype == float:
            return solve
        return lambda b: solve(b.view(float).take(self._order)).take(self._positions).view(y.dtype)


def _factorised(diagonals: Array, reach: int) -> Callable[[Array], Array]:
    if reach == 1 and diagonals.shape[1] >= _FEWEST_FOR_THREE_DIAGONALS:
        upper, main, lower = diagonals
        *factors, _ = lapack.dgttrf(lower[:-1], main, upper[1:])
        return lambda b: lapack.dgttrs(*factors, b)[0]
    room = np.zeros((3 * reach + 1, diagonals.shape[1]), order="F")
    room[reach:] = diagonals
    lu, pivots, _ = lapack.dgbtrf(room, reach, reach, overwrite_ab=True)
    return lambda b: lapack.dgbtrs(lu, reach, reach, b, pivots)[0]


def _with_exact_products(node: Node) -> Node:
    """A matrix is its own slope."""
    if node.op == "apply" and isinstance(slope := node.args[0].value, Slope) and isinstance(slope.function, Product):
        return applied(slope.function, node.args[-1])
    return node
