"""Numbers, formulas and callables as syntax trees."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from ..text.formulas.formula import Formula
from ..text.formulas.tree import Node, applied, call, name, number
from .callables import UserFunction
from .coefficients import Coefficient


def tree_of(coefficient: Coefficient) -> Node:
    """Of any but an array. Its slopes hold for complex values too."""
    function = coefficient.function
    if function is None:
        return number(coefficient.values.item())
    if isinstance(function, Formula):
        return function.node.rewritten(_with_modulus)
    caller = UserFunction(coefficient.field, function, coefficient.names, on_side=True)
    return applied(_OnArrays(caller), *map(name, caller.names))


def _with_modulus(node: Node) -> Node:
    if node.op == "abs" and "u" in node.names:
        return call("modulus", *node.args)
    return node


@dataclass(frozen=True)
class _OnArrays:
    """A user's function that takes broadcastable arrays by position, even if it was written for scalars."""

    caller: UserFunction

    def __call__(self, *arguments: Array) -> Array:
        def copies() -> list[Array]:
            return [np.array(argument)[()] for argument in arguments]

        values = self.caller.on_arrays(copies, np.broadcast_shapes(*map(np.shape, arguments)))
        if values is None:
            return self.caller.point_by_point(copies())
        return values
