"""Values and slopes near the edge, from a quadratic that is fitted to the nearest points at which they are known."""

import itertools
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from .lattice import Lattice

_POINTS = {2: 14, 3: 32}  # By dimension: over twice the coefficients.
_NEAR = 0.5  # In cells. Nearer points weigh about the same, and further ones as a power of their distance.
_FALL_OFF = 4
# Beside the nearest point's weight, by the degree of a term. They hold a term at zero that the points leave open.
_PENALTIES = np.array([0, 1e-9, 1e-5])
_ACROSS_A_GAP = 1.2  # In cells. The node of a cut cell lies less far outside.
_AT_A_TIME = 10_000  # Fits, to bound the memory.


class Known(NamedTuple):
    """``u + lean . grad(u)`` is known at each of the ``points``, which are columns."""

    points: Array
    leans: Array


class Edge(Protocol):
    """Points of it, with the outward normals there."""

    @property
    def points(self) -> Array: ...

    @property
    def normals(self) -> Array: ...


def fitted(lattice: Lattice, known: Known, edge: Edge, targets: Array, slopes: bool = False) -> list[sp.csr_array]:
    """From what is known to the values at the targets, and if asked for, to the slopes there along each axis."""
    count = targets.shape[1]
    wanted = 1 + lattice.ndim * slopes
    shape = (count, known.points.shape[1])
    if 0 in shape:
        return [sp.csr_array(shape)] * wanted

    distances, sources = lattice.nearest(known.points, targets, _POINTS[lattice.ndim])
    scales = lattice.spacings(lattice.owners(targets))
    distances[_lie_across_a_gap(lattice, edge, targets, known.points[:, sources])] = np.inf
    weights = np.empty((wanted, *sources.shape), known.leans.dtype)
    for start in range(0, count, _AT_A_TIME):
        some = slice(start, start + _AT_A_TIME)
        scale = scales[:, some, None]
        ways = lattice.ways(targets[:, some, None], known.points[:, sources[some]]) / scale
        terms = _terms(ways, known.leans[:, sources[some]] / scale)
        weights[:, some] = _coefficients(terms, distances[some], lattice.ndim)[:wanted]
    weights[1:] /= scales[: wanted - 1, :, None]

    starts = np.arange(count + 1) * sources.shape[1]
    return [sp.csr_array((each.ravel(), sources.flatten(), starts.copy()), shape=shape) for each in weights]


def _lie_across_a_gap(lattice: Lattice, edge: Edge, targets: Array, sources: Array) -> Array:
    """By target and source: whether that lies well beyond the nearest facet, and so in another part."""
    if not edge.points.size:
        return np.zeros(sources.shape[1:], bool)
    nearest = lattice.nearest(edge.points, targets)[1]
    normals = edge.normals[:, nearest]
    spacings = np.linalg.norm(lattice.spacings(lattice.owners(targets))[..., None] * normals, axis=0)
    is_across = (lattice.ways(edge.points[:, nearest], sources) * normals).sum(axis=0) > _ACROSS_A_GAP * spacings
    return is_across & ~is_across[:, :1]


def at_points(points: Array) -> Known:
    """Plain values."""
    return Known(points, np.zeros_like(points))


def _terms(ways: Array, leans: Array) -> Array:
    """By target, point and term: what each term of the polynomial adds to what is known there."""
    terms = [np.ones(ways.shape[1:]), *(ways + leans)]
    for d, e in itertools.combinations_with_replacement(range(len(ways)), 2):
        terms.append(ways[d] * ways[e] + ways[d] * leans[e] + leans[d] * ways[e])
    return np.stack(terms, axis=-1)


def _coefficients(terms: Array, distances: Array, ndim: int) -> Array:
    """By term, target and point, from weighted least squares."""
    closeness = (_NEAR**2 + distances[:, :1] ** 2) / (_NEAR**2 + distances**2)
    weighted = terms.conj().transpose(0, 2, 1) * closeness[:, None, :] ** (_FALL_OFF / 2)
    degrees = np.searchsorted([0, ndim], np.arange(terms.shape[-1]))
    normal_matrix = weighted @ terms + np.diag(_PENALTIES[degrees])
    return (np.linalg.inv(normal_matrix) @ weighted).transpose(1, 0, 2)
