"""The unknowns of a shaped body on all nodes."""

import numpy as np

from ...._support.arrays import Array
from ....problem.form import Stated
from ....problem.means.deltas import DELTA
from ....text.formulas.formula import evaluate
from ....text.formulas.jets import TIME, Jet
from ...general.fields import Fields, first_values
from ...general.places import moving
from ...general.sampling import array_jet
from ...general.values import Mapped, Value
from ..rim import rim_of
from .edge import Edge
from .layout import ShapedLayout
from .places import ShapedPlaces


class ShapedFields(Fields):
    """Each is continued across the edge. Further out it copies one node, so that its formulas stay defined."""

    layout: ShapedLayout
    places: ShapedPlaces

    def __init__(self, layout: ShapedLayout, ramp: float) -> None:
        super().__init__(layout, ramp)
        self.edge = Edge(layout, self.values)
        self.values = {unknown: self._continued(unknown) for unknown in self.values}

    def _continued(self, unknown: str) -> Value:
        roles = self.layout.roles[unknown]
        on_nodes = self.edge.on_nodes[unknown]
        size = on_nodes.size
        own = np.flatnonzero(roles.is_known)
        far = np.flatnonzero(roles.is_far)
        copies = moving(own, own, (size, size))
        placing = moving(np.arange(len(roles.ghosts)), roles.ghosts, (size, len(roles.ghosts)))
        if len(own):
            copies += moving(np.full(len(far), own[0]), far, (size, size))
        return Mapped([(copies, on_nodes), (placing @ roles.to_ghosts, self.edge.known(unknown))], on_nodes.shape)

    def first_values(self, stated: Stated, unknown: str) -> Array:
        """A cut cell has a point value."""
        tree = self.form.calculus.expanded(stated.tree)
        if DELTA in tree.ops:
            return super().first_values(stated, unknown)
        is_free = self.layout.is_free[unknown].reshape(self.places.shape())
        sites = self.places.sites()
        rim = rim_of(self.layout.carving, sites, [tree])
        values = first_values(stated, self.form, self.places, is_free & rim.is_whole)
        if not rim.points.size:
            return values
        variables = dict(zip(self.form.axes, rim.points, strict=True)) | {TIME: np.array(self.form.span.start)}
        for word in tree.names - variables.keys():
            variables[word] = np.broadcast_to(array_jet(Jet.named(word), self.form, sites), sites.shape)[rim.is_cut]
        on_the_rim = evaluate(tree, variables)
        values = values.astype(np.result_type(values, on_the_rim))
        values[rim.is_cut] = on_the_rim
        return np.where(is_free, values, 0)
