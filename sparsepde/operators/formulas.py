"""Operators with variable coefficients, as products of Kronecker-lifted 1D blocks and diagonal matrices.

They are terms of ``-L``, with each row multiplied by its node's volume and no flux through the sides. `fluxes` and
`mixed` give the same terms as stencils, and are tested against these.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Array, along
from ..mesh.axis import Axis, cross_section, node_sites, volumes
from ..mesh.sites import Sites
from . import blocks
from .fluxes import lower_node_share
from .kronecker import kron, lift


def diagonal_of(values: Array, shape: Sequence[int]) -> sp.csr_array:
    """The diagonal matrix of a compact array on a box of that shape."""
    entries = np.broadcast_to(values, shape).flatten()
    starts = np.arange(entries.size + 1)
    return sp.csr_array((entries, starts[:-1].copy(), starts), shape=(entries.size, entries.size))


def cell_sites(axes: Sequence[Axis], *across: int) -> Sites:
    """The middles of all intervals along the axes ``across``, and the unknown nodes along the others."""
    sites = node_sites(axes)
    for d in across:
        sites = sites.at_midpoints(d, np.arange(axes[d].n))
    return sites


class Faces:
    """The faces across axis ``d``. ``lower`` and ``upper`` take a vector to the nodes on either side of each."""

    def __init__(self, axes: Sequence[Axis], d: int) -> None:
        self.axis = axis = axes[d]
        self.box = [each.rows for each in axes]
        self.sites = cell_sites(axes, d)
        self.difference = lift(blocks.difference(axis), d, self.box)
        self.length = along(blocks.lengths(axis), d, len(axes))
        self.area = along(blocks.areas(axis), d, len(axes)) * cross_section(axes, d)
        self.node_area = axis.weight / axis.width * cross_section(axes, d)

    @cached_property
    def lower(self) -> sp.csr_array:
        return lift(blocks.lower_node(self.axis), self.axis.index, self.box)

    @cached_property
    def upper(self) -> sp.csr_array:
        return lift(blocks.upper_node(self.axis), self.axis.index, self.box)

    def diag(self, values: Array) -> sp.csr_array:
        """Of values on the faces."""
        return diagonal_of(values, self.sites.shape)

    def diffusion(self, k: Array) -> sp.csr_array:
        """``-(k u')'``, with ``k`` on the faces."""
        D = self.difference
        return D.T.tocsr() @ self.diag(k * self.area / self.length) @ D

    def conservative_advection(self, velocity: Array, k: Array, stencil: str) -> sp.csr_array:
        """``(velocity u)'``, with the velocity on the faces."""
        share = lower_node_share(stencil, velocity, k, self.length)
        carried = self.diag(share) @ self.lower + self.diag(1 - share) @ self.upper
        return -self.difference.T @ self.diag(velocity * self.area) @ carried

    def advection(self, velocity: Array, k: Array | None = None, stencil: str = "central") -> sp.csr_array:
        """``velocity u'``, with the velocity on the nodes: a blend of the differences below and above each."""
        at_nodes = np.broadcast_to(velocity, self.box).ravel()

        def share_for(node: sp.csr_array) -> Array:
            on_faces = (node @ at_nodes).reshape(self.sites.shape)
            return lower_node_share(stencil, on_faces, np.ones(1) if k is None else k, self.length)

        from_below = self.upper.T @ self.diag(share_for(self.upper))
        from_above = self.lower.T @ self.diag(1 - share_for(self.lower))
        return diagonal_of(velocity * self.node_area, self.box) @ (from_below + from_above) @ self.difference


def mixed_matrix(axes: Sequence[Axis], d: int, e: int, k: Array) -> sp.csr_array:
    """``-(k u_d)_e - (k u_e)_d``, with ``k`` at the centres of the cells in that plane."""

    def difference_in_cells(along_axis: int, averaged_over: int) -> sp.csr_array:
        factors = [sp.eye_array(axis.rows) for axis in axes]
        factors[along_axis] = blocks.difference(axes[along_axis])
        factors[averaged_over] = blocks.mean(axes[averaged_over])
        return kron(factors)

    area_d, area_e = (along(blocks.areas(axes[axis]), axis, len(axes)) for axis in (d, e))
    K = diagonal_of(k * area_d * area_e * volumes(axes, d, e), cell_sites(axes, d, e).shape)
    half = difference_in_cells(d, e).T @ K @ difference_in_cells(e, d)
    return half + half.T
