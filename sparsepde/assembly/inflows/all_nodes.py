"""The cells of all the nodes of a scalar problem, as if no value were given and nothing crossed the sides."""

import copy
from dataclasses import replace

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from ...mesh.axis import Axis
from ...mesh.sites import Sites
from ...problem.coefficients import Coefficient
from ...problem.terms import Terms
from ..scalar.sides import Side
from ..scalar.unknowns import Unknowns


class AllNodes(Unknowns):
    """The assembly makes the same rows for these as for the ``solved`` unknowns, and those that it had left out."""

    def __init__(self, solved: Unknowns) -> None:
        self.solved = solved
        super().__init__(_extended_terms(solved), solved.grid)
        self.fixed_sides = []
        self.open_sides = []
        self.has_holes = False

    def _side(self, axis: int, end: int) -> Side:
        return next(side for side in self.solved.sides if (side.axis, side.end) == (axis, end))

    def _whole_axis(self, d: int) -> Axis:
        axis = self.solved.whole_axes[d]
        return replace(axis, start=0, stop=axis.n + (not axis.periodic))

    def with_open_side(self, side: Side) -> "AllNodes":
        opened = copy.copy(self)
        opened.open_sides = [side]
        return opened

    def in_regions(self) -> Array:
        return np.broadcast_to(~self._regions.at(self.sites).unmatched(), self.box)


class _Extended(Coefficient):
    """A solve never samples it where the value is given, so it may be undefined there, as ``sin(x) / x`` is.

    A side's nodes then take the values of their neighbours.
    """

    def __init__(self, coefficient: Coefficient, solved: Unknowns) -> None:
        self.field = coefficient.field
        self.function = coefficient.function
        self.names = coefficient.names
        self.values = coefficient.values
        self._coefficient = coefficient
        self._solved = solved

    def sample(
        self,
        sites: Sites,
        t: float = 0.0,
        u: Array | None = None,
        *,
        harmonic: bool = False,
        where: Array | None = None,
    ) -> Array:
        try:
            return self._coefficient.sample(sites, t, u, harmonic=harmonic, where=where)
        except ProblemError:
            inner = self._moved_inside(sites)
        if self._coefficient is self._solved.terms.source:  # It is not sampled in the regions either.
            where = ~self._solved.fixed_mask(inner)
        return self._coefficient.sample(inner, t, u, harmonic=harmonic, where=where)

    def _moved_inside(self, sites: Sites) -> Sites:
        index = list(sites.index)
        for d, axis in enumerate(self._solved.axes):
            if d not in sites.midpoints:
                index[d] = index[d].clip(axis.start, axis.stop - 1)
        return replace(sites, index=tuple(index))


def _extended_terms(solved: Unknowns) -> Terms:
    def extended(coefficient: Coefficient) -> Coefficient:
        return _Extended(coefficient, solved)

    terms = copy.copy(solved.terms)
    for name in ("source", "reaction", "capacity", "damping"):
        setattr(terms, name, extended(getattr(terms, name)))
    terms.velocity = list(map(extended, terms.velocity))
    if not terms.nonlinear_diffusion:
        terms.diffusion = list(map(extended, terms.diffusion))
    return terms
