"""Noticing that the flux through a side comes from a layer that is thinner than the cells there."""

import numpy as np

from .._support.arrays import Array, along
from ..errors import warn
from ..mesh.geometry import volume_powers
from ..problem.conditions import EDGE
from ..problem.form import Form
from ..problem.general.coefficients import coefficient_of, diffusion_equations, only_diffuses
from ..problem.general.probe import SideOf, sides_of
from ..problem.restating import form_of
from ..text.formulas.formula import evaluate
from ..text.formulas.jets import TIME, Jet
from ..text.formulas.tree import Node
from .edge_layers import culprits_on_the_edge, has_a_layer_at_the_edge, least_visible
from .fields import Fields
from .fluxes import is_at_a_jump

_CELLS = 3  # Those beside the side that are looked at.
_SLOPE_LEFT = 0.3  # In the second cell. The flux into a reacting layer that decays so fast is 18% too large.
_BEND_LEFT = 0.3  # At the next node, as in such a layer. A parabola keeps all, and its flux is exact on any grid.
_MOST = 0.5  # Of the slopes over the side. The few lines beside a corner have less.
_SAMPLES = 4  # In each cell, at which the material is looked at.


def warn_of_a_layer(solution: Fields, unknown: str, side_name: str, t: float | None) -> None:
    """``solution`` has all the unknowns, on the whole grid."""
    assert solution.problem is not None
    form = form_of(solution.problem)
    if side_name == EDGE:
        _warn_of_a_layer_at_the_edge(solution, form, unknown, t)
        return
    side = next((side for side in sides_of(form) if side.name == side_name and not side.is_the_axis), None)
    if side is None or solution.grid.n[solution.grid.names.index(side.axis)] <= _CELLS:
        return
    strip = _Strip(solution, form, side, t)
    for culprit in dict.fromkeys([unknown, *strip.partners(unknown)]):
        if strip.has_a_layer(culprit) and not _has_just_begun(solution, form, strip.t):
            warn(
                f"The flux of {unknown} through {side_name} may be far off: {culprit} has a layer there that is "
                f"thinner than a cell. Solve with tolerance=, or grade {side.axis} toward that side, or raise n."
            )
            return


def _warn_of_a_layer_at_the_edge(solution: Fields, form: Form, unknown: str, t: float | None) -> None:
    assert solution._body is not None
    if t is None:
        t = solution.t
    if t is not None and _has_just_begun(solution, form, t):
        return
    fields = dict(zip(solution.names, solution.field_at(t).reshape(-1, *solution.grid.shape), strict=True))
    for culprit in culprits_on_the_edge(form, unknown):
        if has_a_layer_at_the_edge(fields[culprit], solution._body):
            warn(
                f"The flux of {unknown} through {EDGE} may be far off: {culprit} has a layer there that is thinner "
                "than a cell. Solve with tolerance=, or raise n."
            )
            return


def _has_just_begun(solution: Fields, form: Form, t: float) -> bool:
    """At the start, and where the data jump, a layer has no width on any grid."""
    return solution.t is not None and (t == form.span.start or is_at_a_jump(solution, t))


