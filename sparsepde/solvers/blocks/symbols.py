"""The nearest system with constant coefficients: a small matrix for each mode, which couples the unknowns."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ...errors import NotApplicableError
from ...operators.coupled import CoupledOperator
from ..regularity import SINGULAR
from .parts import Part, inner_entries

_SAMPLED_ROWS = 2000  # Of each unknown, for its mean stencil.
_SIDE_LAYERS = 8  # Nodes. Nearer to a side, the rows of a high order have stencils of their own.
_LARGEST_CONDITION = 0.01 / SINGULAR  # Of a mode's matrix. Beyond it, LU is to say whether the whole is singular.


def inverse_symbols(A: CoupledOperator, family: Sequence[Part], angles: Sequence[Array]) -> Array:
    """By unknown, by equation and by mode. ``angles`` are the modes' phases from one node to the next.

    The rows are taken over their volumes. Along an axis with sides, only the even part of a stencil counts.
    """
    member_of = np.full(A.size, -1)
    for j, part in enumerate(family):
        member_of[part.without_the_held_node().entries] = j
    symbols = []
    sizes = []
    for part in family:
        stencils = _mean_stencils(A, part, member_of, len(family))
        symbols.append(_symbols(stencils, angles, A.arrangement.periodic))
        sizes.append(np.abs(stencils).reshape(len(family), -1).sum(axis=1))
    matrices = np.array(symbols).reshape(len(family), len(family), -1)
    if not any(phases[0] for phases in angles):
        matrices[..., 0] = _on_constants(A, family, np.array(sizes))
    return _inverted(matrices, np.array(sizes)).reshape(len(family), len(family), *map(len, angles))


def _mean_stencils(A: CoupledOperator, part: Part, member_of: Array, members: int) -> Array:
    """Of the equation of ``part``, by unknown and by offset."""
    arrangement = A.arrangement
    rows = _inner_sample(A, part)
    entries = A.tocsr()[rows].tocoo()
    counts = member_of[entries.col] >= 0
    row_of = rows[entries.row[counts]]
    columns = entries.col[counts]
    offsets = arrangement.offsets(row_of, columns)
    reach = [int(np.abs(each).max(initial=0)) for each in offsets]
    stencils = np.zeros((members, *(2 * r + 1 for r in reach)), A.dtype)
    places = (member_of[columns], *(each + r for each, r in zip(offsets, reach, strict=True)))
    np.add.at(stencils, places, entries.data[counts])
    return stencils / arrangement.volumes[arrangement.nodes[rows]].sum()


def _inner_sample(A: CoupledOperator, part: Part) -> Array:
    rows = inner_entries(A.arrangement, part, _SIDE_LAYERS)
    if len(rows) <= _SAMPLED_ROWS:
        return rows
    return np.random.default_rng(0).choice(rows, _SAMPLED_ROWS)


def _symbols(stencils: Array, angles: Sequence[Array], periodic: Sequence[bool]) -> Array:
    for phases, is_periodic in zip(angles, periodic, strict=True):
        reach = stencils.shape[1] // 2
        waves = np.exp(1j * np.outer(np.arange(-reach, reach + 1), phases))
        if not is_periodic:
            waves = waves.real
        stencils = np.tensordot(stencils, waves, (1, 0))
    return stencils


def _on_constants(A: CoupledOperator, family: Sequence[Part], sizes: Array) -> Array:
    """From all the rows, since a Robin side or a small sink may be all that holds this mode."""
    volumes = A.arrangement.volumes[A.arrangement.nodes]
    matrix = np.zeros(sizes.shape, A.dtype)
    for j, unknown in enumerate(family):
        if unknown.held is not None:  # Its constant is taken out afterwards, so any value serves.
            matrix[j, j] = sizes[j, j]
            continue
        constant = np.zeros(A.size)
        constant[unknown.entries] = 1
        response = A @ constant
        matrix[:, j] = [response[part.entries].sum() / volumes[part.entries].sum() for part in family]
    return matrix


def _inverted(matrices: Array, sizes: Array) -> Array:
    """By Gauss-Jordan elimination on all the modes at once. Each equation has the pivot of its own unknown."""
    with np.errstate(all="ignore"):
        for k, pivot_row in enumerate(matrices):
            pivot = pivot_row[k].copy()
            pivot_row[k] = 1
            pivot_row /= pivot
            for i, row in enumerate(matrices):
                if i != k:
                    factor = row[k].copy()
                    row[k] = 0
                    row -= factor * pivot_row
        condition = np.einsum("ijm,ji->m", np.abs(matrices), sizes).max()
    if not condition < _LARGEST_CONDITION:
        raise NotApplicableError(
            'fourier cannot invert these equations: with their mean coefficients they are singular. Use "direct".'
        )
    return matrices
