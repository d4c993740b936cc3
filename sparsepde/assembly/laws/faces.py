"""The fluxes through a face, as formulas of the nodes round it. Node 0 lies below the face, and node 1 above."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ...text.formulas.calculus import derivative
from ...text.formulas.jets import Jet
from ...text.formulas.tree import ONE, ZERO, Node, call, number, total
from ..general.places import Place
from .board import shared
from .limiters import TINY, Limiter, minmod, weno5
from .placing import Placing, Spot

_HALF = number(0.5)
_SPARE_SPEED = number(1.2)  # A part of a flux whose own speed nearly vanishes looks rough to WENO's weights.
_SHOCK_SCALE = number(15)  # A shock counts as strong where the flow slows by about a third of the waves' speed.
_ABRUPTNESS = number(4)  # So that weak shocks, which shed no ripples, stay sharp.
_BETWEEN = (0.25, 0.5, 0.75)  # Shares of a jump, at which a flux that may not be convex is looked at too.


class Fluxes(NamedTuple):
    """For each stored quantity, what leaves the node below and what enters that above. They differ only by terms
    that are not conservative."""

    leaving: list[Node]
    entering: list[Node]

    def unless(self, test: Node, other: "Fluxes") -> "Fluxes":
        """With the other fluxes where the test holds."""
        pairs = (zip(mine, theirs, strict=True) for mine, theirs in zip(self, other, strict=True))
        return Fluxes(*([call("where", test, theirs, mine) for mine, theirs in pair] for pair in pairs))


class Face:
    """One across axis ``d``."""

    def __init__(self, placing: Placing, d: int) -> None:
        self.law = law = placing.law
        self.placing = placing
        self.at = placing.at
        self.d = d
        self.stride = placing.board.strides[d]
        self.is_conservative = all(factor == ZERO for row in law.factors[d] for factor in row)
        self.curvature = ZERO  # Of a single flux, with respect to what is stored.
        if law.count == 1:
            self.curvature = derivative(law.jacobians[d][0][0], law.primitives[0])

    @property
    def may_inflect(self) -> bool:
        return self.law.varies(self.curvature)

    def node(self, k: int) -> Spot:
        return self.placing.node(k * self.stride)

    def fluxes(self, limiter: Limiter | None) -> Fluxes:
        """With no limiter, those of first order.

        Round an inflection of the flux, any limiter sharper than minmod can keep a jump that breaks the entropy
        condition (Kurganov, Petrova and Popov).
        """
        if limiter is weno5:
            fluxes = self._split()
        else:
            fluxes = self._upwind(self._reconstructed(limiter, 0, 1), self._reconstructed(limiter, 1, -1))
        if limiter in (None, minmod) or not self.may_inflect:
            return fluxes
        curvatures = [self.at(self.node(k), self.curvature) for k in range(-2, 4)]
        inflects = call("<", call("min", *curvatures) * call("max", *curvatures), ZERO)
        return fluxes.unless(inflects, self.fluxes(minmod))

    def speeds(self, spot: Spot) -> tuple[Node, Node]:
        """Those of the waves that run furthest down the axis and up it, and 0 if none runs that way."""
        lowest, highest = self.placing.speeds(spot, self.d)
        return call("min", lowest, ZERO), call("max", highest, ZERO)

    def fastest(self, spots: Sequence[Spot]) -> Node:
        bounds = [self.speeds(spot) for spot in spots]
        return shared(call("max", *(high for _, high in bounds), -call("min", ZERO, *(low for low, _ in bounds))))

    def between(self, first: Spot, second: Spot, shares: Sequence[float] = _BETWEEN) -> list[Spot]:
        """Where the speeds may be more extreme than at either end. The data are those of the first."""
        if not self.may_inflect:
            return []
        return [first.towards(second, number(share)) for share in shares]

    def _reconstructed(self, limiter: Limiter | None, k: int, towards: int) -> Spot:
        """The primitives on the face, as node ``k`` sees them."""
        values = self.node(k).primitives
        if limiter is not None:
            stencils = zip(self.node(k - 1).primitives, values, self.node(k + 1).primitives, strict=True)
            values = [
                shared(own + number(towards) * self._half_slope(limiter, shared(own - below), shared(above - own)))
                for below, own, above in stencils
            ]
        return Spot(values, Place(self.d))

    def _half_slope(self, limiter: Limiter, behind: Node, ahead: Node) -> Node:
        own = shared(limiter(behind, ahead))
        cautious = shared(minmod(behind, ahead))
        if limiter is minmod or self._sharpness == ONE:
            return own
        return shared(cautious + self._sharpness * shared(own - cautious))

    @cached_property
    def _sharpness(self) -> Node:
        """How far the slopes may go beyond minmod's, from 0 in a strong shock to 1 on smooth data. A sharper
        shock would shed ripples into the other families of waves."""
        if self.law.count == 1:
            return self._sharpness_of_one_unknown()
        strengths = []
        for centre, spread in self.law.families[self.d]:
            if not self.law.varies(spread):
                continue
            if self.law.varies(centre):
                closing = call("max", self._across(centre), ZERO)
            else:
                closing = self._across(call("sqrt", spread))
            room = call("max", self._on_the_face(0, spread) + self._on_the_face(1, spread), TINY)
            strengths.append(shared(_SHOCK_SCALE * call("^", closing, number(2)) / room))
        return shared(ONE / total(ONE, *(call("^", strength, _ABRUPTNESS) for strength in strengths)))

    def _sharpness_of_one_unknown(self) -> Node:
        """Beside a jump in the flux's data, a steep slope could keep a fan from opening at its sonic point."""
        [[speed]] = self.law.jacobians[self.d]
        (flux,) = self.law.fluxes[self.d]
        form = self.law.form
        fields = {Jet.named(word).field for word in flux.names}
        if not self.law.varies(speed) or fields.isdisjoint((form.axes[self.d], *form.arrays)):
            return ONE
        behind = call("min", self._on_the_face(-1, speed), self._on_the_face(0, speed))
        ahead = call("max", self._on_the_face(1, speed), self._on_the_face(2, speed))
        return call("or", call(">=", behind, ZERO), call("<=", ahead, ZERO))

    def _across(self, tree: Node) -> Node:
        """By how much it falls over the stencil."""
        return shared(self._on_the_face(-2, tree) - self._on_the_face(3, tree))

    def _on_the_face(self, k: int, tree: Node) -> Node:
        return self.at(Spot(self.node(k).primitives, Place(self.d)), tree)

    def _upwind(self, below: Spot, above: Spot) -> Fluxes:
        if self.law.count == 1 and self.is_conservative:
            flux = self._godunov(below, above)
            return Fluxes([flux], [flux])
        return self._hll(below, above)

    def _godunov(self, below: Spot, above: Spot) -> Node:
        """The least flux between two values that rise along the axis, and the largest between two that fall."""
        (flux,) = self.law.fluxes[self.d]
        [[speed]] = self.law.jacobians[self.d]
        if not self.law.varies(speed):
            return call("where", call(">", self.at(below, speed), ZERO), self.at(below, flux), self.at(above, flux))

        first = self.at(below, speed)
        second = self.at(above, speed)
        share = call("where", call("<", first * second, ZERO), first / (first - second), ZERO)
        sonic = below.towards(above, share)
        values = [self.at(spot, flux) for spot in (below, above, sonic, *self.between(below, above))]
        rises = call("<", *below.primitives, *above.primitives)
        return call("where", rises, call("min", *values), call("max", *values))

    def _hll(self, below: Spot, above: Spot) -> Fluxes:
        """One mean state fills the fan between the slowest wave and the fastest."""
        ends = [below, above]
        if not self.is_conservative:  # Those terms have the data of the nodes, whose speeds must lie in the fan.
            ends = [self.node(k)._replace(primitives=end.primitives) for k, end in enumerate(ends)]
        lows, highs = zip(*map(self.speeds, [*ends, *self.between(ends[0], ends[1])]), strict=True)
        low = shared(call("min", *lows))
        high = shared(call("max", *highs))
        share = shared((high + TINY) / (high - low + TINY + TINY))  # A half, where no wave moves.
        damping = shared(share * low)

        fluxes = []
        for flux, stored in zip(self.law.fluxes[self.d], self.law.stored, strict=True):
            mean = self.at(above, flux) + share * shared(self.at(below, flux) - self.at(above, flux))
            jump = shared(self.at(above, stored) - self.at(below, stored))
            fluxes.append(shared(mean + damping * jump))
        for k in self.law.passengers(self.d):  # The fan would smear them even where the flow stands still.
            mass = fluxes[self.law.density or 0]
            fluxes[k] = mass * call("where", call(">", mass, ZERO), below.primitives[k], above.primitives[k])
        return self._with_factors(fluxes, above.towards(below, share).primitives)

    def _split(self) -> Fluxes:
        """Each flux is split into parts that run up the axis and down it, and each is reconstructed from upstream."""
        nodes = [self.node(k) for k in range(-2, 4)]
        speed = self.fastest(nodes)
        if self.law.steepens:
            speed = shared(_SPARE_SPEED * speed)
        fluxes = []
        for flux, stored in zip(self.law.fluxes[self.d], self.law.stored, strict=True):
            up = [shared(self.at(node, flux) + speed * self.at(node, stored)) for node in nodes]
            down = [shared(self.at(node, flux) - speed * self.at(node, stored)) for node in nodes]
            fluxes.append(_from_both_sides(up, down))
        lines = zip(*(node.primitives for node in nodes), strict=True)
        return self._with_factors(fluxes, [_from_both_sides(line, line) for line in lines])

    def _with_factors(self, fluxes: list[Node], crossing: Sequence[Node]) -> Fluxes:
        """Each node takes what is not conservative on its way to the face, whose primitives are ``crossing``."""
        sides = []
        for node in (self.node(0), self.node(1)):
            halfway = node.towards(Spot(crossing), _HALF)
            ways = [shared(there - here) for there, here in zip(crossing, node.primitives, strict=True)]
            side = []
            for flux, factors in zip(fluxes, self.law.factors[self.d], strict=True):
                gains = [self.at(halfway, factor) * way for factor, way in zip(factors, ways, strict=True)]
                side.append(total(shared(flux), *gains))
            sides.append(side)
        return Fluxes(*sides)


def _from_both_sides(up: Sequence[Node], down: Sequence[Node]) -> Node:
    """The mean of two WENO values on the face in the middle of six nodes."""
    return shared(_HALF * (_weno(up[:5]) + _weno(down[:0:-1])))


def _weno(values: Sequence[Node]) -> Node:
    differences = [shared(later - earlier) for earlier, later in itertools.pairwise(values)]
    return values[2] + weno5(*differences)
