"""The straight way from one field to another, on which each node may meet the zeros of a formula."""

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array
from ..mesh.grid import Grid
from ..problem.form import Form
from ..text.formulas.formula import Formula
from ..text.formulas.jets import TIME, is_derivative
from ..text.formulas.tree import Node, call

_HALVINGS = 54  # Of the way: as many as a float has bits.


class Way:
    """Fields have the unknowns along a first axis, if there are several. A *share* of 0 is the old, and 1 the new."""

    def __init__(self, unknowns: tuple[str, ...], grid: Grid, t: float, old: Array, new: Array) -> None:
        self.shape = grid.shape
        stacked = (len(unknowns), *grid.shape)
        self.old = dict(zip(unknowns, old.reshape(stacked), strict=True))
        self.new = dict(zip(unknowns, new.reshape(stacked), strict=True))
        self._coordinates = dict(zip(grid.names, grid.mesh(), strict=True))
        self._time = {TIME: np.asarray(t, float)}

    def at(self, nodes: tuple[Array | np.intp, ...], share: Array | float) -> dict[str, Array]:
        variables = self._time | {axis: x[nodes] for axis, x in self._coordinates.items()}
        for unknown, old in self.old.items():
            variables[unknown] = old[nodes] + share * (self.new[unknown][nodes] - old[nodes])
        return variables

    def changes_sign(self, formula: Formula) -> Array:
        """By node."""
        before = formula(**self._time, **self._coordinates, **self.old)
        after = formula(**self._time, **self._coordinates, **self.new)
        return np.broadcast_to(np.sign(before) * np.sign(after) < 0, self.shape)

    def share_at_zero(self, formula: Formula, nodes: tuple[Array, ...]) -> Array:
        """For nodes at which it changes its sign."""
        share = np.zeros(len(nodes[0]))
        sign = np.sign(formula(**self.at(nodes, share)))
        for halving in range(1, _HALVINGS):
            further = share + 0.5**halving
            share = np.where(np.sign(formula(**self.at(nodes, further))) == sign, further, share)
        return share


def pointwise_parts(form: Form) -> list[Node]:
    """The largest parts of each term of the equations that the values at one node determine."""
    return list(dict.fromkeys(part for equation in form.equations for part in _parts_of(equation.tree, form)))


def _parts_of(tree: Node, form: Form) -> Iterator[Node]:
    is_local: dict[Node, bool] = {}
    for node in tree.walk():
        is_local[node] = not is_derivative(node) and node.value not in form.arrays
        is_local[node] &= all(is_local[arg] for arg in node.args)
    if is_local[tree]:
        yield tree
    for node in tree.walk():
        if is_local[node]:
            continue
        local = [arg for arg in node.args if is_local[arg]]
        if node.op == "*":
            local = [call("*", *local)]
        yield from (part for part in local if not part.names.isdisjoint(form.unknowns))
