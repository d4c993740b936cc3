"""Trees as the scalar classes see them: in ``u``, with jets for all derivatives but the outermost one of a flux."""

from collections.abc import Sequence

from ...problem.wording import UNKNOWN
from ..formulas.jets import TIME, Calculus, Jet, is_derivative
from ..formulas.tree import Node, name

_PARTS_OF_COMPLEX_NUMBERS = ("conj", "real", "imag")  # Their slope is no complex factor.


class NotStandard(Exception):
    """The problem is of none of the four standard forms. That is no mistake, so users never see this."""


def has_unknown(node: Node) -> bool:
    """Whether the unknown or one of its derivatives is in it."""
    return any(Jet.named(word).field == UNKNOWN for word in node.names)


def calculus_of(power: int) -> Calculus:
    return Calculus([UNKNOWN], power=power)


def standard_tree(root: Node, unknowns: Sequence[str], power: int) -> Node:
    """From a tree of the general form."""
    unknown, *others = unknowns
    is_taken = unknown != UNKNOWN and UNKNOWN in root.names
    if others or is_taken or "apply" in root.ops:
        raise NotStandard
    calculus = calculus_of(power)

    def rule(node: Node) -> Node:
        if node.is_name and node.value == unknown:
            return name(UNKNOWN)
        if node.op in _PARTS_OF_COMPLEX_NUMBERS and has_unknown(node):
            raise NotStandard
        if not is_derivative(node):
            return node
        operand, variable = node.args
        is_of_a_name = operand.is_name and node.op == "diff"
        if is_of_a_name or variable.value == TIME or not has_unknown(operand):  # The operand is no flux.
            return calculus.expanded(node)
        return Node(node.op, (calculus.expanded(operand), variable))

    return root.rewritten(rule)
