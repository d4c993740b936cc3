"""The terms of an equation whose point values would cost an order near ``r = 0``."""

from collections.abc import Callable

from ...problem.general.rules import Target
from ...problem.means.centre import is_integrable, steepness
from ...text.formulas.jets import DERIVATIVES, is_derivative
from ...text.formulas.radius import RADIUS
from ...text.formulas.tree import ZERO, Node, is_whole, name, product, total
from .fields import Fields
from .layout import Layout


def singular_part(equation: Node, fields: Fields) -> tuple[Node, Node]:
    """The terms that are infinite at the centre but integrable, as ``u / r`` is where ``u`` is even, and the rest.

    Others that divide by the radius have a limit, since their numerators vanish.
    """
    if RADIUS not in equation.names:
        return ZERO, equation
    form = fields.form
    may_vanish = {*form.unknowns, *form.arrays} - _even_unknowns(fields.layout)
    terms, rest = _separated(
        equation, lambda part: part.ops.isdisjoint(DERIVATIVES) and part.names.isdisjoint(may_vanish)
    )
    typical = fields.typical(terms, {word: word for word in terms.names})
    if is_integrable(steepness(terms, fields.places.cells(), form.span, typical)):
        return terms, rest
    return ZERO, equation


def curvature_part(equation: Node) -> tuple[Node, Node]:
    """The terms in ``1/r^2`` that are no balance, such as ``v / (r sin(θ))^2``, and the rest.

    Near the centre they cancel against the angle's part of a divergence, so they need the same mean over the cell.
    """

    def is_no_balance(part: Node) -> bool:
        return "div_part" not in part.ops and not any(
            is_derivative(each) and each.args[1] == name(RADIUS) for each in part.walk()
        )

    free, others = _separated(equation, is_no_balance)
    terms = _terms(free)
    curved = total(*(term for term in terms if _degree(term) == -2))
    if curved == ZERO:
        return ZERO, equation
    return curved, total(others, *(term for term in terms if _degree(term) != -2))


def _even_unknowns(layout: Layout) -> set[str]:
    """Those that need not vanish at the centre."""
    if layout.form.calculus.angle is not None:
        return set(layout.form.unknowns)
    targets = [applied.rule.target for applied in layout.slopes if applied.side.is_the_axis]
    return {unknown for unknown in layout.form.unknowns if Target(unknown, 1) in targets}


def _terms(node: Node) -> list[Node]:
    """With each product that has a single sum among its factors multiplied out."""
    if node.op == "+":
        return [term for arg in node.args for term in _terms(arg)]
    sums = [factor for factor in node.operands("*") if factor.op == "+"]
    if len(sums) != 1:
        return [node]
    factor = product(*(factor for factor in node.args if factor.op != "+"))
    return [factor * term for term in _terms(sums[0])]


def _degree(node: Node) -> float:
    """The power of the radius that is a factor of it."""
    if node.op == "*":
        return sum(map(_degree, node.args))
    if node.op == "1/":
        return -_degree(*node.args)
    if node.op == "^" and is_whole(node.args[1]):
        return _degree(node.args[0]) * node.args[1].value
    return float(node == name(RADIUS))


def _separated(node: Node, is_free: Callable[[Node], bool]) -> tuple[Node, Node]:
    """The terms that pass the test, with products multiplied out; and the others."""
    if is_free(node):
        return node, ZERO
    if node.op == "+":
        free, others = zip(*(_separated(term, is_free) for term in node.args), strict=True)
        return total(*free), total(*others)
    bound = [factor for factor in node.operands("*") if not is_free(factor)]
    if node.op != "*" or len(bound) > 1:
        return ZERO, node
    factor = product(*filter(is_free, node.args))
    inner_free, inner_others = _separated(bound[0], is_free)
    return factor * inner_free, factor * inner_others
