"""Jumps as steep ramps.

A state may have to rest on a jump, as a concentration does where an uptake ``k if u > 0 else 0`` has used it up. The
equations then have no root. On a ramp they have one, at which the formula takes the value between that is needed.
"""

from collections.abc import Callable

from .tree import ONE, ZERO, Node, call, number

# For each comparison: the sign of its left side less its right where it holds, and its value where the two are equal.
_COMPARISONS = {">": (1, 0), ">=": (1, 1), "<": (-1, 0), "<=": (-1, 1)}


def with_ramps(root: Node, width_of: Callable[[Node], float | None]) -> Node:
    """``width_of`` is given what changes its sign at a jump, and gives None to leave that jump as it is."""
    shares: set[Node] = set()  # The tests that now run from 0 to 1.

    def ramp(switch: Node, at_zero: float) -> Node | None:
        width = width_of(switch)
        if width is None:
            return None
        return call("min", call("max", switch / number(width) + number(at_zero), ZERO), ONE)

    def softened(node: Node) -> Node:
        share = _share(node, ramp, shares)
        if share is not None:
            shares.add(share)
            return share
        if node.op == "sign":
            share = ramp(node.args[0], 0.5)
            if share is not None:
                return number(2) * share - ONE
        if node.op == "where" and node.args[0] in shares:
            return _blend(*node.args)
        return node

    return root.rewritten(softened)


def _share(node: Node, ramp: Callable[[Node, float], Node | None], shares: set[Node]) -> Node | None:
    """How far a test holds, if it is to be softened."""
    if node.op in _COMPARISONS:
        left, right = node.args
        sign, at_zero = _COMPARISONS[node.op]
        return ramp(number(sign) * (left - right), at_zero)
    if node.op == "heaviside":
        return ramp(node.args[0], 0.5)
    if shares.isdisjoint(node.args):
        return None
    if node.op == "and":
        return call("min", *node.args)
    if node.op == "or":
        return call("max", *node.args)
    if node.op == "==" and node.args[1] == ZERO:  # That is how "not" is kept.
        return ONE - node.args[0]
    return None


def _blend(share: Node, yes: Node, no: Node) -> Node:
    """Off the ramp only one of the two is used, since the other may be undefined."""
    between = no + share * (yes - no)
    return call("where", call("==", share, ONE), yes, call("where", call("==", share, ZERO), no, between))
