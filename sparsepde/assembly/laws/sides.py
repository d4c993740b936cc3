"""A side of the box: the values that it holds, the ghosts beyond it, and the flux through it.

Its nodes have half a cell, whose flux through the side is that of their own values. What is given there meets the
interior in the upwind flux of the next face, so it acts only on the waves that come in.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, Index, end_layer
from ..._support.limiters import minmod
from ...errors import ProblemError
from ...problem.general.probe import SideOf
from ...problem.laws.law import Law
from ...problem.laws.variables import stored_name
from ...text.formulas.formula import Formula
from ...text.formulas.jets import TIME
from ...text.formulas.tree import ZERO, Node
from ..general.places import Place
from ..general.sampling import holds
from .board import MARGIN
from .placing import DRY, Placing, data_on, guarded, real
from .relations import diffuses, held_amounts

_STILL = 1e-12  # Of the fastest wave. A flow along a wall such as sin(pi x) at x = 1 is not exactly zero.


class _Held(NamedTuple):
    """Stored quantity ``k`` has that value at the nodes that ``mask`` marks."""

    k: int
    mask: Array
    formula: Formula
    place: str


class Side:
    """``held`` is, by stored quantity, where `hold` last gave it its value."""

    def __init__(self, side: SideOf, placing: Placing) -> None:
        self.side = side
        self.law = law = placing.law
        self.board = placing.board
        self.d, self.end = side.key
        self.sites = placing.places.sites(Place(*side.key))
        self.nodes = (slice(None), *end_layer(self.d, self.end, self.sites.grid.ndim))  # In a state.
        self.stored = [stored_name(k) for k in range(law.count)]
        self.held = np.zeros((law.count, *self.sites.shape), bool)
        self.fastest = 0.0  # Of the waves anywhere, once it is known.
        self._is_sloped = np.full(self.sites.shape, side.is_the_axis)
        self._dry = placing.dry
        self._formulas: dict[Node, Formula] = {}
        self._data: dict[str, Array] = {}
        self._is_picky = law.count == 1 and not diffuses(law, 0, side.axis)
        self._rules = self._read_rules()

    def layer(self, depth: int) -> Index:
        """In a stack of the board's rows: the nodes so far inside. Ghosts lie at negative depths."""
        position = MARGIN + depth
        if self.end:
            position = self.board.padded[self.d] - 1 - position
        inner = self.board.inner
        return (slice(None), *inner[: self.d], slice(position, position + 1), *inner[self.d + 1 :])

    def value(self, tree: Node, t: float, primitives: Array | None = None, **others: Array) -> Array:
        """Of a formula of the primitives, by default those of the side's own nodes."""
        if primitives is None:
            primitives = self._primitives(0)
        return self._evaluated(self._formula(tree), t, primitives, others)

    def hold(self, t: float) -> None:
        """Give the nodes what the relations ask for, once their primitives are known."""
        if not self._rules:
            return
        stored = self.board.stack(self.stored)[self.layer(0)]
        primitives = self._primitives(0)
        wanted = stored.copy()
        self.held[...] = False
        for k, mask, formula, _ in self._rules:
            np.copyto(wanted[k], self._evaluated(formula, t, primitives, {}), where=mask)
            self.held[k] |= mask
        new = self._from_stored(wanted, t)
        if self._is_picky:
            self.held &= self._enters(new, t)
        self._require_sense(wanted, new, t)
        is_changed = self.held.any(axis=0)
        np.copyto(stored, wanted, where=is_changed)
        np.copyto(primitives, new, where=is_changed)

    def fill_ghosts(self, t: float) -> None:
        """With the limited slope of the first nodes, or level where waves may come in that nothing gives: those then
        keep their strength."""
        primitives = self.board.stack(self.law.primitives)
        own, second, third = (primitives[self.layer(depth)] for depth in range(3))
        is_sloped = self._is_sloped | self.held.any(axis=0)
        if self.law.count == 1:
            is_sloped |= self._inward_speed(own, t) < 0
        slope = 2 * is_sloped * minmod(second - own, third - second)
        for depth in range(1, MARGIN + 1):
            primitives[self.layer(-depth)] = own - depth * slope

    def _primitives(self, depth: int) -> Array:
        return self.board.stack(self.law.primitives)[self.layer(depth)]

    def _formula(self, tree: Node) -> Formula:
        if tree not in self._formulas:
            self._formulas[tree] = Formula(guarded(tree, self.law))
            self._data |= data_on(self.sites, self.law.form, [tree])
        return self._formulas[tree]

    def _evaluated(self, formula: Formula, t: float, primitives: Array, others: Mapping[str, Array]) -> Array:
        variables = dict(zip(self.law.primitives, primitives, strict=True)) | {
            TIME: np.float64(t),
            DRY.value: self._dry,
        }
        return real(formula(**self._data, **variables, **others))

    def _from_stored(self, stored: Array, t: float) -> Array:
        primitives = np.empty_like(stored)
        amounts = dict(zip(self.stored, stored, strict=True))
        for k, formula in self.law.recipe.items():
            primitives[k] = self.value(formula, t, primitives, **amounts)
        return primitives

    def _inward_speed(self, primitives: Array, t: float) -> Array:
        [[speed]] = self.law.jacobians[self.d]
        return -self.side.outward * self.value(speed, t, primitives)

    def _enters(self, given: Array, t: float) -> Array:
        """For a single unknown: whether the waves beside the side move inwards, or else its jump to the given value
        does (Bardos, le Roux and Nedelec)."""
        inside = self._primitives(1)
        enters = self._inward_speed(inside, t) > _STILL * self.fastest
        [[speed]] = self.law.jacobians[self.d]
        if not self.law.varies(speed):
            return enters
        (flux,) = self.law.fluxes[self.d]
        push = (self.value(flux, t, given) - self.value(flux, t, inside)) * (given - inside)[0]
        return enters | (self.side.outward * push < 0) | (self._inward_speed((given + inside) / 2, t) > 0)

    def _require_sense(self, stored: Array, primitives: Array, t: float) -> None:
        law = self.law
        unknowns = law.form.unknowns
        for k, mask, _, place in self._rules:
            is_held = mask & self.held[k]
            if (is_held & ~np.isfinite(stored[k])).any():
                raise ProblemError(f"{place}: This makes {unknowns[k]} NaN or infinite at t = {t:g}.")
            if k in law.momenta and law.density is not None:
                is_stranded = (stored[k] != 0) & (primitives[law.density] <= self._dry)
                if (is_held & is_stranded).any():
                    raise ProblemError(
                        f"{place}: This gives a flow at t = {t:g}, where {unknowns[law.density]} is 0. Nothing can "
                        f"carry it, so give {unknowns[law.density]} there too."
                    )

    def _read_rules(self) -> list[_Held]:
        law = self.law
        start = law.form.span.start
        rules = []
        is_left = np.ones(self.sites.shape, bool)
        if self.side.is_the_axis:
            rules += [_Held(k, is_left.copy(), Formula(ZERO), self.side.name) for k in _radial_components(law)]
        for piece in law.form.sides.get(self.side.key, ()):
            mask = is_left & holds(piece.where, f"boundary, {self.side.name}", law.form, self.sites)
            is_left &= ~mask
            amounts = held_amounts(law, self.side, piece, lambda tree: float(np.mean(self.value(tree, start))))
            rules += [_Held(k, mask, self._formula(tree), piece.place) for k, tree in amounts.items()]
        return rules


def _radial_components(law: Law) -> list[int]:
    """The primitives without which another's flux has no divergence. Like a velocity, they vanish on the axis."""
    divergences = [law.in_primitives(balance.fluxes[0] - balance.gradient) for balance in law.balances]
    components = []
    for k, primitive in enumerate(law.primitives):
        others = [flux for j, flux in enumerate(divergences) if j != k and flux != ZERO]
        if k != law.density and any(flux.substituted({primitive: ZERO}) == ZERO for flux in others):
            components.append(k)
    return components
