"""The divergence in a cylinder or a sphere, as textbooks spell it."""

from ...text.formulas.jets import Calculus, div_part, is_derivative
from ...text.formulas.radius import RADIUS, radius_to, split_radius
from ...text.formulas.tree import ONE, ZERO, Node, call, name, product


def with_angular_divergences(root: Node, calculus: Calculus) -> Node:
    """With each derivative of a flux along the radius or the angle as a divergence, less the term that this adds.

    Where the equation spells that term out, as in ``u_rr + u_r / r``, the two cancel on the grid too.
    """

    def balanced(node: Node) -> Node:
        if node.op != "diff" or node.args[1].value not in (RADIUS, calculus.angle):
            return node
        flux, axis = node.args
        area, rest = _area_among(flux, axis.value, calculus)
        if area != ONE:
            return area * div_part(rest, axis.value)
        if not lies_on_faces(flux, axis.value):
            return node
        return div_part(flux, axis.value) - calculus.spreading(axis.value) * flux

    if calculus.angle is None:
        return root
    return root.rewritten(balanced)


def _area_among(flux: Node, axis: str, calculus: Calculus) -> tuple[Node, Node]:
    """The factor of the area across the axis, such as ``sin(θ)``, if the flux has it, and else 1. Then the rest."""
    inner, factors = split_radius(flux)
    if axis == RADIUS and inner >= calculus.power:
        return radius_to(calculus.power), product(radius_to(inner - calculus.power), *factors)
    sine = call("sin", name(axis))
    if axis != RADIUS and calculus.spreading(axis) != ZERO and sine in factors:
        factors.remove(sine)
        return sine, product(radius_to(inner), *factors)
    return ONE, flux


def lies_on_faces(tree: Node, axis: str) -> bool:
    """Whether it holds a derivative of odd order along the axis."""
    on_faces: dict[Node, bool] = {}
    for node in tree.walk():
        on_faces[node] = any(on_faces[arg] for arg in node.args)
        if is_derivative(node) and node.args[1].value == axis:
            on_faces[node] = not on_faces[node]
    return on_faces[tree]
