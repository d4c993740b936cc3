"""Trees as the scalar classes see them: in ``u``, with jets for all derivatives but the outermost one of a flux."""

from collections.abc import Sequence

from ...mesh.geometry import angle_of
from ...problem.wording import UNKNOWN
from ..formulas.jets import TIME, Calculus, Jet, is_derivative
from ..formulas.tree import Node, name
from ..operators import Operators
from ..samples import Samples

_PARTS_OF_COMPLEX_NUMBERS = ("conj", "real", "imag")  # Their slope is no complex factor.


class NotStandard(Exception):
    """The problem is of none of the four standard forms. That is no mistake, so users never see this."""


def has_unknown(node: Node) -> bool:
    """Whether the unknown or one of its derivatives is in it."""
    return any(Jet.named(word).field == UNKNOWN for word in node.names)


def calculus_of(power: int, axes: Sequence[str]) -> Calculus:
    return Calculus([UNKNOWN], power=power, angle=angle_of(power, axes))


def standard_tree(root: Node, unknowns: Sequence[str], axes: Sequence[str], power: int, samples: Samples) -> Node:
    """From a tree as it was parsed, or from one of the general form."""
    unknown, *others = unknowns
    if others or UNKNOWN in axes or "apply" in root.ops:
        raise NotStandard
    if unknown != UNKNOWN:
        root = root.substituted({unknown: name(UNKNOWN)})
    if any(node.op in _PARTS_OF_COMPLEX_NUMBERS and has_unknown(node) for node in root.walk()):
        raise NotStandard
    return _StandardOperators(axes, calculus_of(power, axes), samples).lowered(root)


class _StandardOperators(Operators):
    def __init__(self, axes: Sequence[str], calculus: Calculus, samples: Samples) -> None:
        super().__init__(axes, calculus)
        self.samples = samples

    def _simplified(self, derivative: Node) -> Node:
        operand, variable = derivative.args
        is_of_a_name = operand.is_name and derivative.op == "diff"
        if is_of_a_name or variable.value == TIME or not has_unknown(operand):  # The operand is no flux.
            return self._expanded(derivative)
        return Node(derivative.op, (self._expanded(operand), variable))

    def _gradient(self, node: Node) -> list[Node]:
        return [self._expanded(slope) for slope in super()._gradient(node)]

    def _expanded(self, root: Node) -> Node:
        """The chain rule would lose a jump, such as a latent heat. The general form takes differences across it."""
        for derivative in filter(is_derivative, root.walk()):
            operand, variable = derivative.args
            operand = self.calculus.expanded(operand)
            if self.samples.jumps(operand, variable.value) or self.samples.jumps(operand, UNKNOWN):
                raise NotStandard
        return self.calculus.expanded(root)
