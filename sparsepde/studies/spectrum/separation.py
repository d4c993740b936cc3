"""Modes that are products of one mode of each axis.

That is so if ``M`` is a Kronecker product and ``inv(M) A`` a Kronecker sum. The entries themselves are tested for it,
so it does not matter how the problem was written.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..._support.arrays import EPS, Array, along, cut, layer
from ...operators.lines import bands
from ...operators.stencil import Stencil
from ...solvers.superlu import sparse_lu
from .davidson import Definite, Eigenpairs, has_room, lowest_by_davidson

_ROUNDING = 16 * EPS  # The share by which assembly may leave an entry off.
_DENSE_LIMIT = 300  # Nodes of an axis, up to which all its modes are quicker to find than a few.
_SHIFT_MARGIN = 0.1  # Of the spread of an axis's wanted values. The shift lies so far below them.


class _Chain(NamedTuple):
    """The problem of one axis. ``links[i]`` joins node ``i`` to the next; the last is zero unless it is a ring."""

    main: Array
    links: Array
    masses: Array

    def matrix(self, shift: float) -> Stencil:
        main = self.main - shift * self.masses
        return Stencil([main.size], {(-1,): np.roll(self.links, 1), (0,): main, (1,): self.links}, [True])


def separated_eigenpairs(A: Stencil, mass: Array, count: int) -> Eigenpairs | None:
    """The lowest of a real symmetric ``A`` and a diagonal ``mass``, if they separate."""
    chains = _chains(A, mass)
    if chains is None:
        return None
    values_by_axis = []
    modes_by_axis = []
    for chain in chains:
        pairs = _chain_eigenpairs(chain, min(count, chain.main.size))
        if pairs is None:
            return None
        values, columns = pairs
        values_by_axis.append(values)
        modes_by_axis.append(columns.T)

    values, picks = _lowest_sums(values_by_axis, count)
    vectors = np.empty((count, A.size))
    for vector, pick in zip(vectors, picks, strict=True):
        factors = [modes[k] for modes, k in zip(modes_by_axis, pick, strict=True)]
        vector[:] = functools.reduce(np.multiply.outer, factors).ravel()
    return values, vectors.T


def _lowest_sums(values_by_axis: list[Array], count: int) -> tuple[Array, Array]:
    """The lowest sums of one value of each axis, and for each sum a row that says which."""
    sums = np.zeros(1)
    picks = np.empty((1, 0), int)
    for values in values_by_axis:
        table = np.add.outer(sums, values)
        lowest = np.argsort(table, axis=None, kind="stable")[:count]
        earlier, latest = np.unravel_index(lowest, table.shape)
        sums = table[earlier, latest]
        picks = np.column_stack([picks[earlier], latest])
    return sums, picks


def _chains(A: Stencil, mass: Array) -> list[_Chain] | None:
    """Read along the lines through one node, and then compared with all the others."""
    if A.ndim == 1 or A.active is not None or not mass.min() > 0:
        return None
    if any(np.abs(offset).sum() > 1 and values.any() for offset, values in A.diagonals.items()):
        return None
    rates = np.broadcast_to(A.diagonals[A.centre] / mass, A.box)
    smallest = np.argmin(np.abs(rates))  # Its rounding spoils no other entry.
    node = tuple(map(int, np.unravel_index(smallest, A.box)))
    unit = np.broadcast_to(mass, A.box)[node]

    def line(values: Array, d: int) -> Array:
        index: list[int | slice] = list(node)
        index[d] = slice(None)
        return np.broadcast_to(values, A.box)[tuple(index)]

    masses = [line(mass, d) / unit for d in range(A.ndim)]
    if not _agree(mass / unit, math.prod(along(masses[d], d, A.ndim) for d in range(A.ndim))):
        return None
    shares = [line(rates, d) - rates[node] * (1 - 1 / A.ndim) for d in range(A.ndim)]
    if not _agree(rates, sum(along(shares[d], d, A.ndim) for d in range(A.ndim))):
        return None

    chains = []
    for d in range(A.ndim):
        pulls = bands(A, d).upper / mass
        links = line(pulls, d) * masses[d]
        expected = along(line(pulls, d), d, A.ndim)
        if not A.periodic[d]:  # The last weights point out of the box.
            inner = layer(d, slice(0, A.box[d] - 1), A.ndim)
            pulls = cut(pulls, inner)
            expected = cut(expected, inner)
            links[-1] = 0
        if not _agree(pulls, expected):
            return None
        chains.append(_Chain(shares[d] * masses[d], links, masses[d]))
    return chains


def _agree(actual: Array, expected: Array | int) -> bool:
    return bool((np.abs(actual - expected) <= _ROUNDING * np.abs(actual)).all())


def _chain_eigenpairs(chain: _Chain, count: int) -> Eigenpairs | None:
    """Through the inverse, since on a graded axis the rounding of the largest values would swamp the lowest."""
    size = chain.main.size
    if size == 1:
        return (chain.main + 2 * chain.links) / chain.masses, np.ones((1, 1))
    if not chain.links[:-1].all():  # It falls apart, and its values may have any number of copies.
        return None
    shift = _below_the_spectrum(chain, count)
    B = chain.matrix(shift)
    if size > _DENSE_LIMIT and has_room(size, count):
        problem = Definite(B, shift, lambda v: chain.masses * v, chain.masses, sparse_lu(B.tocsr()))
        return lowest_by_davidson(problem, count)
    try:
        inverted, vectors = scipy.linalg.eigh(np.diag(chain.masses), B.tocsr().toarray())
    except np.linalg.LinAlgError:  # The values lie closer together than rounding, as with hardly any diffusion.
        return None
    return shift + 1 / inverted[::-1][:count], vectors[:, ::-1][:, :count]


def _below_the_spectrum(chain: _Chain, count: int) -> float:
    """From the chain less the energy of its closing link, whose values are lower, and interlace those of the ring."""
    main = chain.main.copy()
    main[0] -= abs(chain.links[-1])
    main[-1] -= abs(chain.links[-1])
    roots = np.sqrt(chain.masses)
    beside = chain.links[:-1] / (roots[:-1] * roots[1:])
    last = min(count + 1, beside.size)
    values = scipy.linalg.eigvalsh_tridiagonal(
        main / chain.masses, beside, select="i", select_range=(0, last), tol=np.finfo(float).tiny
    )
    return float(values[0] - _SHIFT_MARGIN * (values[-1] - values[0]))
