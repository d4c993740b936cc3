"""The fluxes through a side, as their means over its nodes' parts of it. So a patch lets in what its area does."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ...mesh.sites import Sites
from ...problem.coefficient_trees import tree_of
from ...problem.means.datum import Datum
from ...problem.means.deltas import DELTA, refuse_deltas
from ...problem.relations import Relation
from ...problem.terms import Terms
from ...text.formulas.formula import as_coefficient
from ...text.formulas.tree import ONE, Node, call


class SideMeans:
    """The pieces that give no value, joined into one formula. Where a value is given, the next such piece holds."""

    def __init__(self, terms: Terms, axis: int, relations: Sequence[Relation]) -> None:
        self.pieces = [relation for relation in relations if not relation.b.is_zero]
        self._conductance = ONE
        k = terms.diffusion[axis]
        kinds = {piece.is_flux for piece in self.pieces}
        given = [each for piece in self.pieces for each in (*piece.coefficients, piece.where) if each is not None]
        if len(kinds) > 1:
            given.append(k)
        formulas = [tree_of(each) for each in given if each.function is not None]
        is_joinable = all(piece.b.is_number for piece in self.pieces)
        is_joinable &= not any(each.is_array or "u" in each.names for each in given)
        self.applies = is_joinable and any(DELTA in tree.ops or tree.names & set(terms.axes) for tree in formulas)
        if not self.applies:
            for tree in formulas:
                refuse_deltas(tree, f"{self.pieces[0].g.field}, with arrays or a varying b,")
            return
        if len(kinds) > 1:
            self._conductance = tree_of(k)

        def joined(parts: list[Node]) -> Datum:
            *earlier, tree = parts
            for piece, part in reversed(list(zip(self.pieces, earlier, strict=False))):
                tree = call("where", ONE if piece.where is None else tree_of(piece.where), part, tree)
            return Datum(self.pieces[0].g.field, as_coefficient(tree), terms.variables, terms.body)

        self._ratio = joined([tree_of(piece.a) / tree_of(piece.b) for piece in self.pieces])
        self._data = {as_flux: joined([self._data_of(piece, as_flux) for piece in self.pieces]) for as_flux in kinds}

    def _data_of(self, piece: Relation, as_flux: bool) -> Node:
        """As a flux, or as a slope."""
        data = tree_of(piece.g) / tree_of(piece.b)
        if piece.is_flux == as_flux:
            return data
        if as_flux:
            return data * self._conductance
        return data / self._conductance

    def ratio(self, sites: Sites, t: float, is_free: Array) -> Array:
        return self._ratio.sample(sites, t, where=is_free)

    def data(self, sites: Sites, t: float, is_free: Array, is_flux: Array) -> Array:
        parts = [datum.sample(sites, t, where=is_free & (is_flux == as_flux)) for as_flux, datum in self._data.items()]
        return np.asarray(sum(parts))
