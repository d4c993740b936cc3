"""The residual on a shaped body, whose edge conserves what it passes on, as the sides do in `general.exchange`."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...._support.arrays import Array
from ....problem.general.edge_rules import EdgeClosure, across_the_edge, with_split_gradients
from ....problem.general.handing_on import Direction
from ....problem.shapes.normals import normal_names
from ....problem.traits import Kind
from ....text.formulas.subscripts import NORMAL
from ....text.formulas.tree import Node, name
from ...general.exchange import gain
from ...general.places import keeping, moving, picking
from ...general.rows import Rows
from ...general.values import Mapped, Term, Value
from .fields import ShapedFields
from .layout import ShapedLayout


class ShapedRows(Rows):
    layout: ShapedLayout
    fields: ShapedFields

    def side_terms(self, equation: int) -> Iterator[Term]:
        yield from super().side_terms(equation)
        for matrix, value in self.edge_exchange(equation):
            yield sp.csr_array(self._at_the_owners.T @ matrix), value

    def edge_exchange(self, equation: int) -> list[Term]:
        """What the equation gains from other unknowns, as terms on the facets, with their weights."""
        return [term for taker, term in self._edge_exchanges if taker == equation]

    @cached_property
    def _edge_exchanges(self) -> list[tuple[int, Term]]:
        layout = self.layout
        if layout.form.kind is Kind.WAVE:
            return []
        exchanges = []
        for piece, closure in enumerate(layout.plan.edge):
            holds = layout.pieces == piece
            for taker, shares in self._shares(closure, holds).items():
                for giver, share in shares.items():
                    on_the_facets = self.fields.edge.of_a_relation(with_split_gradients(share, layout.form))
                    exchanges.append((taker, (keeping(holds), gain(on_the_facets, self._defect(giver)))))
        return exchanges

    def _shares(self, closure: EdgeClosure, holds: Array) -> dict[int, dict[int, Node]]:
        """The value of a held unknown follows its slope, so a relation that has the one hands on the other."""
        layout = self.layout
        held = {}
        for unknown, rule in closure.rules.items():
            if layout.ranks.any((holds & layout.roles[unknown].is_held).any()):
                assert rule.level is not None
                assert rule.length is not None
                held[unknown] = rule.level - rule.length * name(across_the_edge(unknown).word)
        loose = {unknown: rule for unknown, rule in closure.rules.items() if unknown not in held}
        relations = {unknown: rule.relation.tree.substituted(held) for unknown, rule in loose.items()}
        axes = layout.form.axes
        normal = dict(zip(axes, map(name, normal_names(axes)), strict=True))
        return Direction(layout.plan.pairing, normal, NORMAL).shares(relations, held)

    def _defect(self, giver: int) -> Value:
        """On one facet of each removed node: the balance of its cell, less what the cells around it store."""
        roles = self.layout.roles[self.layout.plan.pairing.own[giver]]
        owners = self.layout.carving.facets.owners
        anchors = roles.anchors[roles.is_removed.flat[owners[roles.anchors]]]
        removed = owners[anchors]
        around = self._mean_around(removed, self.layout.has_row[giver])
        has_neighbours = around.sum(axis=1) > 0
        volumes = self.weights.diagonal()[removed] * has_neighbours
        placing = moving(np.arange(len(anchors)), anchors, (len(owners), len(anchors)), volumes)
        matrix = placing @ (picking(removed, around.shape[1]) - around)
        return Mapped([(matrix, self.balance(giver))], (len(owners),))

    def _mean_around(self, nodes: Array, counts: Array) -> sp.csr_array:
        """Over those of each node's neighbours that count, the diagonal ones included."""
        lattice = self.layout.carving.lattice
        shape = (len(nodes), lattice.size)
        sums = sp.csr_array(shape)
        for steps in itertools.product((-1, 0, 1), repeat=lattice.ndim):
            neighbours = nodes
            for d, step in enumerate(steps):
                neighbours = lattice.neighbours(neighbours, d, step)
            sums += moving(neighbours, np.arange(len(nodes)), shape, counts[neighbours].astype(float))
        return sp.diags_array(1 / sums.sum(axis=1).clip(1), format="csr") @ sums

    @cached_property
    def _at_the_owners(self) -> sp.csr_array:
        carving = self.layout.carving
        return picking(carving.facets.owners, carving.lattice.size)
