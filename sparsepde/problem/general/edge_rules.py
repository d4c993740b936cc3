"""What each relation of a shaped body's edge determines: an unknown's value, or its slope along the normal.

In the trees here a gradient has two parts: that slope, which is the jet along the normal, and the rest, whose
components are the jets that `along_the_edge` names.
"""

from typing import NamedTuple

import numpy as np

from ...errors import NotApplicableError, ProblemError
from ...text.formulas.calculus import derivative, for_complex_values
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import TIME, Jet
from ...text.formulas.linear import solved_for
from ...text.formulas.subscripts import NORMAL
from ...text.formulas.tree import ZERO, Node, name
from ..form import Form, Piece, Stated
from ..shapes.normals import normal_names
from .pairing import Pairing, best_assignment

_POINTS = 16  # At which it is tried whether a relation depends on the slopes along the edge.
_ROUNDING = 1e-10


class EdgeRule(NamedTuple):
    """``slope`` is the formula for that along the normal, or None if the value is given.

    If the relation is ``u + length * u_n = level``, with a length that is known beforehand, it has those too.
    """

    relation: Stated
    slope: Node | None
    length: Node | None = None
    level: Node | None = None


class EdgeClosure(NamedTuple):
    """By unknown, the rules where a test holds and no earlier closure's does."""

    where: Node
    rules: dict[str, EdgeRule]


def across_the_edge(unknown: str) -> Jet:
    return Jet(unknown, (NORMAL,))


def along_the_edge(unknown: str, axis: str) -> Jet:
    return Jet(unknown, (f"~{axis}",))


def with_split_gradients(expanded: Node, form: Form) -> Node:
    parts = {}
    for unknown in form.unknowns:
        for axis, normal in zip(form.axes, normal_names(form.axes), strict=True):
            across = name(normal) * name(across_the_edge(unknown).word)
            parts[Jet(unknown, (axis,)).word] = across + name(along_the_edge(unknown, axis).word)
    return expanded.substituted(parts)


def edge_closures(pairing: Pairing) -> list[EdgeClosure]:
    form = pairing.form
    if form.shape is None:
        return []
    diffusing = diffusing_unknowns(pairing)
    if not form.shape.has_an_edge:
        return []
    if diffusing and not form.edge:
        raise form.error(f'edge has no relation, but needs one, such as "{diffusing[0]} = 0".', "boundary")
    return [_closure(piece, diffusing, form) for piece in form.edge]


def diffusing_unknowns(pairing: Pairing) -> list[str]:
    """The unknowns of second order in space. The others must have no derivative that a side would have to serve."""
    form = pairing.form
    diffusing = []
    for unknown in form.unknowns:
        order = max(len(jet.along) - jet.order(TIME) for jet in pairing.jets_of(unknown))
        is_carried = any(pair.unknown == unknown and pair.order for axis in form.axes for pair in pairing.along(axis))
        if order > 2:
            raise NotApplicableError(
                f"inside takes equations of second order in space, but {unknown} has the order {order}. Add an unknown "
                f"for laplace({unknown}), with a relation of its own on the edge."
            )
        if order == 1 and is_carried:
            raise NotApplicableError(
                f"With inside, {unknown} needs diffusion, unless it is the one unknown of a linear Transport problem. "
                "Add a small diffusion."
            )
        if order == 2:
            diffusing.append(unknown)
    return diffusing


def _closure(piece: Piece, diffusing: list[str], form: Form) -> EdgeClosure:
    if len(piece.relations) != len(diffusing):
        raise ProblemError(
            f"{piece.place}: edge needs one relation for each unknown that diffuses ({', '.join(diffusing) or 'none'}),"
            f' but has {len(piece.relations)}. Separate the relations of a side by ";".'
        )
    relations = [Stated(_on_the_edge(relation, form), relation.place) for relation in piece.relations]
    rules = [[_rule(relation, unknown, form) for unknown in diffusing] for relation in relations]
    gains = np.reshape([list(map(_gain, row)) for row in rules], (len(rules), len(rules)))
    columns = best_assignment(gains)
    if columns is None:
        raise NotApplicableError(
            f"{piece.place}: Each relation of the edge must give the value of an unknown of its own, or its slope "
            f"along the normal, and be linear in that one. Write it as {diffusing[0]} = ... or {diffusing[0]}_n = ..."
        )
    chosen = {diffusing[column]: row[column] for row, column in zip(rules, columns, strict=True)}
    return EdgeClosure(piece.where, {unknown: rule for unknown, rule in chosen.items() if rule is not None})


def _gain(rule: EdgeRule | None) -> float:
    if rule is None:
        return -np.inf
    return float(rule.slope is not None)


def _on_the_edge(relation: Stated, form: Form) -> Node:
    tree = form.calculus.expanded(for_complex_values(relation.tree))
    for jet in form.calculus.jets(tree):
        if len(jet.along) > 1:
            raise NotApplicableError(f"{relation.place}: The edge takes only first derivatives, and not {jet}.")
    tree = with_split_gradients(tree, form)
    for unknown in form.unknowns:
        words = [along_the_edge(unknown, axis).word for axis in form.axes]
        if not tree.names.isdisjoint(words) and not _depends_on(words, tree, form):
            tree = tree.substituted(dict.fromkeys(words, ZERO))
    return tree


def _depends_on(words: list[str], tree: Node, form: Form) -> bool:
    """On the components of a gradient along the edge. Those of ``u_n`` cancel."""
    assert form.shape is not None
    random = np.random.default_rng(0)
    points = {word: random.uniform(0.5, 1, _POINTS) for word in sorted(tree.names)}
    points |= form.shape.some_edge_points(_POINTS) | {TIME: random.uniform(*form.span, _POINTS)}
    normals = np.array([points[word] for word in form.shape.normals])
    slopes = np.array([evaluate(derivative(tree, word), points) for word in words])
    along = slopes - (slopes * normals).sum(axis=0) * normals
    return not (np.abs(along) <= _ROUNDING * np.abs(slopes).max(axis=0)).all()


def _rule(relation: Stated, unknown: str, form: Form) -> EdgeRule | None:
    """None if the relation cannot be solved for that unknown's slope or, where it has none, for its value."""
    tree = relation.tree
    across = across_the_edge(unknown).word
    own = {jet.word for jet in form.calculus.jets(tree) if jet.field == unknown}
    if own == {unknown}:
        level = solved_for(tree, unknown)
        if level is None:
            return None
        return EdgeRule(relation, None, ZERO, level)

    slope = solved_for(tree, across)
    if slope is None:
        return None
    value = solved_for(tree, unknown)
    if value is not None and own == {unknown, across}:
        length = -derivative(value, across)
        level = value.substituted({across: ZERO})
        if not form.calculus.jets(value.substituted({across: name(NORMAL)})) and TIME not in length.names:
            return EdgeRule(relation, slope, length, level)
    return EdgeRule(relation, slope)
