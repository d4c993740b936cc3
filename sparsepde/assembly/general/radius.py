"""The divergence in a cylinder or a sphere, as textbooks spell it."""

from ...text.formulas.jets import div_part
from ...text.formulas.radius import RADIUS, power_of_radius, radius_to
from ...text.formulas.tree import Node, product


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
                factors[position] = div_part(product(radius_to(inner - power), *flux), RADIUS)
                return product(radius_to(outer + power), *factors)
        return node

    if power == 0:
        return root
    return root.rewritten(recognised)


def _split(term: Node) -> tuple[int, list[Node]]:
    """The power of the radius in a product, and its other factors."""
    factors = term.operands("*")
    return sum(map(power_of_radius, factors)), [factor for factor in factors if not power_of_radius(factor)]
