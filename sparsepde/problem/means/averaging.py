"""The means of one datum over the cells of a grid."""

import enum
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._support.arrays import Array, along, product_index
from ..._support.recent import Recent
from ...errors import ProblemError, warn
from ...text.formulas.formula import Formula
from ...text.formulas.functions import JUMPS
from ...text.formulas.jets import TIME
from ...text.formulas.radius import RADIUS
from ...text.formulas.tree import Node
from ..traits import TimeSpan
from .cells import Cells, Rule
from .centre import rule_for_a_singular_centre
from .landmarks import arguments_of, landmarks
from .probing import Probing
from .profile import GAP, Profile, profile_of
from .quadrature import AxisQuadrature
from .tables import with_tables

Rules: TypeAlias = dict[str, Rule]  # For the axes that need one.

Survey: TypeAlias = tuple[Probing, dict[str, Profile | None]]
Surveys: TypeAlias = dict[object, Survey]

TYPICAL = 0.73  # Of the size of an unknown. No special number, at which a formula might lose its features.
_MOMENTS = np.array([0, 0.29, 0.67, 1])  # Shares of the run at which a datum is looked at, beside those of its pulses.
_MOST_PULSES = 6
_MOST_PASSAGES = 2
_KEPT_TIMES = 2
_POINTS_AT_ONCE = 200_000
_FAIR_SHOW = 1.6  # Initial values stand if they show a feature's amount to within this factor.


class Role(enum.Enum):
    AMOUNT = enum.auto()  # Its integral counts: a source, a capacity, a flux through a side.
    CONDUCTANCE = enum.auto()  # Along its flux the resistances add up, and across it the conductances.
    STATE = enum.auto()  # Initial values are meant at the nodes, unless those lose a feature.


class Frame(NamedTuple):
    """The cells of each axis, and the times of the run. A conductance's flux runs along the axis ``in_series``.

    If the datum ``is_singular`` at ``r = 0``, all cells take its mean along the radius.
    """

    cells: Mapping[str, Cells]
    span: TimeSpan
    in_series: str | None = None
    is_singular: bool = False


