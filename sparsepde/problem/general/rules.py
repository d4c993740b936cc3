"""What each relation of a side determines.

It is either the *value* of an unknown there, or a *slope*: an odd derivative across the side, which is part of a flux.
A relation for a slope closes the balance of the half cell at the side, so the equations still hold there. One for a
value takes the place of an equation. A slope that no relation determines is a one-sided difference.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import ProblemError
from ...text.formulas.calculus import derivative, for_complex_values
from ...text.formulas.jets import TIME, Jet, is_derivative
from ...text.formulas.radius import RADIUS
from ...text.formulas.tree import Node, name, total
from ..form import Piece, Stated
from .needs import vanishes_on, vanishes_on_the_axis, vanishing_pairs
from .pairing import Pair, Pairing, best_assignment
from .probe import SideOf

# What a relation gains by a target. The highest derivative comes first, and the others break ties.
_FOR_EACH_ORDER = 100
_AS_IT_STANDS = 10  # The relation has that very value, and not only a derivative along the side or in time.
_NEEDS_A_RELATION = 4  # The unknown has a derivative across the side.
_KEEPS_ITS_BALANCE = 3  # A slope goes to an unknown whose value is not given, so that its own equation still holds.
_PLAIN_FACTOR = 2  # Its factor is a number, so it cannot vanish.


class Target(NamedTuple):
    """The derivative of an unknown across the side: of order 0 for its value, and otherwise of an odd order."""

    unknown: str
    order: int

    def jet(self, axis: str) -> Jet:
        return Jet(self.unknown, (axis,) * self.order)


class Rule(NamedTuple):
    """``relation`` is a tree of jets. One for a value ``replaces`` the first of these equations that is still there."""

    target: Target
    relation: Stated
    replaces: tuple[int, ...] = ()


class Closure(NamedTuple):
    """The rules where a test holds and no earlier closure's does."""

    where: Node
    rules: tuple[Rule, ...]