class _Strip:
    """The first cells beside a side. Its arrays have the way inward as their first index."""

    def __init__(self, solution: Fields, form: Form, side: SideOf, t: float | None) -> None:
        self.form = form
        self.side = side
        self.grid = solution.grid
        self.t = solution.t or 0.0
        if t is not None:
            self.t = t
        self.whole = solution.field_at(t).reshape(-1, *self.grid.shape)
        self.fields = dict(zip(solution.names, map(self._cut, self.whole), strict=True))
        self.coords = {
            axis: self._cut(along(self.grid.coords[d], d, self.grid.ndim)) for d, axis in enumerate(self.grid.names)
        }
        self.steps = np.diff(self.coords[side.axis], axis=0)
        self.width = float(np.abs(self.steps[0]).max())

    def _cut(self, values: Array) -> Array:
        d, _ = self.side.key
        lines = np.moveaxis(np.broadcast_to(values, self.grid.shape), d, 0)
        return lines[:: -self.side.outward][: _CELLS + 1]

    def partners(self, unknown: str) -> list[str]:
        """The unknowns that hand their flux on to it on this side."""
        pieces = self.form.sides.get(self.side.key, ())
        relations = [self.form.calculus.expanded(each.tree) for piece in pieces for each in piece.relations]
        return [other for relation in relations for other in self._partners_in(relation, unknown)]

    def _partners_in(self, relation: Node, unknown: str) -> list[str]:
        """A slope that drives the unknown's own flux, as that of a potential does, is no partner's."""
        calculus = self.form.calculus
        sloped = [jet.field for jet in calculus.jets(relation) if jet.order(self.side.axis)]
        if unknown not in sloped:
            return []
        equations = diffusion_equations(unknown, self.side.axis, self.form)
        drivers = {jet.field for equation in equations for jet in calculus.jets(equation) if jet.order(self.side.axis)}
        return [other for other in sloped if other in self.fields and other not in drivers]

    def has_a_layer(self, unknown: str) -> bool:
        is_steep = self._is_steep(unknown)
        if not is_steep.any():
            return False
        points = self._points()
        on_the_side = {word: values[0] for word, values in points.items()}
        weights = self._areas() * self._depends_on_it(unknown, on_the_side) * ~self._is_a_corner()
        changes = weights * np.nan_to_num(np.diff(self.fields[unknown], axis=0))
        along_the_side = tuple(range(1, self.grid.ndim))
        # Layers of both signs may cancel in the total, and their errors with them.
        if not self._dies_away(changes.sum(axis=along_the_side, keepdims=True)).all():
            return False
        shares = np.abs(changes[0])
        is_layer = is_steep & self._is_no_kink(unknown, points)
        return bool((shares * is_layer).sum() > _MOST * shares.sum())

    def _dies_away(self, changes: Array) -> Array:
        """Whether the slope and the bend both do within a cell."""
        slopes = changes / self.steps
        bends = np.diff(slopes, axis=0) / (self.steps[:-1] + self.steps[1:])
        return (abs(slopes[1]) < _SLOPE_LEFT * abs(slopes[0])) & (abs(bends[1]) < _BEND_LEFT * abs(bends[0]))

    def _is_steep(self, unknown: str) -> Array:
        changes = np.diff(self.fields[unknown], axis=0)
        dies_away = self._dies_away(changes)
        if not dies_away.any():
            return dies_away
        field = self.whole[list(self.fields).index(unknown)]
        return dies_away & (abs(changes[0]) > least_visible(field, self.whole))

    def _is_no_kink(self, unknown: str, points: dict[str, Array]) -> Array:
        """A coating, a contact or an outflow bends the field as sharply, but passes on the right flux."""
        axis = self.side.axis
        reach = np.abs(self.steps.sum(axis=0)).max()
        contacts = [each.position for each in self.form.interfaces if each.axis == axis]
        if any(abs(position - self.side.position) <= reach for position in contacts):
            return np.zeros((), bool)
        is_plain = np.zeros((), bool)
        for equation in diffusion_equations(unknown, axis, self.form):
            if self._can_absorb(equation):
                is_plain = is_plain | only_diffuses(unknown, axis, equation, self.form, points, self.width)
        return is_plain

    def _is_a_corner(self) -> Array:
        """A line that lies in another side has that side's values, which may jump at the corner."""
        is_a_corner = np.zeros((), bool)
        for other in sides_of(self.form):
            if other.axis != self.side.axis and not other.is_the_axis:
                d, end = other.key
                is_a_corner = is_a_corner | (self.coords[other.axis][0] == self.grid.coords[d][-end])
        return is_a_corner

    def _can_absorb(self, equation: Node) -> bool:
        """With no storage, no reaction and no other axis, the data alone decide what a cell takes from the flux."""
        return any(set(jet.along) != {self.side.axis} for jet in self.form.calculus.jets(equation))

    def _depends_on_it(self, unknown: str, points: dict[str, Array]) -> Array:
        """Where the flux depends on the layer, and is not given by the side's condition."""
        depends = np.zeros((), bool)
        is_left = np.ones((), bool)
        for piece in self.form.sides.get(self.side.key, ()):
            holds = is_left
            if piece.where.names <= points.keys():
                holds = is_left & (evaluate(piece.where, points) != 0)
            is_left = is_left & ~holds
            for relation in piece.relations:
                holds = holds & ~self._gives_the_flux(self.form.calculus.expanded(relation.tree), unknown, points)
            depends = depends | holds
        return depends

    def _gives_the_flux(self, relation: Node, unknown: str, points: dict[str, Array]) -> Array:
        """Outright, or through a film that resists more than the first cell."""
        slope = Jet(unknown, (self.side.axis,))
        if slope.word not in relation.names or self._partners_in(relation, unknown):
            return np.zeros((), bool)
        film = np.abs(coefficient_of(Jet(unknown), relation, self.form, points))
        cell = np.abs(coefficient_of(slope, relation, self.form, points)) / self.width
        return ~(film > cell)

    def _points(self) -> dict[str, Array]:
        """The coordinates, the unknowns and their slopes, at several places in each cell."""
        cells = np.repeat(np.arange(_CELLS), _SAMPLES)
        shares = along(np.tile(np.arange(_SAMPLES) / _SAMPLES, _CELLS), 0, self.grid.ndim)
        points = {TIME: np.full(shares.shape, self.t)}
        for word, values in (self.coords | self.fields).items():
            changes = np.diff(values, axis=0)
            points[word] = values[cells] + shares * changes[cells]
            if word in self.fields:
                points[Jet(word, (self.side.axis,)).word] = (changes / self.steps)[cells]
        return points

    def _areas(self) -> Array:
        """Of the nodes on the side, in proportion."""
        volumes = np.ones(())
        for d, power in enumerate(volume_powers(self.form.geometry, self.form.domain)):
            nodes = self.grid.coords[d]
            edges = np.concatenate([nodes[:1], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:]])
            volumes = volumes * along(np.diff(edges ** (power + 1)), d, self.grid.ndim)
        return self._cut(volumes)[0]
