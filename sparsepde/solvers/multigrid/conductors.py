"""Finding the level on which good conductors are lost.

A conductor with no coarse node of its own is tied to its neighbours by the interpolation. Relaxation cannot shift it
as a whole either, so each such conductor leaves the cycle an eigenvalue near the reciprocal of the contrast.
"""

import numpy as np

from ..._support.arrays import cut
from ...operators.stencil import Stencil
from .coarsening import coarse_nodes
from .relaxation import Relaxation
from .transfer import Transfer, lines_shape

_SWEEPS = 3  # Enough to carry the pull of the coarse nodes to all those that are well joined to one.
_UNMOVED = 0.9  # A node is lost if it keeps this share of its error.
_STIFFENED = 30  # A coarse diagonal over the fine one. It is at most 1 with ideal interpolation, and mostly below 5.
_TOLERATED_SHARE = 1e-3  # Of the coarse nodes, that may be stiffened.


def lost_nodes(relaxation: Relaxation, transfer: Transfer) -> int:
    """How many nodes keep their error while the coarse nodes are held at zero: Brandt's compatible relaxation."""
    error = np.ones(transfer.fine_box)
    lines = error.reshape(lines_shape(error.shape))
    no_load = np.zeros(lines.shape)
    for _ in range(_SWEEPS):
        error[coarse_nodes(transfer.coarsened)] = 0
        relaxation.backwards(no_load, lines)
    return int(np.count_nonzero(error > _UNMOVED))


def ties_conductors(fine: Stencil, coarse: Stencil, coarsened: tuple[bool, ...]) -> bool:
    """Whether the interpolation ties conductors to coarse nodes outside them, which become far stiffer by that.

    Where whole lines lie between the coarse ones, `lost_nodes` sees such conductors only on the next level.
    """
    before = cut(fine.diagonals[fine.centre], coarse_nodes(coarsened))
    after = coarse.diagonals[coarse.centre]
    return bool(np.mean(after > _STIFFENED * before) > _TOLERATED_SHARE)
