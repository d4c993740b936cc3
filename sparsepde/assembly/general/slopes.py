"""Relations of a side that can be solved outright, so that their targets need not be unknowns."""

from collections.abc import Sequence

from ...problem.form import Form
from ...problem.general.rules import Closure, Rule, Target
from ...text.formulas.linear import solved_for
from ...text.formulas.tree import Node


def outright(rule: Rule, closures: Sequence[Closure], axis: str, form: Form) -> Node | None:
    """The rule's target, as a tree of jets that do not depend on it in turn. ``closures`` are all those of its side."""
    order = rule.target.order
    own = rule.target.jet(axis)
    others = [jet for jet in form.calculus.jets(rule.relation.tree) if jet != own]
    if order == 0 and others:
        return None
    if any(jet.order(axis) > order for jet in others):
        return None
    awaited = _awaited(rule, axis, form)
    if rule.target in awaited:
        return None
    for closure in closures:
        if any(other.target in awaited and _awaited(other, axis, form) for other in closure.rules):
            return None
    return solved_for(rule.relation.tree, own.word)


def _awaited(rule: Rule, axis: str, form: Form) -> set[Target]:
    """The slopes of its target's order that a relation needs, beside the one that it gives."""
    jets = set(form.calculus.jets(rule.relation.tree)) - {rule.target.jet(axis)}
    return {Target(jet.field, jet.order(axis)) for jet in jets if jet.order(axis) >= rule.target.order}