class SideRules:
    """Makes the closures of one side."""

    def __init__(self, pairing: Pairing, side: SideOf) -> None:
        self.pairing = pairing
        self.calculus = pairing.form.calculus
        self.side = side
        self.pairs = pairing.along(side.axis)
        self.highest = {unknown: pairing.highest(unknown, side.axis) for unknown in pairing.form.unknowns}
        self._orders = self.highest

    def closure(self, piece: Piece) -> Closure:
        relations = [Stated(self.calculus.expanded(for_complex_values(tree)), place) for tree, place in piece.relations]
        self.highest = self._orders | dict.fromkeys(self._with_no_flux(relations), 1)
        rules = list(map(Rule, self._targets(relations), relations))
        is_a_ring = self.side.axis == RADIUS and self.calculus.angle is not None  # Its nodes lie inside the body.
        if self.side.is_the_axis and not is_a_ring:
            rules += self._regularity({rule.target for rule in rules}, piece.place)
        taken = {rule.target for rule in rules}
        rules = [rule._replace(replaces=self._replaceable(rule.target, taken)) for rule in rules]
        return Closure(piece.where, tuple(rules))

    def _with_no_flux(self, relations: Sequence[Stated]) -> list[str]:
        """The unknowns whose diffusion vanishes on the side, and whose flux no relation gives."""
        if self.side.is_the_axis:
            return []
        pairs = vanishing_pairs(self.pairing, self.side)
        return [pair.unknown for pair in pairs if not any(self._gives_the_flux(each.tree, pair) for each in relations)]

    def _gives_the_flux(self, relation: Node, pair: Pair) -> bool:
        """As ``v u - x u_x = 0`` does beside ``u_t = (x u_x - v u)_x``. The slope has a factor that vanishes in both,
        so the relation does not come to ``u = 0``: the slope may be infinite."""
        form = self.pairing.form
        axis = self.side.axis
        slope = Target(pair.unknown, 1).jet(axis).word
        if any(jet.order(TIME) for jet in self.calculus.jets(relation)):  # It restates the equation.
            return False
        terms = form.equations[pair.equation].tree.walk(enters=lambda node: not is_derivative(node))
        fluxes = [term.args[0] for term in terms if is_derivative(term) and term.args[1].value == axis]
        factors = [derivative(self.calculus.expanded(flux), slope) for flux in fluxes]
        diffusion = total(*factors)
        return all(vanishes_on(form, self.side, factor) for factor in (diffusion, derivative(relation, slope)))

    def _targets(self, relations: Sequence[Stated]) -> list[Target]:
        candidates = []
        for unknown, order in self.highest.items():
            candidates += [Target(unknown, 0), *_slopes(unknown, order)]
        gains = [[self._gain(relation.tree, target) for target in candidates] for relation in relations]
        table = np.reshape(gains, (len(relations), len(candidates)))
        columns = best_assignment(table)
        if columns is None:
            raise ProblemError(
                f"{relations[0].place}: The relations of {self.side.name} are not independent: each needs a value or "
                "a derivative of its own to determine. One of them may name the wrong unknown, or none."
            )
        given = {candidates[column].unknown for column in columns if not candidates[column].order}
        fits = [(target.unknown in given) == (target.order == 0) for target in candidates]
        columns = best_assignment(table + _KEEPS_ITS_BALANCE * np.array(fits))
        assert columns is not None
        return [candidates[column] for column in columns]

    def _gain(self, relation: Node, target: Target) -> float:
        axis = self.side.axis
        own = [jet for jet in self.calculus.jets(relation) if jet.field == target.unknown]
        jets = [jet for jet in own if _determines(jet.order(axis), self.highest[target.unknown]) == target.order]
        if not jets:
            return _last_resort([jet.order(axis) for jet in own], target)

        gain = _FOR_EACH_ORDER * target.order
        across = [jet for jet in jets if set(jet.along) <= {axis}]
        if across:
            gain += _AS_IT_STANDS
        if any(pair.unknown == target.unknown and pair.order for pair in self.pairs):
            gain += _NEEDS_A_RELATION
        if any(derivative(relation, jet.word).is_number for jet in across):
            gain += _PLAIN_FACTOR
        return gain

    def _regularity(self, taken: set[Target], place: str) -> list[Rule]:
        """On the axis an unknown is even, unless its value is given or must vanish, as a radial velocity does."""
        added = []
        for pair in self.pairs:
            value = Target(pair.unknown, 0)
            if value in taken:
                continue
            targets = _slopes(pair.unknown, self.highest[pair.unknown])
            if taken.isdisjoint(targets) and vanishes_on_the_axis(self.pairing, pair, self.side):
                targets = [value]
            added += [target for target in targets if target not in taken]
        return [Rule(target, Stated(name(target.jet(self.side.axis).word), place)) for target in added]

    def _replaceable(self, target: Target, taken: set[Target]) -> tuple[int, ...]:
        """The equations, in the order in which they give way to a relation for that value.

        First come those whose flux through the side is not known. So where a stream function has two relations and
        the vorticity none, the vorticity's equation gives way, and the stream function's determines the vorticity.
        """
        if target.order:
            return ()

        def keeps_its_place(pair: Pair) -> tuple[bool, bool, int, bool]:
            is_closed = taken.issuperset(_slopes(pair.unknown, pair.order))
            is_even = pair.order % 2 == 0
            if self.pairing.is_boxed(pair):  # The two ends take these from opposite ends, so that each gives way once.
                return is_closed, is_even, self.side.outward * pair.equation, False
            return is_closed, is_even and is_closed, self.pairing.own[pair.equation] != target.unknown, pair.order == 0

        return tuple(pair.equation for pair in sorted(self.pairs, key=keeps_its_place))


def _slopes(unknown: str, order: int) -> list[Target]:
    """Those in the fluxes of a derivative of that order."""
    return [Target(unknown, odd) for odd in range(1, order, 2)]


def _determines(order: int, highest: int) -> int:
    """The target of a derivative across the side, for an unknown of the ``highest`` order in the equations."""
    odd = order - 1 + order % 2  # An even derivative is the balance of the odd one below it.
    if 0 < odd < highest:
        return odd
    return 0  # It is the value, or a one-sided difference of values.


def _last_resort(orders: Sequence[int], target: Target) -> float:
    """The gain of an even derivative whose slope is taken, as in ``u_x = 0; u_xx = 0``. It is then a relation between
    the values at the side, which takes the place of an equation, or is enforced by the next slope."""
    even = [order for order in orders if order and order % 2 == 0]
    if even and target.order == 0:
        return -_FOR_EACH_ORDER
    if target.order - 1 in even:
        return -_FOR_EACH_ORDER * target.order
    return -np.inf
