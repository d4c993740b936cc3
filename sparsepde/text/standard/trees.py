"""Trees as the scalar classes see them: in ``u``, with jets for all derivatives but the outermost one of a flux."""

from collections.abc import Sequence

from ...problem.wording import UNKNOWN
from ..formulas.jets import TIME, Calculus, Jet
from ..formulas.tree import Node, name
from ..operators import Operators

_PARTS_OF_COMPLEX_NUMBERS = ("conj", "real", "imag")  # Their slope is no complex factor.


class NotStandard(Exception):
    """The problem is of none of the four standard forms. That is no mistake, so users never see this."""


def has_unknown(node: Node) -> bool:
    """Whether the unknown or one of its derivatives is in it."""
    return any(Jet.named(word).field == UNKNOWN for word in node.names)


def calculus_of(power: int) -> Calculus:
    return Calculus([UNKNOWN], power=power)


def standard_tree(root: Node, unknowns: Sequence[str], axes: Sequence[str], power: int) -> Node:
    """From a tree as it was parsed, or from one of the general form."""
    unknown, *others = unknowns
    if others or UNKNOWN in axes or "apply" in root.ops:
        raise NotStandard
    if unknown != UNKNOWN:
        root = root.substituted({unknown: name(UNKNOWN)})
    if any(node.op in _PARTS_OF_COMPLEX_NUMBERS and has_unknown(node) for node in root.walk()):
        raise NotStandard
    return _StandardOperators(axes, calculus_of(power)).lowered(root)


class _StandardOperators(Operators):
    def _simplified(self, derivative: Node) -> Node:
        operand, variable = derivative.args
        is_of_a_name = operand.is_name and derivative.op == "diff"
        if is_of_a_name or variable.value == TIME or not has_unknown(operand):  # The operand is no flux.
            return self.calculus.expanded(derivative)
        return Node(derivative.op, (self.calculus.expanded(operand), variable))

    def _gradient(self, node: Node) -> list[Node]:
        return [self.calculus.expanded(slope) for slope in super()._gradient(node)]
