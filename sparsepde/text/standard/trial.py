"""Trying an equation alone, before the rest of its problem has been read."""

from collections.abc import Sequence

from ..formulas.tree import Node
from ..reader import Reader
from ..samples import Samples
from .coefficients import coefficients_of
from .equations import Equation
from .trees import NotStandard, standard_tree


def standard_coefficients(
    parsed: Sequence[Node], reader: Reader, power: int, samples: Samples
) -> dict[str, object] | None:
    """Those that the equations would give a scalar class, in the geometry of that power. None if no class fits."""
    if any(map(reader.operators.has_array, parsed)):
        return None
    try:
        tree = standard_tree(parsed[0], reader.unknowns, reader.axes, power, samples)
        return coefficients_of(Equation(tree, reader.axes, power), samples, fixed_sides=())
    except NotStandard:
        return None
