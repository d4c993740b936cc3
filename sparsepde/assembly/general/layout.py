"""What the entries of the vector of unknowns are, and what the rows of the residual are.

Both run node by node, with the unknowns of a node together, so the matrix of a 1D system is banded. A value that a
side gives outright is no unknown, and the equation that it replaces is no row.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...errors import NotApplicableError, warn
from ...problem.form import Stated
from ...problem.general.plan import Plan
from ...problem.general.probe import SideOf
from ...problem.general.rules import Closure, Rule, Target
from ...text.formulas.jets import Jet
from ...text.formulas.tree import ONE, Node, call, name, number
from .places import NODES, Place, Places
from .sampling import holds
from .slopes import outright


class Given(NamedTuple):
    """Values of an unknown, at the points of a place that ``mask`` marks."""

    place: Place
    mask: Array
    values: Stated


class Applied(NamedTuple):
    """A rule, at the points of its side that ``mask`` marks. ``formula`` is its target, if that can be had outright."""

    side: SideOf
    rule: Rule
    mask: Array
    formula: Node | None


class Layout:
    """``columns`` has the positions in the vector of each unknown's free nodes, and then of each of `free_slopes`.

    ``rows`` has those in the residual of each equation, and then of each of the ``relations``.
    """

    def __init__(self, plan: Plan, places: Places) -> None:
        self.plan = plan
        self.form = form = plan.form
        self.places = places
        self.ranks = places.grid._ranks
        count = places.node_numbers().size
        self.is_free = {unknown: np.ones(count, bool) for unknown in form.unknowns}
        self.has_row = [np.ones(count, bool) for _ in form.equations]
        self.given: dict[str, list[Given]] = {unknown: [] for unknown in form.unknowns}
        self.closures: dict[SideOf, list[tuple[Closure, Array]]] = {side: [] for side in plan.sides}  # With masks.
        self.slopes: list[Applied] = []
        self.relations: list[Applied] = []  # Those that are rows.
        self._is_claimed = {unknown: np.zeros(count, bool) for unknown in form.unknowns}

        self._fix_regions()
        in_regions = {unknown: ~is_free for unknown, is_free in self.is_free.items()}
        applied = [each for side in plan.sides for each in self._applied(side)]
        for each in sorted(applied, key=lambda each: each.formula is None):  # At a corner, a given value wins.
            if each.rule.target.order:
                self._add_slope(each)
            else:
                self._add_value(each, in_regions[each.rule.target.unknown])
        self._leave_out_nodes()
        self._number()

    def _leave_out_nodes(self) -> None:
        """Those of the box that are no part of the body."""

    @cached_property
    def shares(self) -> Array:
        """Of each cell, the part that counts."""
        return np.ones(())

    @cached_property
    def row_shares(self) -> Array:
        """The same, as the rows have them."""
        return self.shares

    def nodes_of(self, applied: Applied) -> Array:
        return self.places.node_numbers(Place(*applied.side.key))[applied.mask]

    def _fix_regions(self) -> None:
        if self.form.regions and self.places.order > 2:
            raise NotApplicableError(f"order={self.places.order} takes no fixed regions, whose edges are not smooth.")
        for region in self.form.regions:
            inside = holds(region.where, "fixed", self.form, self.places.sites()).ravel()
            for unknown, values in region.values.items():
                mask = inside & self.is_free[unknown]
                self.given[unknown].append(Given(NODES, mask, values))
                self.is_free[unknown][mask] = False
                self._claim(unknown, np.flatnonzero(mask), [self.plan.pairing.own.index(unknown)])

    def _applied(self, side: SideOf) -> list[Applied]:
        closures = self.plan.closures[side]
        sites = self.places.sites(Place(*side.key))
        is_left = self.places.open_nodes(Place(*side.key))
        applied = []
        tests = []
        can_join = []
        for closure in closures:
            mask = is_left & holds(closure.where, f"boundary, {side.name}", self.form, sites)
            is_left &= ~mask
            self.closures[side].append((closure, mask.ravel()))
            for rule in closure.rules:
                formula = outright(rule, closures, side.axis, self.form)
                if formula is not None and self._determines_a_neighbour(rule, closure, side):
                    formula += self._curvature_defect(side, rule.target.unknown)
                applied.append(Applied(side, rule, mask.ravel(), formula))
                tests.append(closure.where)
                can_join.append(formula is not None and _can_share_a_node(rule, closure, side.axis))
        if is_left.any():
            position = np.unravel_index(np.argmax(is_left), is_left.shape)
            raise self.form.error(
                f"{side.name} has no relation at {sites.describe(tuple(map(int, position)))}, but needs one. "
                "Give its last piece no test, so that it takes all that is left.",
                "boundary",
            )
        self._warn_of_unused_values(side, applied, tests)
        joined = _with_joined_slopes(applied, tests, can_join)
        return [each for each in joined if self.ranks.any(each.mask.any())]

    def _warn_of_unused_values(self, side: SideOf, applied: Sequence[Applied], tests: Sequence[Node]) -> None:
        """Of pieces that were written with a test of the place, and not made to tell the cases of a condition."""
        written = {piece.where for piece in self.form.sides.get(side.key, ()) if piece.is_written}
        for each, test in zip(applied, tests, strict=True):
            if test in written and test != ONE and not each.rule.target.order and not self.ranks.any(each.mask.any()):
                warn(f"A piece of {side.name} holds at no node of this grid, so it has no effect.")

    def _determines_a_neighbour(self, rule: Rule, closure: Closure, side: SideOf) -> bool:
        """Whether a second-order unknown has both its value and its slope given, as a stream function does at a wall.
        The balance of its half cell then gives another unknown's value."""
        unknown, order = rule.target
        is_second_order = self.plan.pairing.highest(unknown, side.axis) == 2
        has_value = any(other.target == (unknown, 0) for other in closure.rules)
        return self.places.order == 2 and is_second_order and order == 1 and has_value

    def _curvature_defect(self, side: SideOf, unknown: str) -> Node:
        """What the slope must gain for the half cell to give the second derivative to second order."""
        d, end = side.key
        spacing = np.diff(self.places.lines[d].nodes)[-end]
        return number(spacing**2 / 6) * name(Jet(unknown, (side.axis,) * 3).word)

    def _add_slope(self, applied: Applied) -> None:
        self.slopes.append(applied)
        if applied.formula is None:
            self.relations.append(applied)

    def _add_value(self, applied: Applied, in_regions: Array) -> None:
        side, rule, mask, formula = applied
        unknown = rule.target.unknown
        place = Place(*side.key)
        nodes = self.places.node_numbers(place)
        is_new = mask & ~self._is_claimed[unknown][nodes]
        self._claim(unknown, nodes[is_new], rule.replaces)
        if formula is None:
            self.relations.append(applied._replace(mask=is_new))
            return
        self.given[unknown].append(Given(place, mask & ~in_regions[nodes], Stated(formula, rule.relation.place)))
        self.is_free[unknown][nodes[mask]] = False

    def _claim(self, unknown: str, nodes: Array, replaces: Sequence[int]) -> None:
        """At each node, one equation gives way."""
        self._is_claimed[unknown][nodes] = True
        for equation in replaces:
            is_there = self.has_row[equation][nodes]
            self.has_row[equation][nodes] = False
            nodes = nodes[~is_there]

    def _number(self) -> None:
        unknowns = self.form.unknowns
        columns = [(np.flatnonzero(self.is_free[unknown]), slot) for slot, unknown in enumerate(unknowns)]
        rows = []
        for has_row, unknown in zip(self.has_row, self.plan.pairing.own, strict=True):
            rows.append((np.flatnonzero(has_row), unknowns.index(unknown)))
        for applied in self.relations:
            if applied.rule.target.order:
                columns.append((self.nodes_of(applied), len(columns)))
                rows.append(columns[-1])
            else:
                rows.append((self.nodes_of(applied), unknowns.index(applied.rule.target.unknown)))

        self.columns = _positions(columns)
        self.rows = _positions(rows)
        self.nodes = np.sort(np.concatenate([nodes for nodes, _ in columns]))  # That of each entry and each row.
        self.size = len(self.nodes)

    @property
    def free_slopes(self) -> list[Applied]:
        """Those that are unknowns. Their columns follow those of the fields."""
        return [applied for applied in self.relations if applied.rule.target.order]


