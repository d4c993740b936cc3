"""Numbers, formulas and callables as syntax trees."""

from ..text.formulas.formula import Formula
from ..text.formulas.tree import Node, applied, name, number
from .callables import Pointwise, UserFunction
from .coefficients import Coefficient


def tree_of(coefficient: Coefficient) -> Node:
    """Of any but an array."""
    function = coefficient.function
    if function is None:
        return number(coefficient.values.item())
    if isinstance(function, Formula):
        return function.node
    caller = UserFunction(coefficient.field, function, coefficient.names, on_side=True)
    return applied(Pointwise(caller), *map(name, caller.names))
