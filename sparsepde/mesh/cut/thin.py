"""Parts of a body, and gaps in it, that are too thin for a grid."""

import numpy as np

from ..._support.arrays import Array
from ...errors import warn
from .cells import CutCells

_THINNEST = 0.99  # In cells. A thinner part may hold no node, and a thinner gap may leave a face open.
_SHARP_CORNER = 4  # In cells: the tip of a wedge of 15 degrees is thin for this far, and does no harm.


def warn_of_thin_parts(cut: CutCells, probes: Array, is_in_the_body: Array) -> None:
    """The ``probes`` are any points of the box, which may show what the cells have missed."""
    lattice = cut.lattice
    is_thin = _are_thin(cut)
    suspects = np.hstack([cut.facets.points[:, is_thin], probes[:, _are_missed(cut, probes, is_in_the_body)]])
    if not suspects.size:
        return
    worst = 0
    if not is_thin.all():
        distances, _ = lattice.nearest(cut.facets.points[:, ~is_thin], suspects)
        worst = int(distances.argmax())
        if distances.max() < _SHARP_CORNER:
            return
    warn(
        f"The body has a part or a gap near {lattice.describe(suspects[:, worst])} that is too thin for this grid, "
        "so the result may be far off there. Refine the grid, or grade it toward that place.",
    )


def _are_thin(cut: CutCells) -> Array:
    """The facets within a cell of which the edge comes again, before or behind them."""
    facets = cut.facets
    low, high = np.array(list(cut.lattice.grid.domain.values())).T[..., None]
    is_thin = np.zeros(len(facets), bool)
    for distance in _THINNEST * np.array([-1, -0.5, 0.5, 1]):
        points = facets.points + distance * cut.spacings * facets.normals
        is_in_the_box = ((low < points) & (points < high)).all(axis=0)
        is_thin |= is_in_the_box & (cut.holds(list(points)) == (distance > 0))
    return is_thin


def _are_missed(cut: CutCells, probes: Array, is_in_the_body: Array) -> Array:
    has_facets = np.zeros(cut.lattice.size, bool)
    has_facets[cut.facets.owners] = True
    owners = cut.lattice.owners(probes)
    return ~has_facets[owners] & (cut.is_live.flat[owners] != is_in_the_body)
