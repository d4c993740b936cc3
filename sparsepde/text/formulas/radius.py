"""Powers of the radius in a tree, and the tree's limit on the axis of a cylinder or at the centre of a sphere."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .tree import ONE, ZERO, Node, call, is_whole, name, number, product, total

RADIUS = "r"
ON_THE_AXIS = call("==", name(RADIUS), ZERO)


def radius_to(power: float) -> Node:
    return call("^", name(RADIUS), number(power))


def power_of_radius(factor: Node) -> int:
    """2 for ``r^2`` and -1 for ``1/r``; 0 for anything that is not a whole power of it."""
    if factor == name(RADIUS):
        return 1
    if factor.op == "1/":
        return -power_of_radius(*factor.args)
    if factor.op == "^" and is_whole(factor.args[1]):
        base, exponent = factor.args
        return int(exponent.value) * power_of_radius(base)
    return 0


def per_length(derivative: Node, axis: str, angle: str | None) -> Node:
    """A derivative along an axis, for each unit of length."""
    if axis == angle:
        return derivative / name(RADIUS)
    return derivative


def cancelled_radii(node: Node) -> Node:
    """With the powers of the radius in each term gathered into one."""
    terms = []
    for term in node.operands("+"):
        factors = term.operands("*")
        power = sum(map(power_of_radius, factors))
        others = [factor for factor in factors if not power_of_radius(factor)]
        if power < 0:
            terms.append(product(*others) / radius_to(-power))
        else:
            terms.append(product(*others, radius_to(power)))
    return total(*terms)


def radial_factor(term: Node) -> tuple[Node, Node]:
    """The powers of the radius among its factors, and the others."""
    factors = term.operands("*")
    others = [factor for factor in factors if not power_of_radius(factor)]
    return product(*filter(power_of_radius, factors)), product(*others)


def times_radius(node: Node, power: int = 1) -> Node:
    """With the powers of the radius cancelled."""
    return cancelled_radii(total(*(term * radius_to(power) for term in node.operands("+"))))


class _Fraction(NamedTuple):
    """``numerator / r^power``, where the numerator is finite on the axis."""

    numerator: Node
    power: int = 0


def limit_on_the_axis(root: Node, slope: Callable[[Node], Node]) -> Node:
    """By l'Hopital's rule: ``u_r / r`` tends to ``u_rr``. ``slope`` takes the derivative along the radius."""

    def finite(fraction: _Fraction) -> Node:
        numerator = fraction.numerator
        for _ in range(fraction.power):
            numerator = slope(numerator)
        return numerator / number(math.factorial(fraction.power))

    fractions: dict[Node, _Fraction] = {}
    for node in root.walk():
        parts = [fractions[arg] for arg in node.args]
        if power_of_radius(node) < 0:
            fractions[node] = _Fraction(ONE, -power_of_radius(node))
        elif not any(part.power for part in parts) and [part.numerator for part in parts] == list(node.args):
            fractions[node] = _Fraction(node)
        else:
            fractions[node] = _combined(node, parts) or _Fraction(call(node.op, *map(finite, parts)))
    return finite(fractions[root]).substituted({RADIUS: ZERO})


def _combined(node: Node, parts: list[_Fraction]) -> _Fraction | None:
    """Over a common denominator, if the operation allows one."""
    if node.op == "*":
        return _Fraction(product(*(part.numerator for part in parts)), sum(part.power for part in parts))
    if node.op == "+":
        power = max(part.power for part in parts)
        return _Fraction(total(*(part.numerator * radius_to(power - part.power) for part in parts)), power)
    if node.op == "^" and is_whole(node.args[1]) and node.args[1].value > 0:
        base, _ = parts
        return _Fraction(call("^", base.numerator, node.args[1]), base.power * int(node.args[1].value))
    if node.op == "where" and node.args[0] == ON_THE_AXIS:
        return parts[-1]
    return None


def split_radius(term: Node) -> tuple[int, list[Node]]:
    """The power of the radius in a product, and its other factors."""
    factors = term.operands("*")
    return sum(map(power_of_radius, factors)), [factor for factor in factors if not power_of_radius(factor)]
