"""What each node is to one unknown, and how those that are no unknowns get their values.

A facet is *held* if its condition gives the value, or nearly so. A node that lies near to one is no unknown.
Through the other facets, the *loose* ones, the condition gives the flux.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...mesh.cut.fits import Known, fitted
from ...mesh.cut.lattice import widened
from .carving import Carving

_LONGEST_HELD = 2  # In cells. With a longer b/a, the flux of a Robin condition is well defined from any node.
_FITTED_FROM = 2  # Layers of nodes.


def are_held(carving: Carving, lengths: Array) -> Array:
    """Of facets with the conditions ``u + length * u_n = level``. The length is infinite where there is no such."""
    return (np.abs(lengths) < _LONGEST_HELD * carving.cut.spacings) & (lengths.real >= 0)


class Roles:
    """The ``is_kept`` nodes are unknowns. A side of the box or a fixed region gives the value of those ``is_given``.

    All else is *fitted* to what is known: the values at the nodes ``sources``, and then the levels of the held facets
    ``anchors``. The nodes that own a facet which ``is_lost`` are removed.
    """

    def __init__(self, carving: Carving, is_held: Array, lengths: Array, is_given: Array, is_lost: Array) -> None:
        self.carving = carving
        self.lattice = carving.lattice
        self.is_held = is_held
        self.lengths = np.where(is_held, lengths, 0)
        self.is_given = is_given
        self.is_lost = is_lost
        self.is_removed = carving.owning(is_lost) & ~is_given
        self.is_kept = carving.is_live & ~self.is_removed & ~is_given

    @cached_property
    def is_known(self) -> Array:
        return self.is_kept | (self.is_given & self.carving.is_live)

    @cached_property
    def ghosts(self) -> Array:
        """The other nodes whose values are needed: those of the body, and their neighbours."""
        is_used = self.carving.is_inside[self.lattice.index] | self.carving.is_live
        return np.flatnonzero(widened(is_used, 1, self.lattice.periodic) & ~self.is_known)

    @cached_property
    def is_far(self) -> Array:
        """The rest."""
        is_far = ~self.is_known
        is_far.flat[self.ghosts] = False
        return is_far

    @cached_property
    def sources(self) -> Array:
        is_at_the_edge = ~(self.is_known & self.carving.is_whole)
        return np.flatnonzero(self.is_known & widened(is_at_the_edge, _FITTED_FROM, self.lattice.periodic))

    @cached_property
    def anchors(self) -> Array:
        """The largest held facet of each cell."""
        facets = self.carving.facets
        held = np.flatnonzero(self.is_held)
        held = held[np.argsort(-facets.areas[held], kind="stable")]
        return held[np.unique(facets.owners[held], return_index=True)[1]]

    def fits(self, targets: Array, slopes: bool = False) -> list[sp.csr_array]:
        """From what is known to the values at some points and, if asked for, to the slopes there."""
        facets = self.carving.facets[self.anchors]
        points = self.lattice.points(self.sources)
        leans = [np.zeros_like(points), self.lengths[self.anchors] * facets.normals]
        known = Known(np.hstack([points, facets.points]), np.hstack(leans))
        return fitted(self.lattice, known, self.carving.facets, targets, slopes)

    @cached_property
    def to_ghosts(self) -> sp.csr_array:
        (values,) = self.fits(self.lattice.points(self.ghosts))
        return values
