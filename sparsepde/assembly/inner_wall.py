"""A well or a wire that is thinner than the cells round it. The solution there goes as ``log(r)`` or ``1/r``."""

import numpy as np

from ..errors import warn
from ..mesh.grid import Grid
from ..problem.form import Form
from ..text.formulas.radius import RADIUS
from ..text.formulas.tree import ZERO

_MISSED = 0.03  # Of the resistance between the walls.
_INNER_WALL = (0, 0)


def warn_of_a_thin_inner_wall(form: Form, grid: Grid) -> None:
    power = form.calculus.power
    r = grid.coords[0]
    if not power or not 0 < r[0] < r[1] - r[0] or _is_insulated(form):
        return
    on_the_grid = (np.diff(r) / ((r[:-1] + r[1:]) / 2) ** power).sum()
    exact = np.log(r[-1] / r[0])
    if power == 2:
        exact = 1 / r[0] - 1 / r[-1]
    missed = 1 - on_the_grid / exact
    if missed > _MISSED:
        warn(
            f"The grid does not resolve the inner wall at r = {r[0]:g}, whose first cell is {r[1] - r[0]:.3g} wide. "
            f"It misses {missed:.0%} of the resistance between the walls. Grade the grid toward r_min, or give a "
            "tolerance in place of n.",
            is_forecast=True,
        )


def _is_insulated(form: Form) -> bool:
    """Whether its relations hold for any values that are level there."""
    for piece in form.sides.get(_INNER_WALL, ()):
        for relation in piece.relations:
            tree = form.calculus.expanded(relation.tree)
            slopes = {jet.word: ZERO for jet in form.calculus.jets(tree) if jet.order(RADIUS)}
            if tree.substituted(slopes) != ZERO:
                return False
    return True
