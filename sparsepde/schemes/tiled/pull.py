"""The right side of a linear scalar system as a formula that reads few arrays.

The matrix has an array for each diagonal as soon as anything varies. Its blocks, one for each axis, have only what
varies in them: with a constant diffusion that is a line's worth, and the capacity is then the one array of the grid.
"""

from collections import defaultdict

import numpy as np

from ..._support.arrays import Array, compact, cut, layer
from ...assembly.scalar.system import ScalarSystem
from ...native.lines import Formulas
from ...operators.stencil import Offset, Stencil, step
from ...text.formulas.tree import ONE, ZERO, Node, total
from .operands import Operands


def has_plain_blocks(system: ScalarSystem) -> bool:
    """Whether the matrix is the sum of its blocks and a reaction, on a whole box."""
    return type(system) is ScalarSystem and not system.unknowns.has_holes and not system.terms.cross


class Pull:
    """``residual / mass`` is ``per_mass * (weights . u + differences + load)``.

    ``weights`` are by offset, each a sum of compact arrays. ``load_scale`` takes a row of the system's load there.
    """

    def __init__(self, system: ScalarSystem, operands: Operands) -> None:
        self.operands = operands
        self.weights: dict[Offset, list[Array]] = defaultdict(list)
        self.differences = ZERO
        self.centre = (0,) * system.grid.ndim
        t = system.span.start
        if has_plain_blocks(system):
            inertia = system.data.capacity(t)
            self.load_scale = 1 / system.unknowns.volumes
            snapshot = system.snapshot(t)
            self.weights[self.centre].append(snapshot.reaction)
            for axis, block in zip(system.unknowns.axes, system.differences.blocks(snapshot), strict=True):
                self._add_block(block, axis.index, -1 / axis.weight)
        else:
            stencil = system.stencil(t)
            inertia = system.data.mass(t)
            if stencil.active is not None:
                inertia = np.where(stencil.active, inertia, np.inf)
            self.load_scale = np.ones((1,) * stencil.ndim)
            for offset, values in stencil.diagonals.items():
                self.weights[offset].append(-compact(values))
        self.reach = tuple(max(1, *map(abs, distances)) for distances in zip(*self.weights, strict=True))
        self._per_mass = operands.kept(inertia, np.reciprocal)
        self.per_mass = operands.arrays[self._per_mass]

    def times(self, factor: float, own: float, load: Node, operands: Operands) -> Formulas:
        """``own * u + factor * residual / mass``. What is the same at all nodes is multiplied out beforehand."""
        outside = ZERO
        per_mass = ONE
        if self.per_mass.size == 1:
            factor *= self.per_mass.item()
        else:
            per_mass = operands.entry(self._per_mass)
            outside = operands.of(own) * operands.neighbour(self.centre)
            own = 0
        rest = operands.of(factor) * (self.differences + load)
        scaled_parts: dict[int, Node] = {}  # The two formulas share the arrays.

        def weight_at(offset: Offset, parts: list[Array]) -> Node:
            constant = own * (offset == self.centre) + factor * sum(part.item() for part in parts if part.size == 1)
            varying = [part for part in parts if part.size > 1]
            for part in varying:
                if id(part) not in scaled_parts:
                    scaled_parts[id(part)] = operands.of(factor * part)
            return total(operands.of(constant), *(scaled_parts[id(part)] for part in varying))

        def formula(weights: dict[Offset, list[Array]]) -> Node:
            neighbours = defaultdict(list)  # Those that have the same weight are added up first.
            for offset, parts in weights.items():
                neighbours[weight_at(offset, parts)].append(operands.neighbour(offset))
            return outside + per_mass * total(*(weight * total(*alike) for weight, alike in neighbours.items()), rest)

        in_the_core = {offset: list(map(self._in_the_core, parts)) for offset, parts in self.weights.items()}
        return Formulas(formula(self.weights), formula(in_the_core))

    def _in_the_core(self, part: Array) -> Array:
        """One number, if only the sides make it vary."""
        core = compact(cut(part, tuple(slice(reach, -reach) for reach in self.reach)))
        if core.size == 1:
            return core
        return part

    def _add_block(self, block: Stencil, d: int, scale: Array) -> None:
        below, above = (step(d, distance, block.ndim) for distance in (-1, 1))
        lower = block.diagonals[below]
        upper = block.diagonals[above]
        if (
            lower.size == lower.shape[d]
            or lower.shape != upper.shape
            or len(block.diagonals) > 3
            or not _meet(lower, upper, d)
        ):
            for offset, values in block.diagonals.items():
                self.weights[offset].append(compact(scale * values))
            return

        # One array of the faces serves both neighbours, and the diagonal is what the two leave.
        operands = self.operands
        faces = operands.kept(np.concatenate([lower, upper[layer(d, slice(-1, None), block.ndim)]], axis=d))
        stride = operands.arrays[faces].strides[d] // lower.itemsize
        here = operands.neighbour(self.centre)
        flows = [
            operands.entry(faces, shift) * (operands.neighbour(to) - here)
            for shift, to in ((0, below), (stride, above))
        ]
        self.differences += operands.of(scale) * total(*flows)
        self.weights[self.centre].append(compact(scale * compact(block.diagonals[self.centre] + (lower + upper))))


def _meet(lower: Array, upper: Array, d: int) -> bool:
    """Whether each face has the same weight for its two nodes, as in diffusion."""
    later = layer(d, slice(1, None), lower.ndim)
    earlier = layer(d, slice(None, -1), lower.ndim)
    return lower.shape[d] > 1 and np.array_equal(lower[later], upper[earlier])