def _with_joined_slopes(
    applied: Sequence[Applied], tests: Sequence[Node], can_join: Sequence[bool]
) -> Iterator[Applied]:
    """Pieces that give the same slope outright become one, so that a node's part of the side can lie in several."""
    joined: dict[Target, Applied] = {}
    for each, test, is_joined in reversed(list(zip(applied, tests, can_join, strict=True))):
        if not is_joined or each.formula is None:
            continue
        target = each.rule.target
        later = joined.get(target)
        if later is not None and later.formula is not None:
            each = each._replace(mask=each.mask | later.mask, formula=call("where", test, each.formula, later.formula))
        joined[target] = each
    for each, is_joined in zip(applied, can_join, strict=True):
        if not is_joined:
            yield each
        elif each.rule.target in joined:
            yield joined.pop(each.rule.target)


def _can_share_a_node(rule: Rule, closure: Closure, axis: str) -> bool:
    """Whether it gives a slope by a relation of the first order, such as a flux.

    A given value holds on a node's whole part of the side, and so must a relation that hands its flux on.
    """
    unknown, order = rule.target
    names = rule.relation.tree.names
    others_given = {other.target.unknown for other in closure.rules if not other.target.order} - {unknown}
    hands_on = any(Jet(other, (axis,)).word in names for other in others_given)
    is_plain = all(len(Jet.named(word).along) <= 1 for word in names)
    return order > 0 and is_plain and not hands_on


def _positions(groups: Sequence[tuple[Array, int]]) -> list[Array]:
    """Where the entries of each group come, when all are sorted by their node and then by their group's slot."""
    nodes = np.concatenate([nodes for nodes, _ in groups])
    slots = np.concatenate([np.full(len(nodes), slot) for nodes, slot in groups])
    positions = np.empty(len(nodes), int)
    positions[np.lexsort((slots, nodes))] = np.arange(len(nodes))
    return np.split(positions, np.cumsum([len(nodes) for nodes, _ in groups])[:-1])
