"""Modes in which the Jacobian of one part is nearly diagonal, and that diagonal.

An exponential scheme is right with any such guess, since it treats what is left over explicitly. The guess is exact
for constant coefficients, and for those of one axis at a time with any sides.
"""

import math

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...errors import NotApplicableError
from ...solvers.bases import Basis, chain_basis
from ...solvers.box_modes import BoxModes
from .system import Ode

_NUDGE = 1e-4  # Of a part's size. It is large, since rounding matters more here than curvature.
_EVEN = 1e-9  # Volumes that differ by a smaller share are the same.
_NEARLY_EVEN = 0.05  # Conductances that differ by a smaller share leave sines and cosines good enough.
_SLOW = 10  # A rate of so many e-folds in the whole run is not stiff.
_LONGEST_CHAIN = 1200  # Nodes. Beyond it, products with computed modes cost too much.


class PartModes:
    """Raises `NotApplicableError` with the reason, as a clause, if the part has none."""

    def __init__(self, ode: Ode, k: int) -> None:
        self.ode = ode
        self.k = k
        self.where = ode.slices[k]
        arrangement = ode.system.arrangement
        self.periodic = arrangement.periodic
        places = np.unravel_index(ode.nodes[k], arrangement.box)
        self.ranges = [range(along.min(), along.max() + 1) for along in places]
        self.shape = tuple(map(len, self.ranges))
        for nodes, n, is_periodic in zip(self.ranges, arrangement.box, self.periodic, strict=True):
            if max(nodes.start, n - nodes.stop) > (not is_periodic) or math.prod(self.shape) != len(ode.nodes[k]):
                raise NotApplicableError("values are fixed inside the box or on only a piece of a side")

        self._volumes = arrangement.volumes[ode.nodes[k]]
        self._own = {d: basis for d in range(len(self.shape)) if (basis := self._own_basis(d)) is not None}
        self.transforms = BoxModes(arrangement.box, self.periodic, self.ranges, ode.dtype.kind == "c", self._own)
        self.size = math.prod(map(len, self.transforms.angles))
        self._tiles = self._tiling()

    def analyse(self, values: Array) -> Array:
        return self.transforms.analyse(self._spare(values.reshape(self.shape))).ravel()

    def synthesise(self, modes: Array) -> Array:
        return self.transforms.synthesise(modes.reshape([*map(len, self.transforms.angles)]).copy()).ravel()

    def _spare(self, field: Array) -> Array:
        if self.transforms.bases:  # They overwrite it.
            return field.copy()
        return field

    def diagonal(self, t: float, y: Array, rates: Array) -> tuple[Array, complex]:
        """What the differences add to each mode's rate of growth, and the mean rate of the other terms."""
        stencil = self._mean_response(t, y, rates)
        local = stencil.sum()
        for angles, is_periodic in zip(self.transforms.angles, self.periodic, strict=True):
            offsets = np.arange(len(stencil)) - len(stencil) // 2
            waves = np.exp(-1j * np.outer(offsets, angles))
            if not is_periodic:
                waves = waves.real
            stencil = np.tensordot(stencil, waves, (0, 0))
        diagonal = stencil - local
        if self._own:  # On uneven nodes the sum of a response is no rate.
            return (diagonal - sum(basis.eigenvalues for basis in self._own.values())).ravel(), 0
        return diagonal.ravel(), local

    def _mean_response(self, t: float, y: Array, rates: Array) -> Array:
        """To a nudge in the middle of each tile."""
        region = tuple(slice(start, start + count * width) for start, count, width in self._tiles)
        middles = tuple(slice(width // 2, None, width) for _, _, width in self._tiles)
        nudge = _NUDGE * (np.abs(y[self.where]).max() or 1)
        moved = y.copy()
        moved[self.where].reshape(self.shape)[region][middles] += nudge
        response = (self.ode.rates(t, moved) - rates)[self.where].reshape(self.shape)[region]
        for d, (_, count, width) in enumerate(self._tiles):
            response = response.reshape(*response.shape[:d], count, width, *response.shape[d + 1 :]).mean(axis=d)
        return response / nudge

    def _tiling(self) -> list[tuple[int, int, int]]:
        """For each axis: the start, the number and the width of tiles that hold a stencil and keep off the sides."""
        middle = [n // 2 for n in self.shape]
        entry = self.where.start + np.ravel_multi_index(middle, self.shape)
        seed = sp.csr_array(([1.0], ([entry], [0])), shape=(self.ode.size, 1))
        reached, _ = self.ode.reached_by(seed)[self.where].nonzero()
        tiles = []
        for places, n, is_periodic in zip(
            np.unravel_index(reached, self.shape), self.shape, self.periodic, strict=True
        ):
            reach = int(np.abs(places - n // 2).max())
            width = min(2 * reach + 1, n)
            margin = min(reach, (n - width) // 2) * (not is_periodic)
            tiles.append((margin, (n - 2 * margin) // width, width))
        return tiles

    def _own_basis(self, d: int) -> Basis | None:
        """That of the line through the middle, where sines and cosines do not serve."""
        through = tuple(slice(None) if e == d else n // 2 for e, n in enumerate(self.shape))
        line = np.arange(len(self._volumes)).reshape(self.shape)[through]
        volumes = self._volumes[line]
        n = self.ode.system.arrangement.box[d]
        is_fixed = np.array([self.ranges[d].start > 0, self.ranges[d].stop < n])
        cells = volumes.copy()
        if not self.periodic[d]:
            cells[[0, -1]] *= 2 - is_fixed
        is_even = np.ptp(cells) <= _EVEN * cells.max()

        chain = None if self.periodic[d] else self._chain(line)
        if chain is None and not is_even:
            raise NotApplicableError("the nodes are uneven, and no plain diffusion gives them modes")
        if chain is None:
            return None
        conductances, leaks = chain
        unusual = np.abs(leaks - is_fixed * conductances[[0, -1]]) / volumes[[0, -1]]
        is_usual = unusual.max() * self.ode.system.span.length < _SLOW
        if is_even and is_usual and np.ptp(conductances) <= _NEARLY_EVEN * conductances.max():
            return None
        return chain_basis(volumes, conductances, leaks, d, len(self.shape))

    def _chain(self, line: Array) -> tuple[Array, Array] | None:
        """The conductances between neighbours on a line and out of its two ends, if its linear terms are like that."""
        matrix = self.ode.own_matrix(self.k)
        if not 3 < len(line) <= _LONGEST_CHAIN or matrix.dtype.kind == "c":
            return None
        block = matrix[line][:, line]
        volumes = self._volumes[line]
        conductances = (volumes[:-1] * block.diagonal(1) + volumes[1:] * block.diagonal(-1)) / 2
        if block.diagonal(2).any() or not (conductances > 0).all():
            return None
        gains = (self._volumes @ matrix)[line] / volumes
        leaks = gains[[1, -2]] - gains[[0, -1]]
        is_fast = leaks * self.ode.system.span.length >= _SLOW
        return conductances, np.where(is_fast, leaks * volumes[[0, -1]], 0)
