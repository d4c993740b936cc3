"""Naming the equation and the place at which the first state fails."""

from typing import Protocol

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from .balance import Balance, Stage
from .layout import Layout


class _Assembled(Protocol):
    layout: Layout
    balance: Balance


def require_finite(system: _Assembled, unknowns: Array) -> None:
    layout = system.layout
    form = layout.form
    residual = system.balance.evaluate(Stage(form.span.start), unknowns).residual
    is_finite = np.isfinite(system.balance.unpacked(residual))
    stated = [*form.equations, *(applied.rule.relation for applied in layout.relations)]
    for (_, place), rows in zip(stated, layout.rows, strict=True):
        faulty = rows[~is_finite[rows]]
        if not len(faulty):
            continue
        sites = layout.places.sites()
        position = np.unravel_index(layout.nodes[faulty[0]], sites.shape)
        raise ProblemError(
            f"{place}: This is NaN or infinite at {sites.describe(tuple(map(int, position)))}, for the first values "
            "of the unknowns. Look for a division by zero, or a root or logarithm of a negative number, in it or on "
            "a side nearby. An unknown with no initial value starts from its guess."
        )
