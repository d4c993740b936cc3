"""Numbers, formulas and callables as syntax trees."""

from ..text.formulas.formula import Formula
from ..text.formulas.tree import Node, applied, call, name, number
from .callables import Pointwise, UserFunction
from .coefficients import Coefficient
from .wording import UNKNOWN


def tree_of(coefficient: Coefficient) -> Node:
    """Of any but an array. Its slopes hold for complex values too."""
    function = coefficient.function
    if function is None:
        return number(coefficient.values.item())
    if isinstance(function, Formula):
        return function.node.rewritten(_with_modulus)
    caller = UserFunction(coefficient.field, function, coefficient.names, on_side=True)
    return applied(Pointwise(caller), *map(name, caller.names))


def _with_modulus(node: Node) -> Node:
    if node.op == "abs" and UNKNOWN in node.names:
        return call("modulus", *node.args)
    return node
