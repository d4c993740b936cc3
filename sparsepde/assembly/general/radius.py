"""Powers of the radius in a tree: the divergence as textbooks spell it, and limits on the axis."""

import math

from ...text.formulas.jets import RADIUS, Calculus, div_part
from ...text.formulas.tree import ZERO, Node, call, name, number, product


def power_of_radius(factor: Node) -> float:
    """2 for ``r^2`` and -1 for ``1/r``; 0 for anything that is not such a power."""
    if factor == name(RADIUS):
        return 1
    if factor.op == "1/":
        return -power_of_radius(*factor.args)
    if factor.op == "^" and isinstance(factor.args[1].value, float):
        base, exponent = factor.args
        return exponent.value * power_of_radius(base)
    return 0


def _split(term: Node) -> tuple[float, list[Node]]:
    """The power of the radius in a product, and its other factors."""
    factors = term.operands("*")
    return sum(map(power_of_radius, factors)), [factor for factor in factors if not power_of_radius(factor)]


def _radius_to(power: float) -> Node:
    return call("^", name(RADIUS), number(power))


def with_divergences(root: Node, power: int) -> Node:
    """With ``(r^power flux)_r / r^power`` as the divergence that it is, which is conservative and regular."""

    def recognised(node: Node) -> Node:
        outer, factors = _split(node)
        if node.op != "*" or outer >= 0:
            return node
        for position, factor in enumerate(factors):
            if factor.op != "diff" or factor.args[1].value != RADIUS:
                continue
            inner, flux = _split(factor.args[0])
            if inner >= power:
                factors[position] = div_part(product(_radius_to(inner - power), *flux), RADIUS)
                return product(_radius_to(outer + power), *factors)
        return node

    if power == 0:
        return root
    return root.rewritten(recognised)


def divides_by_radius(node: Node) -> bool:
    return power_of_radius(node) < 0


def limit_on_the_axis(root: Node, calculus: Calculus) -> Node:
    """As a tree of jets, by l'Hopital's rule: ``u_r / r`` tends to ``u_rr``."""

    def limit(node: Node) -> Node:
        power, factors = _split(node)
        if node.op != "*" or power >= 0 or power != int(power):
            return node
        numerator = product(*factors)
        for _ in range(-int(power)):
            numerator = calculus.derivative(numerator, RADIUS)
        return numerator / number(math.factorial(-int(power)))

    return calculus.expanded(root.rewritten(lambda node: limit(calculus.expanded(node)))).substituted({RADIUS: ZERO})
