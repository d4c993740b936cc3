"""How a fine node is interpolated from its neighbours that are nearer to coarse nodes."""

import functools
import itertools

import numpy as np

from ..._support.arrays import Array, cut
from ...operators.packed import in_3d
from ...operators.stencil import Offset, Stencil, moved, opposite
from .coarsening import stride

_LONGEST_PATH = 3  # Links.
_NO_LINK = -1  # In the place of those that a shorter path lacks.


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
        if not rough:
            return
        self._links = tuple(offset for offset in A.diagonals if offset != A.centre)
        # With a layer of nodes around the box. Relative and in single precision: only rough ratios are needed.
        self._resistances = np.empty((len(self._links), *np.add(A.box, 2)), np.float32)
        for offset, padded in zip(self._links, self._resistances, strict=True):
            values = A.diagonals[offset]
            if values.max() > 0:  # Positive couplings move to the diagonal.
                self.diagonals[offset] = np.minimum(values, 0)
                self.diagonals[A.centre] = self.diagonals[A.centre] + (values - self.diagonals[offset])
            self._fill_resistances(padded, self.diagonals[offset])

    def _fill_resistances(self, padded: Array, couplings: Array) -> None:
        """Their signs mean nothing."""
        A = self.A
        unit = A.diagonals[A.centre].flat[0]
        with np.errstate(divide="ignore", over="ignore"):
            np.divide(unit, couplings, out=padded[(slice(1, -1),) * A.ndim], casting="same_kind")
        for d in range(A.ndim):
            layers = padded.swapaxes(0, d)
            if A.periodic[d]:
                layers[0] = layers[-2]
                layers[-1] = layers[1]
            else:
                layers[0] = layers[-1] = np.inf

    def of(self, odd: tuple[bool, ...]) -> dict[Offset, Array]:
        """By offset, for the nodes that lie between coarse ones along the ``odd`` axes."""
        couplings = self._collapsed(odd)
        own = couplings.pop(self.A.centre)
        pull = -sum(couplings.values())
        own = np.maximum(own, pull)  # So that the weights add up to at most 1.
        scale = np.divide(-1, own, out=np.zeros(own.shape), where=own > 0)
        if self.rough and couplings and not all(odd):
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
        conductances = [self._conductance(odd, side) for side in sides]
        together = np.zeros(conductances[0].shape)
        for conductance in conductances:
            together += conductance
        scale = np.divide(total, together, out=together)
        return {side: scale * conductance for side, conductance in zip(sides, conductances, strict=True)}

    def _conductance(self, odd: tuple[bool, ...], side: Offset) -> Array:
        """To the neighbour at ``side``: the stencil's paths in parallel, and the links of each in series."""
        from ...kernels.multigrid import conductances

        nodes = [len(range(int(o), n, stride(c))) for o, n, c in zip(odd, self.A.box, self.coarsened, strict=True)]
        resistances = self._resistances
        entry_strides = np.array(resistances.strides) // resistances.itemsize
        links = _path_links(side, odd, self._links)
        starts = links @ entry_strides + np.dot(np.add(odd, 1), entry_strides[1:])
        starts[links[..., 0] == _NO_LINK] = _NO_LINK
        steps = tuple(int(stride(c) * s) for c, s in zip(self.coarsened, entry_strides[1:], strict=True))
        result = np.empty(in_3d(tuple(nodes), 1), np.float32)
        conductances(resistances.reshape(-1), starts, np.array(in_3d(steps, 0)), result)
        return result.reshape(nodes)


@functools.cache
def _path_links(side: Offset, odd: tuple[bool, ...], links: tuple[Offset, ...]) -> Array:
    """For each path that the stencil has and each of its links: the link's number, and the offset of its start."""
    paths = [path for path in short_paths(side, odd) if set(path) <= set(links)]
    table = np.full((len(paths), _LONGEST_PATH, 1 + len(side)), _NO_LINK)
    for path, rows in zip(paths, table, strict=True):
        position = np.zeros(len(side), int)
        for link, row in zip(path, rows, strict=False):
            row[:] = links.index(link), *position
            position += link
    return table


def short_paths(side: Offset, odd: tuple[bool, ...]) -> list[list[Offset]]:
    """The ways to the neighbour at ``side``, link by link: straight, and by each detour along the even axes."""
    paths = [[side]]
    sideways = [(0,) if is_odd else (-1, 0, 1) for is_odd in odd]
    for out in itertools.product(*sideways):
        if not any(out):
            continue
        back = opposite(out)
        slanting_out = moved(side, out)
        slanting_back = moved(side, back)
        paths.append([slanting_out, back])
        paths.append([out, slanting_back])
        paths.append([out, side, back])
    return paths
