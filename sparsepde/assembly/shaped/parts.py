"""The separate parts of a body. In a steady problem each needs something that fixes its level."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..._support.arrays import Array
from ...errors import ProblemError
from ...mesh.axis import below_and_above
from .carving import Carving


def require_anchored(carving: Carving, is_anchored: Array, unknown: str) -> None:
    """A body in one part may float, and then has its ``mean``."""
    is_loose = carving.is_live & ~is_anchored
    if (is_loose <= carving.is_whole).all() and is_anchored.any() and len(carving.facets):
        return  # Each part has a cut cell.
    parts = _parts(carving)
    floats = carving.is_live & ~np.isin(parts, parts[is_anchored & carving.is_live])
    if floats.any() and np.ptp(parts[carving.is_live]):
        point = carving.lattice.points(np.flatnonzero(floats)[:1])[:, 0]
        raise ProblemError(
            f"The body is in several parts, and nothing fixes the level of {unknown} in the one at "
            f"{carving.lattice.describe(point)}. Give its edge a value or a Robin condition, or solve each part alone."
        )


def _parts(carving: Carving) -> Array:
    """A number for each node, which it shares with all that open faces lead to."""
    lattice = carving.lattice
    below = []
    above = []
    for d, openings in enumerate(carving.cut.openings):
        below.append(np.flatnonzero(below_and_above(openings, d)[1]))
        above.append(lattice.neighbours(below[-1], d, 1))
    ends = (np.concatenate(below), np.concatenate(above))
    links = sp.csr_array((np.ones(len(ends[0])), ends), (lattice.size, lattice.size))
    return connected_components(links, directed=False)[1].reshape(lattice.shape)
