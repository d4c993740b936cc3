"""The mean of a formula on the straight way between two states, as a formula of both.

A flux ``k(u) u_x`` with that mean of ``k`` is a difference of Kirchhoff's transform. So a front moves even where ``k``
vanishes or jumps, which it would not do with ``k`` at the mean of ``u``.
"""

import itertools
import math
from collections.abc import Collection, Mapping

from .calculus import derivative
from .functions import COMPARISONS
from .linear import linear_parts
from .tree import ONE, ZERO, Node, call, number, total

# Gauss's rule of three points, on the interval from 0 to 1.
_GAUSS: tuple[tuple[float, float], ...] = (
    (0.5 - math.sqrt(0.15), 5 / 18),
    (0.5, 8 / 18),
    (0.5 + math.sqrt(0.15), 5 / 18),
)
_MIDPOINT = ((0.5, 1.0),)
_MOST_SWITCHES = 6  # Each makes the formula longer by a whole rule.
_SWITCH_AT_ZERO = ("abs", "modulus", "sign", "heaviside")


def is_affine(tree: Node, words: Collection[str]) -> bool:
    """If so, its mean is its value halfway."""
    return linear_parts(tree, lambda node: node.is_name, lambda node: not node.names.isdisjoint(words)) is not None


def mean_between(tree: Node, start: Mapping[str, Node], end: Mapping[str, Node]) -> Node:
    """While each of these names runs from its start to its end. The rule is applied between jumps and kinks."""

    def at(share: Node) -> Node:
        return tree.substituted({word: start[word] + share * (end[word] - start[word]) for word in start})

    crossings = [_crossing(switch.substituted(start), switch.substituted(end)) for switch in switches(tree, start)]
    rule = _GAUSS
    if _is_straight_in_pieces(tree, start) and len(crossings) <= _MOST_SWITCHES:
        rule = _MIDPOINT
    pieces = []
    for low, high in itertools.pairwise([ZERO, *_sorted(crossings[:_MOST_SWITCHES]), ONE]):
        length = high - low
        pieces.append(length * total(*(number(weight) * at(low + number(share) * length) for share, weight in rule)))
    return total(*pieces)


def _is_straight_in_pieces(tree: Node, words: Collection[str]) -> bool:
    if not tree.ops.isdisjoint(("apply", "floor", "ceil", "modulus")):
        return False
    slopes = [derivative(tree, word) for word in words]
    return all(derivative(slope, word) == ZERO for slope in slopes for word in words)


def switches(tree: Node, words: Collection[str]) -> list[Node]:
    """Formulas that change their sign where the tree has a jump or a kink."""
    found: list[Node] = []
    for node in tree.walk():
        if node.op in _SWITCH_AT_ZERO:
            found.extend(node.args)
        elif node.op in ("min", "max", *COMPARISONS) and not _asks_for_the_extreme(node):
            found.extend(left - right for left, right in itertools.combinations(node.args, 2))
    return [switch for switch in dict.fromkeys(found) if not switch.names.isdisjoint(words)]


def _asks_for_the_extreme(node: Node) -> bool:
    """Whether it is the test ``a == max(a, b)`` in a slope, which switches just where the maximum does."""
    return node.op == "==" and node.args[1].op in ("min", "max") and node.args[0] in node.args[1].args


def _crossing(before: Node, after: Node) -> Node:
    """The share of the way at which the chord between two values is zero. With no such place, 0."""
    before = call("real", before)
    after = call("real", after)
    return call("where", call("<", before * after, ZERO), before / (before - after), ZERO)


def _sorted(values: list[Node]) -> list[Node]:
    values = list(values)
    for left, right in itertools.combinations(range(len(values)), 2):
        pair = (values[left], values[right])
        values[left] = call("min", *pair)
        values[right] = call("max", *pair)
    return values
