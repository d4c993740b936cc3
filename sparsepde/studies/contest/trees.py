"""What the trees of a problem's form say about fields that are level."""

from collections.abc import Collection

from ...problem.form import Form, Piece
from ...text.formulas.tree import ZERO, Node


def vanishes_if_level(tree: Node, form: Form, along: Collection[str]) -> bool:
    """Whether it is zero for all fields that do not vary along those variables."""
    expanded = form.calculus.expanded(tree)
    slopes = [jet for jet in form.calculus.jets(expanded) if any(map(jet.order, along))]
    return expanded.substituted({jet.word: ZERO for jet in slopes}) == ZERO


def sets_no_level(piece: Piece, form: Form) -> bool:
    """Whether every constant meets its relations, as it does ``u_n = 0``."""
    return all(vanishes_if_level(relation.tree, form, form.axes) for relation in piece.relations)
