"""The Jacobian of a nonlinear scalar system, by the chain rule through its own assembly.

The residual is ``load(w) - A(w) u``, with the coefficients taken at ``w = u``. No term is differentiated by hand. It
is enough to know where ``w`` is read:

- A row's weight of a neighbour along an axis reads ``w`` at the two nodes, and that of a diagonal neighbour reads its
  mean over their cell. The sum of a row's weights does not read it. So two assemblies give the slopes of all the
  weights: one with ``w`` nudged at the upper node of each face, and one with it nudged everywhere else.
- The source and the sides read ``w`` at the row's own node, so they add to the diagonal.
"""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from ..._support.arrays import Array, cut, scaled
from ...errors import ProblemError
from ...mesh.axis import cross_section
from ...operators.stencil import Offset, Stencil
from .data import Data
from .slopes import directions, nudges, slope
from .snapshot import Snapshot


def jacobian_at(data: Data, snapshot: Snapshot, t: float, field: Array) -> Stencil:
    """``snapshot`` has its coefficients taken at ``field``."""
    unknowns = snapshot.unknowns
    source_slope = slope(unknowns.terms.source, unknowns.sites, t, field, unknowns.active)
    J = snapshot.operator.plus_diagonal(-scaled(source_slope, unknowns.volumes))
    if not unknowns.terms.nonlinear_diffusion:
        return J

    structure = J.structure
    along = directions(field)
    for direction in along:
        change = _Nudged(snapshot, t, field, direction * nudges(field))
        J += change.through_weights().plus_diagonal(change.through_sides(data)).times(1 / len(along))
    if structure is not None:
        J.structure = replace(structure, complete=False)
    return J


class _Nudged:
    """The assembly before and after ``w`` takes a step: forwards, or backwards at the edge of what is defined."""

    def __init__(self, before: Snapshot, t: float, field: Array, step: Array) -> None:
        self.unknowns = unknowns = before.unknowns
        self.t = t
        self.before = before
        try:
            self.after, self.after_above = self._assemblies(field, step)
        except ProblemError:
            step = -step
            self.after, self.after_above = self._assemblies(field, step)
        self.u = unknowns.surroundings.from_nodes(field)
        self.steps = unknowns.surroundings.from_nodes(step)
        self.drift = self.after.drift + before.drift.times(-1)  # These weights belong to the sides.

    def _assemblies(self, field: Array, step: Array) -> tuple[Snapshot, Snapshot]:
        assembly = partial(Snapshot, self.unknowns, self.before.advection, self.t)
        return assembly(field + step, field), assembly(field, field + step)

    def through_weights(self) -> Stencil:
        """What the change of each weight does to its row, shared among the nodes that it reads."""
        A = self.before.operator
        own = A.neighbours(self.u, A.centre)
        diagonals: dict[Offset, Array] = {}
        for offset, weights in A.diagonals.items():
            if offset == A.centre:
                continue
            change = self.after.operator.diagonals[offset] - weights
            if offset in self.drift.diagonals:
                change = change - self.drift.diagonals[offset]
            changes = {_corners(offset): change}
            if np.count_nonzero(offset) == 1:
                lower, upper = _corners(offset)
                changes = {(lower,): change, (upper,): self.after_above.operator.diagonals[offset] - weights}
            for read, change in changes.items():
                first, *others = (A.neighbours(self.steps, corner) for corner in read)
                share = change * (A.neighbours(self.u, offset) - own) / sum(others, first)
                for corner in read:
                    diagonals[corner] = diagonals.get(corner, 0) + share
        return A.like(diagonals)

    def through_sides(self, data: Data) -> Array:
        """The diagonal that the change of the flux through the sides gives."""
        if not self.before.closures:
            return np.zeros((1,) * self.u.ndim)
        axes = self.unknowns.axes
        A = self.before.operator
        own = A.neighbours(self.u, A.centre)
        lost = self.drift.on_surroundings(self.u)
        for side, before in self.before.closures.items():
            after = self.after.closures[side]
            gain = (after.coupling - before.coupling) * data.on_side(side, self.t)
            loss = (after.loss - before.loss) * own[side.edge]
            area = axes[side.axis].end_area(side.end) * cut(cross_section(axes, side.axis), side.edge)
            lost = lost.astype(np.result_type(lost, gain, loss), copy=False)
            lost[side.edge] += area * (loss - gain)
        return lost / A.neighbours(self.steps, A.centre)


def _corners(offset: Offset) -> tuple[Offset, ...]:
    """Of the interval or the cell that reaches from a node to its neighbour at ``offset``."""
    return tuple(itertools.product(*(sorted({0, distance}) for distance in offset)))
