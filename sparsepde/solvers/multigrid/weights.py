"""How a fine node is interpolated from its neighbours that are nearer to coarse nodes."""

import itertools

import numpy as np

from ..._support.arrays import Array, cut
from ...operators.stencil import Offset, Stencil, opposite, step
from .coarsening import stride


class NeighbourWeights:
    """Dendy's weights: they follow from the node's own equation, with the error taken as constant along the axes
    on which the node is level with coarse ones. That keeps the flux continuous where the coefficient jumps.

    That assumption fails at the tips and corners of a good conductor, and ties it to its surroundings. With
    ``rough``, positive couplings are ignored, and a node on an edge or a face of a coarse cell is shared among its
    neighbours there by the conductance of all short paths to each.
    """

    def __init__(self, A: Stencil, coarsened: tuple[bool, ...], rough: bool) -> None:
        self.A = A
        self.coarsened = coarsened
        self.rough = rough
        self.diagonals = dict(A.diagonals)
        self._resistances: dict[Offset, Array] = {}
        if not rough:
            return
        for offset, values in A.diagonals.items():
            if offset == A.centre:
                continue
            if values.max() > 0:  # Positive couplings move to the diagonal.
                self.diagonals[A.centre] = self.diagonals[A.centre] + np.maximum(values, 0)
                self.diagonals[offset] = np.minimum(values, 0)
            self._resistances[offset] = self._padded_resistance(self.diagonals[offset])

    def _padded_resistance(self, couplings: Array) -> Array:
        """With a layer of nodes around the box. Relative and in single precision: only rough ratios are needed."""
        A = self.A
        padded = np.full([n + 2 for n in A.box], np.inf, np.float32)
        inner = padded[(slice(1, -1),) * A.ndim]
        unit = A.diagonals[A.centre].flat[0]
        with np.errstate(divide="ignore", over="ignore"):
            np.divide(unit, couplings, out=inner, casting="same_kind")
        np.abs(inner, out=inner)
        for d in np.flatnonzero(A.periodic):
            layers = padded.swapaxes(0, d)
            layers[0] = layers[-2]
            layers[-1] = layers[1]
        return padded

    def of(self, odd: tuple[bool, ...]) -> dict[Offset, Array]:
        """By offset, for the nodes that lie between coarse ones along the ``odd`` axes."""
        couplings = self._collapsed(odd)
        own = couplings.pop(self.A.centre)
        pull = -sum(couplings.values())
        own = np.maximum(own, pull)  # So that the weights add up to at most 1.
        scale = np.divide(-1, own, out=np.zeros(own.shape), where=own > 0)
        if self.rough and not all(odd):
            return self._shared_by_conductance(odd, list(couplings), total=-pull * scale)
        return {offset: values * scale for offset, values in couplings.items()}

    def _collapsed(self, odd: tuple[bool, ...]) -> dict[Offset, Array]:
        """The stencil of those nodes, summed along the other axes."""
        nodes = tuple(slice(int(odd[d]), None, stride(self.coarsened[d])) for d in range(self.A.ndim))
        collapsed: dict[Offset, Array] = {}
        for offset, values in self.diagonals.items():
            along = tuple(o if is_odd else 0 for o, is_odd in zip(offset, odd, strict=True))
            if along in collapsed:
                collapsed[along] = collapsed[along] + cut(values, nodes)
            else:
                collapsed[along] = cut(values, nodes)
        return collapsed

    def _shared_by_conductance(self, odd: tuple[bool, ...], sides: list[Offset], total: Array) -> dict[Offset, Array]:
        """``total``, divided among the neighbours at ``sides``."""
        with np.errstate(all="ignore"):
            conductances = [self._conductance(odd, side).astype(float) for side in sides]
            together = sum(conductances)
            shares = [np.nan_to_num(conductance / together, nan=1 / len(sides)) for conductance in conductances]
        return {side: total * share for side, share in zip(sides, shares, strict=True)}

    def _conductance(self, odd: tuple[bool, ...], side: Offset) -> Array:
        """To the coarse node at ``side``: the stencil's paths in parallel, and the links of each in series."""
        paths = [path for path in _short_paths(side, odd) if self._has_links(path)]
        return np.asarray(sum(1 / self._path_resistance(odd, path) for path in paths))

    def _has_links(self, path: list[Offset]) -> bool:
        return all(link in self._resistances for link in path)

    def _path_resistance(self, odd: tuple[bool, ...], path: list[Offset]) -> Array:
        position = self.A.centre
        links = []
        for link in path:
            links.append(self._resistances[link][self._padded_nodes(odd, position)])
            position = tuple(np.add(position, link))
        first, *others = links
        return sum(others, first)

    def _padded_nodes(self, odd: tuple[bool, ...], offset: Offset) -> tuple[slice, ...]:
        """In a padded array, the nodes at ``offset`` from those that are odd along the ``odd`` axes."""
        index = []
        for d, n in enumerate(self.A.box):
            origin = 1 + offset[d]
            index.append(slice(origin + int(odd[d]), origin + n, stride(self.coarsened[d])))
        return tuple(index)


def _short_paths(side: Offset, odd: tuple[bool, ...]) -> list[list[Offset]]:
    """The ways to the neighbour at ``side``, link by link: straight, and by each detour along the even axes."""
    paths = [[side]]
    sideways = [(0,) if is_odd else (-1, 0, 1) for is_odd in odd]
    for out in itertools.product(*sideways):
        if not any(out):
            continue
        back = opposite(out)
        slanting_out = tuple(np.add(side, out))
        slanting_back = tuple(np.add(side, back))
        paths.append([slanting_out, back])
        paths.append([out, slanting_back])
        paths.append([out, side, back])
    return paths
