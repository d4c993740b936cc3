"""Finding the level on which good conductors are lost.

A conductor with no coarse node of its own is tied to its neighbours by the interpolation. Relaxation cannot shift it
as a whole either, so each such conductor leaves the cycle an eigenvalue near the reciprocal of the contrast.
"""

import numpy as np

from ..._support.arrays import Array, cut
from ...operators.stencil import Stencil
from .coarsening import coarse_nodes
from .relaxation import Relaxation
from .transfer import Transfer, lines_shape

SWEEPS = 3  # Enough to carry the pull of the coarse nodes to all those that are well joined to one.
UNMOVED = 0.9  # A node is lost if it keeps this share of its error.
_SHARE_OF_MOST_LOST = 0.2  # A level fails if it loses at least this share of the nodes that the worst level loses.
_STIFFENED = 30  # A coarse diagonal over the fine one. It is at most 1 with ideal interpolation, and mostly below 5.
_TOLERATED_SHARE = 1e-3  # Of the coarse nodes, that may be stiffened.


def lost_nodes(relaxation: Relaxation, transfer: Transfer) -> int:
    """How many nodes keep their error while the coarse nodes are held at zero: Brandt's compatible relaxation."""
    error = np.ones(transfer.fine_box)
    lines = error.reshape(lines_shape(error.shape))
    no_load = np.zeros(lines.shape)
    for _ in range(SWEEPS):
        error[coarse_nodes(transfer.coarsened)] = 0
        relaxation.backwards(no_load, lines)
    return int(np.count_nonzero(error > UNMOVED))


def first_to_fail(lost: list[int]) -> int:
    """The depth of that level, from the nodes that each loses. It is 0 if none loses any."""
    return next(depth for depth, count in enumerate(lost) if count >= _SHARE_OF_MOST_LOST * max(lost))


def ties_conductors(fine: Stencil, coarse: Stencil, coarsened: tuple[bool, ...]) -> bool:
    """Whether the interpolation ties conductors to coarse nodes outside them, which become far stiffer by that.

    Where whole lines lie between the coarse ones, `lost_nodes` sees such conductors only on the next level.
    """
    before = cut(fine.diagonals[fine.centre], coarse_nodes(coarsened))
    return share_stiffened(before, coarse) > _TOLERATED_SHARE


def share_stiffened(before: Array, coarse: Stencil) -> float:
    """Of the coarse nodes, whose diagonal was ``before`` on the finer level."""
    return float(np.mean(coarse.diagonals[coarse.centre] > _STIFFENED * before))
