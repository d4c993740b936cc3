"""The terms of an equation that are infinite at ``r = 0`` but integrable, as ``u / r`` is where ``u`` is even."""

from collections.abc import Collection

from ...problem.general.rules import Target
from ...problem.means.centre import is_integrable, steepness
from ...text.formulas.jets import DERIVATIVES
from ...text.formulas.radius import RADIUS
from ...text.formulas.tree import ZERO, Node, product, total
from .fields import Fields
from .layout import Layout


def singular_part(equation: Node, fields: Fields) -> tuple[Node, Node]:
    """Those terms, and the rest. Others that divide by the radius have a limit, since their numerators vanish."""
    if RADIUS not in equation.names:
        return ZERO, equation
    form = fields.form
    terms, rest = _without(equation, {*form.unknowns, *form.arrays} - _even_unknowns(fields.layout))
    typical = fields.typical(terms, {word: word for word in terms.names})
    if is_integrable(steepness(terms, fields.places.cells(), form.span, typical)):
        return terms, rest
    return ZERO, equation


def _even_unknowns(layout: Layout) -> set[str]:
    """Those that need not vanish at the centre."""
    if layout.form.calculus.angle is not None:
        return set(layout.form.unknowns)
    targets = [applied.rule.target for applied in layout.slopes if applied.side.is_the_axis]
    return {unknown for unknown in layout.form.unknowns if Target(unknown, 1) in targets}


def _without(node: Node, words: Collection[str]) -> tuple[Node, Node]:
    """The terms that have no derivative and none of these names, with products multiplied out; and the others."""

    def is_free(part: Node) -> bool:
        return part.ops.isdisjoint(DERIVATIVES) and part.names.isdisjoint(words)

    if is_free(node):
        return node, ZERO
    if node.op == "+":
        free, others = zip(*(_without(term, words) for term in node.args), strict=True)
        return total(*free), total(*others)
    bound = [factor for factor in node.operands("*") if not is_free(factor)]
    if node.op != "*" or len(bound) > 1:
        return ZERO, node
    factor = product(*filter(is_free, node.args))
    inner_free, inner_others = _without(bound[0], words)
    return factor * inner_free, factor * inner_others