class CellMeans:
    """``typical`` has a value for each name in the tree that is neither an axis nor the time.

    ``surveys`` may be shared with the means of the same tree on other cells.
    """

    def __init__(
        self,
        label: str,
        tree: Node,
        role: Role,
        frame: Frame,
        typical: Mapping[str, float],
        surveys: Surveys | None = None,
    ) -> None:
        self.label = label
        self.tree = tree
        self.role = role
        self.frame = frame
        self.typical = typical
        self.formula = Formula(tree)
        self._has_warned = False
        self.moves = False
        found = [rules for t in self._moments() if (rules := self._rules_at(t, surveys))]
        passes_by = not found and any(map(self._rules_at, self._passages()))
        self.is_needed = bool(found) or passes_by
        self.moves = passes_by or not all(_are_same(found[0], rules) for rules in found)
        self.first_rules: Rules = next(iter(found), {})
        self._recent = Recent[Rules](True, _KEPT_TIMES)

    def improved(
        self,
        plain: Array,
        index: Sequence[Array],
        t: float,
        state: Mapping[str, Array],
        formula: Callable[..., Array] | None = None,
    ) -> Array:
        """Compact values at the points of some cells of each axis, with the means in place of those that need it.

        The compact arrays of ``state`` are held over each cell. ``formula`` may stand in for the tree.
        """
        rules = self.first_rules
        if self.moves:
            rules = self._recent.get(t, self._rules_at)
        if not rules:
            return plain
        axes = list(self.frame.cells)
        sizes = [len(cells) if axis in self.tree.names else 1 for axis, cells in zip(axes, index, strict=True)]
        result = np.array(np.broadcast_to(plain, np.broadcast_shapes(plain.shape, tuple(sizes))))
        all_rules = [rules.get(axis) or Rule.plain(self.frame.cells[axis]) for axis in axes]
        formula = formula or self.formula

        # Each axis's rough layers in turn, without what the earlier axes have done.
        places = [np.arange(size) for size in result.shape]
        for d, rule in enumerate(all_rules):
            is_rough = ~rule.is_plain[index[d][places[d]]]
            layers = [*places[:d], places[d][is_rough], *places[d + 1 :]]
            places[d] = places[d][~is_rough]
            if not all(map(len, layers)):
                continue
            chosen = [each.of_cells(cells[layer]) for each, cells, layer in zip(all_rules, index, layers, strict=True)]
            for rules_of_a_part, part in _in_parts(chosen, layers):
                means = self._means(formula, rules_of_a_part, part, t, state)
                result = result.astype(np.result_type(result, means), copy=False)
                block = product_index(part)
                if not np.isfinite(means).all():
                    means = np.where(np.isfinite(means), means, result[block])
                result[block] = means
        return result

    def _means(
        self,
        formula: Callable[..., Array],
        rules: list[Rule],
        layers: list[Array],
        t: float,
        state: Mapping[str, Array],
    ) -> Array:
        axes = list(self.frame.cells)
        variables = {axis: along(rules[d].points, d, len(axes)) for d, axis in enumerate(axes)}
        for word, values in state.items():
            variables[word] = values
            for d, size in enumerate(values.shape):
                if size > 1:
                    variables[word] = variables[word].take(layers[d][rules[d].owners], d)
        with np.errstate(all="ignore"):
            means = np.asarray(formula(**variables, **{TIME: np.float64(t)}))
            means = means.reshape(means.shape or (1,) * len(axes))
            if self.frame.in_series is not None:
                d = axes.index(self.frame.in_series)
                means = 1 / rules[d].means(1 / means, d)
            for d, axis in enumerate(axes):
                if axis != self.frame.in_series:
                    means = rules[d].means(means, d)
        return means

    def _moments(self) -> Array:
        start, end = span = self.frame.span
        if TIME not in self.tree.names or self.role is Role.STATE or not span.length:
            return np.array([start])
        own = [argument for argument in arguments_of(self.tree, TIME) if argument.node.names == {TIME}]
        switches = landmarks(own, TIME, (start, end), {})[: _MOST_PULSES + 1]
        return np.concatenate([start + span.length * _MOMENTS, (switches[:-1] + switches[1:]) / 2])

    def _passages(self) -> Array:
        """When something passes the middle of the domain. If it is fast, it is there at no other of the moments."""
        if TIME not in self.tree.names or self.role is Role.STATE:
            return np.zeros(0)
        places = {axis: np.array(np.mean(cells.ends)) for axis, cells in self.frame.cells.items()}
        moving = [each for each in arguments_of(self.tree, TIME) if {TIME} < each.node.names <= {TIME, *places}]
        return landmarks(moving, TIME, self.frame.span, places)[:_MOST_PASSAGES]

    def _rules_at(self, t: float, surveys: Surveys | None = None) -> Rules:
        try:
            with np.errstate(all="ignore"):
                found = self._quadratures(t, {} if surveys is None else surveys)
                is_wanted = self.role is not Role.STATE or any(map(_is_lost, found))
        except (ProblemError, TypeError):  # A Python function may be defined at the nodes alone.
            return {}
        for quadrature in found:
            self._warn_of_spikes(quadrature)
            if self.role is Role.STATE:
                self._warn_of_aliasing(quadrature)
            if is_wanted and quadrature.doubt is not None:
                self._warn(
                    f"The grid does not resolve {self.label}, which has a thin feature at a slant near "
                    f"{quadrature.axis} = {quadrature.doubt:.4g}. Refine the grid, or turn an axis to follow it."
                )
        rules = {each.axis: rule for each in found if is_wanted and (rule := with_tables(each)) is not None}
        if self.frame.is_singular and RADIUS in self.tree.names:
            jumps = next((each.profile.jumps for each in found if each.axis == RADIUS), np.zeros(0))
            rules[RADIUS] = rule_for_a_singular_centre(self.frame.cells[RADIUS], jumps)
        return rules

    def _quadratures(self, t: float, surveys: Surveys) -> list[AxisQuadrature]:
        cells = self.frame.cells
        box = {axis: each.ends for axis, each in cells.items()}
        if not any(axis in self.tree.names and low < high for axis, (low, high) in box.items()):
            return []
        key = (self.tree, t, *box.values())
        if key not in surveys:
            probing = Probing(self.formula, box, {**self.typical, TIME: t}, self.role is Role.CONDUCTANCE)
            surveys[key] = (probing, {axis: profile_of(probing, axis) for axis in probing.axes})
        probing, profiles = surveys[key]
        found = []
        for axis, profile in profiles.items():
            if profile is None:
                return []
            found.append(AxisQuadrature(probing, axis, profile, cells[axis], axis == self.frame.in_series, self.moves))
        return found

    def _warn_of_spikes(self, quadrature: AxisQuadrature) -> None:
        axis = quadrature.axis
        cells = quadrature.cells
        for spike in quadrature.profile.spikes:
            if self.role is not Role.CONDUCTANCE and np.abs(cells.points - spike).min() > GAP * np.ptp(cells.ends):
                self._warn(
                    f"{self.label} has a value of its own at {axis} = {spike:g}, where this grid has no node, so that "
                    f"has no effect. For a point source write delta({axis} - {spike:g})."
                )

    def _warn_of_aliasing(self, quadrature: AxisQuadrature) -> None:
        place = quadrature.aliased_place
        if place is not None:
            self._warn(
                f"The grid does not resolve the waves of {self.label} near {quadrature.axis} = {place:.4g}, and takes "
                "them for longer ones. Refine it to ten or more intervals for each wavelength.",
                is_forecast=True,
            )

    def _warn(self, message: str, is_forecast: bool = False) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(message, is_forecast=is_forecast)


def warn_if_lost(label: str, tree: Node, frame: Frame) -> None:
    """For values that are given on a side. They hold at the nodes, so no mean can stand in for them."""
    if tree.ops.isdisjoint((*JUMPS, "exp", "apply")) or not tree.names <= {*frame.cells, TIME}:
        return
    means = CellMeans(label, tree, Role.STATE, frame, {})
    for axis, rule in means.first_rules.items():
        place = frame.cells[axis].points[rule.counts.argmax()]
        warn(
            f"The grid does not resolve the value of {label} near {axis} = {place:.4g}, which has a feature narrower "
            "than the cells. Refine the grid there.",
            is_forecast=True,
        )
        return


def _in_parts(rules: list[Rule], layers: list[Array]) -> Iterator[tuple[list[Rule], list[Array]]]:
    """Cut across the first axis, so that the values at the points of each part stay in the cache."""
    points = math.prod(len(rule.points) for rule in rules)
    count = min(math.ceil(points / _POINTS_AT_ONCE), len(layers[0]))
    if count == 1:
        yield rules, layers
        return
    for cells in np.array_split(np.arange(len(layers[0])), count):
        yield [rules[0].of_cells(cells), *rules[1:]], [layers[0][cells], *layers[1:]]


def _is_lost(quadrature: AxisQuadrature) -> bool:
    return not 1 / _FAIR_SHOW < quadrature.share_kept < _FAIR_SHOW


def _are_same(first: Rules, second: Rules) -> bool:
    return first.keys() == second.keys() and all(np.array_equal(first[a].points, second[a].points) for a in first)
