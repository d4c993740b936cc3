"""What the fluxes and the sinks do to a node, as formulas of the board's rows."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import along
from ...mesh.axis import Axis
from ...problem.laws.law import is_a_root
from ...problem.laws.variables import stored_name
from ...text.formulas.calculus import derivative
from ...text.formulas.tree import ONE, ZERO, Node, call, name, number, total
from .board import cell, shared
from .faces import Face
from .placing import Placing
from .rest import local_and_rest

STEP = name("step")
SLACK = name("slack")  # How far rounding may put the square of a speed below zero.

_STEPS_PER_E_FOLD = 8  # Euler's, of a source. Steps of third order then follow it to about 1e-3.
_TRACE = 1e-4  # Of a quantity's size.
_JUMP_SHARES = tuple(np.arange(1, 8) / 8)  # At which the speeds within a jump are looked at.


def leaving_row(face: Face, k: int) -> str:
    return f"flux {face.d} {k}"


def entering_row(face: Face, k: int) -> str:
    if face.is_conservative:
        return leaving_row(face, k)
    return f"entering {face.d} {k}"


def rest_row(k: int) -> str:
    return f"rest {k}"


def stiffness_row(k: int) -> str:
    return f"stiffness {k}"


class Balances:
    """``rests`` are the terms that are not worked out here, but read from their rows.

    ``sizes`` are typical of the stored quantities.
    """

    def __init__(self, placing: Placing, faces: list[Face], sizes: Sequence[float]) -> None:
        self.law = law = placing.law
        self.placing = placing
        self.faces = faces
        self.sizes = sizes
        self.here = placing.node()
        sinks, self.rests = zip(*(local_and_rest(law, k) for k in range(law.count)), strict=True)
        self.sinks = [law.in_primitives(sink) for sink in sinks]
        self._decays = law.per_storage([law.slopes(sink) for sink in self.sinks])
        self._walls = [self._walls_across(face.d) for face in faces]

    def primitives(self) -> dict[str, Node]:
        stored = [cell(stored_name(k)) for k in range(self.law.count)]
        return dict(zip(self.law.primitives, self.placing.holding(self.here, stored).primitives, strict=True))

    def rate(self, k: int) -> Node:
        terms = [-self._over_the_cell(self.sinks[k])]
        if self.rests[k] != ZERO:
            terms.append(-cell(rest_row(k)))
        for face, (below, above, _) in zip(self.faces, self._walls, strict=True):
            if not self.law.flows(face.d, k):
                continue
            entering = cell(entering_row(face, k), -face.stride)
            leaving = cell(leaving_row(face, k))
            if below == above:
                terms.append(below * shared(entering - leaving))
            else:  # A gradient is a divergence, less what the widening of the cell adds to that.
                gradient = self._here(self.law.in_primitives(self.law.balances[k].gradient))
                terms += [below * shared(entering - gradient), -above * shared(leaving - gradient)]
        return shared(total(*terms))

    def euler(self, k: int) -> Node:
        """Friction has no bound where the depth vanishes. In one step it can at most bring the flow to rest."""
        rate = self.rate(k)
        if k in self.law.momenta:
            rate /= call("max", ONE, STEP * self._decay(self._decays[k][k]))
        return cell(stored_name(k)) + STEP * rate

    def wave_pace(self) -> Node:
        """The inverse of the longest Euler step that the waves allow: with a limited slope, half a cell."""
        terms = []
        for face, (_, _, crossing) in zip(self.faces, self._walls, strict=True):
            spots = [self.here, *face.between(self.here, face.node(1), _JUMP_SHARES)]
            terms.append(number(2) * crossing * face.fastest(spots))
        return shared(total(*terms))

    def pace(self) -> Node:
        """The same with the sources and the diffusion. It is infinite at a node whose values have no meaning."""
        law = self.law
        terms = [self.wave_pace(), number(_STEPS_PER_E_FOLD) * self._source_rate()]
        for k in range(law.count):
            if not self.rests[k].names.isdisjoint(law.form.unknowns):
                storage = law.in_primitives(derivative(law.balances[k].stored, law.form.unknowns[k]))
                terms.append(cell(stiffness_row(k)) * call("abs", self._here(ONE / storage)))
        pace = total(*terms)
        for test in self.soundness().values():
            pace = call("where", test, pace, number(np.inf))
        return pace

    def soundness(self) -> dict[str, Node]:
        """Tests, by the complaint where they fail."""
        law = self.law
        unknowns = law.form.unknowns
        fluxes = [self._here(flux) for along_an_axis in law.fluxes for flux in along_an_axis]
        size = total(*(call("abs", value) for value in [*(cell(stored_name(k)) for k in range(law.count)), *fluxes]))
        tests = {"the values or their fluxes are NaN or infinite": call("<", size, number(np.inf))}
        amounts = {stored_name(k): cell(stored_name(k)) for k in range(law.count)}
        for k in law.positives:
            unclipped = self.placing.at(self.here, law.recipe[k], amounts)
            tests[f"{unknowns[k]} is negative"] = call(">=", unclipped, number(-self.placing.dry))
        spreads = [self._here(spread) for families in law.families for _, spread in families if spread != ZERO]
        if spreads:
            complaint = "the waves have no real speed, as with a negative depth or pressure,"
            tests[complaint] = call(">=", call("min", ZERO, *spreads), -SLACK)
        return tests

    def _here(self, tree: Node) -> Node:
        return self.placing.at(self.here, tree)

    def _over_the_cell(self, tree: Node) -> Node:
        return self.placing.at(self.here._replace(has_means=True), tree)

    def _source_rate(self) -> Node:
        """About the largest eigenvalue of the sinks' Jacobian, but for friction."""
        count = self.law.count
        pairs = [(i, j) for i in range(count) for j in range(count) if i != j or i not in self.law.momenta]
        squares = [self._decay((self._decays[i][j] * self._decays[j][i]).rewritten(self._off_zero)) for i, j in pairs]
        return call("sqrt", total(*(call("abs", square) for square in squares)))

    def _decay(self, slope: Node) -> Node:
        """It counts as 0 where it is undefined, as that of ``sqrt(p^2 + q^2)`` is at rest."""
        value = self._over_the_cell(slope)
        if not self.law.varies(slope):
            return value
        return call("where", call("<", call("abs", value), number(np.inf)), value, ZERO)

    def _off_zero(self, node: Node) -> Node:
        """A sink such as ``sqrt(u)`` is ever steeper towards zero, where too little is left to matter."""
        if not is_a_root(node) or node.args[0].value not in self.law.primitives:
            return node
        base, *exponent = node.args
        trace = _TRACE * self.sizes[self.law.primitives.index(base.value)]
        return call(node.op, call("max", base, number(trace)), *exponent)

    def _walls_across(self, d: int) -> tuple[Node, Node, Node]:
        """The area of a cell's lower face and of its upper one, over its volume, and the inverse of its length."""
        places = self.placing.places
        board = self.placing.board
        line = places.lines[d]
        axis = Axis(places.grid, d, 0, line.size, line.periodic, line.power)
        areas = np.broadcast_to(axis.area.ravel(), line.size + 1).copy()
        if not line.periodic:
            areas[[0, -1]] = axis.end_area(0), axis.end_area(1)
        below = areas[:-1] / line.volumes
        above = areas[1:] / line.volumes
        crossing = np.maximum(below, above)
        if not line.periodic:  # A half cell has its node at one end, so its slope counts only once.
            crossing[[0, -1]] /= 2

        def as_a_tree(role: str, values: np.ndarray) -> Node:
            if (values == values[0]).all():
                return number(values[0])
            board.fill(f"{role} {d}", along(values, d, len(board.shape)))
            return cell(f"{role} {d}")

        upper = as_a_tree("above", above)
        if np.array_equal(below, above):
            return upper, upper, as_a_tree("crossing", crossing)
        return as_a_tree("below", below), upper, as_a_tree("crossing", crossing)
