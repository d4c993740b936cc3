"""Which unknown each equation is for. The user need not say, and may list them in any order."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.jets import TIME, Jet
from ..form import Form

_ABSENT = -1  # The order of an unknown that is not in an equation.
_OUTWEIGHS = 100  # The factor between one aim of a pairing and the next.


class Pair(NamedTuple):
    """An equation, by its number, and an unknown of which it has a derivative of that order."""

    equation: int
    unknown: str
    order: int


class Pairing:
    """``own`` has the unknown of each equation: where it can be, that of its highest derivative in time, then in space.

    `along` pairs them for one axis, so that the orders add up to as much as they can. That sum is the order of the
    system along the axis, and so the number of relations that its two ends need together.
    """

    def __init__(self, form: Form) -> None:
        self.form = form
        self._jets = [form.calculus.jets(equation) for equation in form.expanded]
        in_time = self._orders(TIME)
        in_space = self._orders(*form.axes)
        as_listed = np.eye(len(form.unknowns))
        self._is_present = in_time != _ABSENT
        self._own_columns = self._best(_OUTWEIGHS * (_OUTWEIGHS * in_time + in_space) + as_listed)
        self.own = tuple(form.unknowns[column] for column in self._own_columns)

    def along(self, axis: str) -> list[Pair]:
        orders = self._orders(axis)
        as_owned = np.eye(len(orders))[self._own_columns]
        columns = self._best(_OUTWEIGHS * len(orders) * orders + as_owned)
        return [Pair(row, self.form.unknowns[column], int(orders[row, column])) for row, column in enumerate(columns)]

    def is_boxed(self, pair: Pair) -> bool:
        """Whether it is of odd order, and no rate of the unknown steers it. Such an equation is best put on the faces
        between the nodes, as the box scheme does: on the nodes, odd ones would not feel even ones."""
        own = [jet for jet in self._jets[pair.equation] if jet.field == pair.unknown]
        return (
            pair.order % 2 == 1 and not any(jet.order(TIME) for jet in own) and self.own[pair.equation] == pair.unknown
        )

    def jets_of(self, unknown: str) -> list[Jet]:
        """In all the equations."""
        return [jet for jets in self._jets for jet in jets if jet.field == unknown]

    def highest(self, unknown: str, variable: str) -> int:
        """Its order along that variable, in any equation."""
        return max(jet.order(variable) for jet in self.jets_of(unknown))

    def _orders(self, *variables: str) -> Array:
        """By equation and unknown: the most derivatives along these variables together."""
        unknowns = self.form.unknowns
        orders = np.full((len(self._jets), len(unknowns)), _ABSENT)
        for row, jets in enumerate(self._jets):
            for jet in jets:
                column = unknowns.index(jet.field)
                orders[row, column] = max(orders[row, column], sum(map(jet.order, variables)))
        return orders

    def _best(self, gains: Array) -> list[int]:
        columns = best_assignment(np.where(self._is_present, gains, -np.inf))
        if columns is None:
            raise self.form.error(
                "The equations do not determine every unknown: some of them together hold fewer unknowns than "
                "there are of them. Each unknown needs an equation of its own that contains it."
            )
        return columns


def best_assignment(gains: Array) -> list[int] | None:
    """A column of its own for each row, with the largest total gain. None if minus infinity cannot be avoided."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = gains.shape
    if rows > columns:
        return None
    try:
        _, chosen = linear_sum_assignment(gains, maximize=True)
    except ValueError:
        return None
    return chosen.tolist()
