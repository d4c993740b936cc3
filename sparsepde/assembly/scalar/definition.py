"""The matrix of a linear scalar problem, as Kronecker formulas over 1D blocks.

This is the definition. Stage matrices are built from it, and the stencils of `snapshot` are tested against it.
"""

import math
from functools import cached_property

import scipy.sparse as sp

from ..._support.arrays import Array, cut
from ...mesh.axis import cross_section, per_coordinate
from ...operators.base import canonical
from ...operators.formulas import Faces, cell_sites, diagonal_of, mixed_matrix
from .closures import closure_of
from .diffusion import sampled_diffusion, with_interfaces
from .sides import Side
from .tensor import drifts_on_sides
from .unknowns import Unknowns


class Definition:
    """``-L`` at time ``t``, term by term."""

    def __init__(self, unknowns: Unknowns, advection: str, t: float) -> None:
        self.unknowns = unknowns
        self.terms = unknowns.terms
        self.advection = advection
        self.t = t

    @cached_property
    def total(self) -> sp.csr_array:
        return canonical(sum(self.by_axis, self.mixed))

    @cached_property
    def by_axis(self) -> list[sp.csr_array]:
        """One matrix for each axis, which couples only along it. They share the reaction equally."""
        ndim = len(self.unknowns.axes)
        share = self._reaction() / ndim
        return [self._without_holes(self._along(d) + share) for d in range(ndim)]

    def _reaction(self) -> sp.csr_array:
        rate = self.terms.reaction.sample(self.unknowns.sites, self.t)
        return self._diagonal(-rate * self.unknowns.volumes)

    def _along(self, d: int) -> sp.csr_array:
        """The diffusion and the advection along one axis, with the fluxes through its two sides."""
        faces = Faces(self.unknowns.axes, d)
        k = sampled_diffusion(self.terms.diffusion[d], faces.sites, self.t, None)
        k = per_coordinate(self.unknowns.axes, d, with_interfaces(k, self.terms, faces.sites, self.t))
        A = faces.diffusion(k)

        velocity = self.terms.velocity[d]
        if self.terms.conservative:
            A += faces.conservative_advection(velocity.sample(faces.sites, self.t), k, self.advection)
        elif not velocity.is_zero:
            A += faces.advection(velocity.sample(self.unknowns.sites, self.t), k, self.advection)

        for side in self.unknowns.open_sides:
            if side.axis == d:
                A += self._through(side, faces)
        return A

    @cached_property
    def mixed(self) -> sp.csr_array:
        """The terms of a tensor's off-diagonal entries."""
        axes = self.unknowns.axes
        A = sp.csr_array((math.prod(self.unknowns.box),) * 2)
        for (d, e), k in self.terms.cross.items():
            if d < e:
                A += mixed_matrix(axes, d, e, k.sample(cell_sites(axes, d, e), self.t))
        for drift in drifts_on_sides(self.unknowns, self.t, None):
            velocity = drift.velocity / axes[drift.across].weight
            A += Faces(axes, drift.along).advection(velocity)
        return self._without_holes(A)

    def _through(self, side: Side, faces: Faces) -> sp.csr_array:
        axes = self.unknowns.axes
        closure = closure_of(self.unknowns, side, self.advection, self.t)
        area = axes[side.axis].end_area(side.end) * cross_section(axes, side.axis)
        A = self._diagonal(self.unknowns.on_edge(side, area * closure.loss))
        if closure.carried is not None:
            axis = axes[side.axis]
            velocity = side.sign * axis.end_area(side.end) * closure.carried / cut(axis.weight, side.edge)
            A -= faces.advection(self.unknowns.on_edge(side, velocity))
        return A

    def _diagonal(self, values: Array) -> sp.csr_array:
        return diagonal_of(values, self.unknowns.box)

    def _without_holes(self, A: sp.csr_array) -> sp.csr_array:
        if self.unknowns.active is None:
            return A
        kept = self.unknowns.active.ravel()
        return A[kept][:, kept]
