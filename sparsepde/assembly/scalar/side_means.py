"""The fluxes through a side, as their means over its nodes' parts of it. So a patch lets in what its area does."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array, compact
from ...mesh.sites import Sites
from ...problem.coefficient_trees import tree_of
from ...problem.means.datum import Datum
from ...problem.means.deltas import DELTA, refuse_deltas
from ...problem.relations import Relation
from ...problem.terms import Terms
from ...text.formulas.formula import as_coefficient
from ...text.formulas.tree import ONE, Node, call


class SideMeans:
    """The pieces that give no value, joined into one formula. Where a value is given, the next such piece holds.

    It is the flux that is averaged. A slope would not do, since it is large just where the diffusion is small.
    """

    def __init__(self, terms: Terms, axis: int, relations: Sequence[Relation]) -> None:
        self.terms = terms
        self.pieces = [relation for relation in relations if not relation.b.is_zero]
        self.diffusion = terms.diffusion[axis]
        self._in_fluxes = not (self.diffusion.is_array or "u" in self.diffusion.names)

        given = [each for piece in self.pieces for each in (*piece.coefficients, piece.where) if each is not None]
        formulas = [tree_of(each) for each in given if each.function is not None]
        is_joinable = all(piece.b.is_number for piece in self.pieces) and not any(each.is_array for each in given)
        is_joinable &= self._in_fluxes or len({piece.is_flux for piece in self.pieces}) == 1
        self.applies = is_joinable and any(DELTA in tree.ops or tree.names & set(terms.axes) for tree in formulas)
        self._are_needed: bool | None = None
        if not self.applies:
            self._are_needed = False
            for tree in formulas:
                refuse_deltas(tree, f"{self.pieces[0].g.field}, with arrays or a varying b,")
            return
        self._loss = self._joined([self._in_flux(piece, tree_of(piece.a)) for piece in self.pieces])
        self._gain = self._joined([self._in_flux(piece, tree_of(piece.g)) for piece in self.pieces])

    def _in_flux(self, piece: Relation, term: Node) -> Node:
        if piece.is_flux or not self._in_fluxes:
            return term / tree_of(piece.b)
        return tree_of(self.diffusion) * term / tree_of(piece.b)

    def _joined(self, parts: list[Node]) -> Datum:
        *earlier, tree = parts
        for piece, part in reversed(list(zip(self.pieces, earlier, strict=False))):
            tree = call("where", ONE if piece.where is None else tree_of(piece.where), part, tree)
        return Datum(self.pieces[0].g.field, as_coefficient(tree), self.terms.variables, self.terms.body)

    def are_needed(self, sites: Sites) -> bool:
        if self._are_needed is None:
            data = [self._loss, self._gain]
            if self._in_fluxes and isinstance(self.diffusion, Datum):
                data.append(self.diffusion)
            self._are_needed = any(datum.differs_from_its_point_values(sites) for datum in data)
        return self._are_needed

    def ratio_and_data(self, sites: Sites, t: float, is_free: Array, is_flux: Array) -> tuple[Array, Array]:
        """As `SideValues` has them. Where there is no diffusion, only a flux has a meaning."""
        k = np.ones(())
        if self._in_fluxes:
            k = self.diffusion.sample(sites, t, where=is_free)
        k = np.where(k == 0, 1, k)
        ratio = self._loss.sample(sites, t, where=is_free) / k
        data = self._gain.sample(sites, t, where=is_free) / np.where(is_flux, 1, k)
        return compact(ratio), data
