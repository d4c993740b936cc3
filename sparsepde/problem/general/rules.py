"""What each relation of a side determines.

It is either the *value* of an unknown there, or a *slope*: an odd derivative across the side, which is part of a flux.
A relation for a slope closes the balance of the half cell at the side, so the equations still hold there. One for a
value takes the place of an equation. A slope that no relation determines is a one-sided difference.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import ProblemError
from ...text.formulas.calculus import derivative
from ...text.formulas.jets import Jet
from ...text.formulas.tree import Node, name
from ..form import Piece, Stated
from .pairing import Pair, Pairing, best_assignment
from .probe import SideOf

# What a relation gains by a target. The highest derivative comes first, and the others break ties.
_FOR_EACH_ORDER = 100
_AS_IT_STANDS = 10  # The relation has that very value, and not only a derivative along the side or in time.
_NEEDS_A_RELATION = 4  # The unknown has a derivative across the side.
_PLAIN_FACTOR = 2  # Its factor is a number, so it cannot vanish.


class Target(NamedTuple):
    """The derivative of an unknown across the side: of order 0 for its value, and otherwise of an odd order."""

    unknown: str
    order: int


class Rule(NamedTuple):
    """``relation`` is a tree of jets. One for a value ``replaces`` the first of these equations that is still there."""

    target: Target
    relation: Stated
    replaces: tuple[int, ...] = ()


class Closure(NamedTuple):
    """The rules where a test holds and no earlier closure's does."""

    where: Node
    rules: tuple[Rule, ...]


def closure_of(pairing: Pairing, side: SideOf, piece: Piece) -> Closure:
    calculus = pairing.form.calculus
    relations = [relation._replace(tree=calculus.expanded(relation.tree)) for relation in piece.relations]
    rules = list(map(Rule, _targets(pairing, side, relations), relations))
    if side.is_the_axis:
        rules += _symmetry(pairing, side, rules, piece.place)
    taken = {rule.target for rule in rules}
    pairs = pairing.along(side.axis)
    rules = [rule._replace(replaces=_replaceable(pairing, pairs, rule.target, taken)) for rule in rules]
    return Closure(piece.where, tuple(rules))


def _slopes(unknown: str, order: int) -> list[Target]:
    """Those in the fluxes of a derivative of that order."""
    return [Target(unknown, odd) for odd in range(1, order, 2)]


def _targets(pairing: Pairing, side: SideOf, relations: Sequence[Stated]) -> list[Target]:
    candidates = []
    for unknown in pairing.form.unknowns:
        candidates += [Target(unknown, 0), *_slopes(unknown, pairing.highest(unknown, side.axis))]
    gains = [[_gain(pairing, side, relation.tree, target) for target in candidates] for relation in relations]
    columns = best_assignment(np.reshape(gains, (len(relations), len(candidates))))
    if columns is None:
        raise ProblemError(
            f"{relations[0].place}: The relations of {side.name} are not independent: each needs a value or a "
            "derivative of its own to determine. One of them may name the wrong unknown, or none."
        )
    return [candidates[column] for column in columns]


def _gain(pairing: Pairing, side: SideOf, relation: Node, target: Target) -> float:
    highest = pairing.highest(target.unknown, side.axis)
    own = [jet for jet in pairing.form.calculus.jets(relation) if jet.field == target.unknown]
    jets = [jet for jet in own if _determines(jet.order(side.axis), highest) == target.order]
    if not jets:
        return _last_resort(own, side.axis, target)

    gain = _FOR_EACH_ORDER * target.order
    across = [jet for jet in jets if set(jet.along) <= {side.axis}]
    if across:
        gain += _AS_IT_STANDS
    if any(pair.unknown == target.unknown and pair.order for pair in pairing.along(side.axis)):
        gain += _NEEDS_A_RELATION
    if any(derivative(relation, jet.word).is_number for jet in across):
        gain += _PLAIN_FACTOR
    return gain


def _last_resort(jets: Sequence[Jet], axis: str, target: Target) -> float:
    """For an even derivative whose slope is taken, as in ``u_x = 0; u_xx = 0``. It is then a relation between the
    values at the side, which takes the place of an equation, or is enforced by the next slope."""
    even = [jet.order(axis) for jet in jets if jet.order(axis) and jet.order(axis) % 2 == 0]
    if even and target.order == 0:
        return -_FOR_EACH_ORDER
    if target.order - 1 in even:
        return -_FOR_EACH_ORDER * target.order
    return -np.inf


def _determines(order: int, highest: int) -> int:
    """The target of a derivative across the side, for an unknown of the ``highest`` order in the equations."""
    odd = order - 1 + order % 2  # An even derivative is the balance of the odd one below it.
    if 0 < odd < highest:
        return odd
    return 0  # It is the value, or a one-sided difference of values.


def _symmetry(pairing: Pairing, side: SideOf, rules: Sequence[Rule], place: str) -> list[Rule]:
    """On the axis an unknown is even, unless its value is given, as that of a radial velocity is."""
    taken = {rule.target for rule in rules}
    added = []
    for unknown in pairing.form.unknowns:
        if Target(unknown, 0) in taken:
            continue
        for slope in _slopes(unknown, pairing.highest(unknown, side.axis)):
            if slope not in taken:
                added.append(Rule(slope, Stated(name(Jet(unknown, (side.axis,) * slope.order).word), place)))
    return added


def _replaceable(pairing: Pairing, pairs: Sequence[Pair], target: Target, taken: set[Target]) -> tuple[int, ...]:
    """The equations, in the order in which they give way to a relation for that value.

    First come those whose flux through the side is not known. So where a stream function has two relations and the
    vorticity none, the vorticity's equation gives way, and the stream function's determines the vorticity.
    """
    if target.order:
        return ()

    def keeps_its_place(pair: Pair) -> tuple[bool, bool, bool]:
        is_closed = taken.issuperset(_slopes(pair.unknown, pair.order))
        return is_closed, pairing.own[pair.equation] != target.unknown, pair.order == 0

    return tuple(pair.equation for pair in sorted(pairs, key=keeps_its_place))
