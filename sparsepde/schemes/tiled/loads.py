"""The source and the data of the sides, in the forms in which several steps can take them at once."""

import math
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array, cut
from ..._support.threaded import fill
from ...assembly.scalar.system import ScalarSystem
from ...text.formulas.formula import Formula
from ...text.formulas.jets import TIME
from ...text.formulas.tree import product
from .operands import AMPLITUDE, Operands, real
from .pull import Pull, has_plain_blocks

_TRIAL_TIMES = 1025  # Among which an amplitude is at its largest.


class Loads:
    """``term`` is a field, or a field times an amplitude in time. If it ``is_refilled`` for each step, no two steps can
    go together. The sides poke single nodes."""

    def __init__(self, system: ScalarSystem, pull: Pull, operands: Operands) -> None:
        self.system = system
        self.pull = pull
        self._has_blocks = has_plain_blocks(system)
        self._amplitude: Formula | None = None
        self.is_refilled = system.varies.rhs
        t = system.span.start
        if self._has_blocks:
            self.is_refilled = system.varies.source
        if self.is_refilled and self._has_blocks and (shape := self._shape_of_the_source()) is not None:
            self.is_refilled = False
            self.term = AMPLITUDE * operands.of(shape)
        elif self.is_refilled:
            number = operands.kept(np.broadcast_to(self._field(t), system.unknowns.box))
            self._array = operands.arrays[number]
            self.term = operands.entry(number)
        else:
            self.term = operands.of(self._field(t))

        self.has_pokes = self._has_blocks and (
            system.varies.boundary or any(values.any() for _, values in self._inlets(t))
        )
        if self.has_pokes:
            self._list_pokes()

    def amplitudes(self, times: Sequence[float]) -> Array:
        """This also brings the field up to date."""
        if self.is_refilled:
            (t,) = times
            fill(self._array, self._field(t))
        if self._amplitude is None:
            return np.ones(len(times))
        return np.array(self._amplitude(t=np.array(times)), float)

    def pokes(self, times: Sequence[float]) -> Array:
        """For each unit of mass. There is a row for each time, or one for all."""
        if self.system.varies.boundary:
            return np.array([self._pokes_at(t) for t in times])
        return self._first_pokes

    def at_pokes(self, values: Array) -> Array:
        """Of a compact array."""
        if not self.has_pokes:
            return np.ones(())
        return np.broadcast_to(values, self.system.unknowns.box).flat[self._poked]

    def _field(self, t: float) -> Array:
        if self._has_blocks:
            return self.system.data.source(t)
        return self.system.unknowns.blank.to_box(self.system.load(t))

    def _shape_of_the_source(self) -> Array | None:
        """If its formula is a function of the time times one of the place."""
        source = self.system.terms.source.function
        if not isinstance(source, Formula):
            return None
        factors = [factor for factor in source.node.operands("*") if TIME in factor.names]
        if any(factor.names != {TIME} for factor in factors):
            return None
        amplitude = Formula(product(*factors))
        times = np.linspace(*self.system.span, _TRIAL_TIMES)
        with np.errstate(all="ignore"):
            values = amplitude(t=times)
        loudest = np.argmax(np.abs(values))
        if np.iscomplexobj(values) or not 0 < abs(values[loudest]) < math.inf:
            return None
        self._amplitude = amplitude
        return self._field(float(times[loudest])) / values[loudest]

    def _inlets(self, t: float) -> list[tuple[tuple[slice, ...], Array]]:
        return self.system.differences.inlets(self.system.snapshot(t), t)

    def _list_pokes(self) -> None:
        box = self.system.unknowns.box
        t = self.system.span.start
        nodes = []
        self._scales = []
        for rows, _ in self._inlets(t):
            index = np.ix_(*(np.arange(size)[part] for size, part in zip(box, rows, strict=True)))
            nodes.append(np.ravel_multi_index(index, box))
            scale = cut(self.pull.per_mass, rows) * cut(self.pull.load_scale, rows)
            self._scales.append(np.broadcast_to(scale, nodes[-1].shape))
        flat = np.concatenate(nodes, axis=None)
        self._order = np.argsort(flat, kind="stable")
        self._poked = flat[self._order]
        lines, self.poke_places = np.divmod(self._poked, box[-1])
        self.poke_starts = np.searchsorted(lines, np.arange(math.prod(box[:-1]) + 1))
        self._first_pokes = self._pokes_at(t)[None]

    def _pokes_at(self, t: float) -> Array:
        parts = [scale * values for scale, (_, values) in zip(self._scales, self._inlets(t), strict=True)]
        return real(np.concatenate(parts, axis=None))[self._order]
