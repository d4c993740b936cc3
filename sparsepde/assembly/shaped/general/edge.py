"""A tree as values on the facets of the edge.

An unknown and its gradient there are fitted to the nodes nearby. Where a relation gives the slope along the normal,
that takes the place of the fitted one.
"""

from collections.abc import Mapping

import numpy as np
import scipy.sparse as sp

from ....errors import NotApplicableError
from ....problem.general.edge_rules import across_the_edge, along_the_edge, with_split_gradients
from ....text.formulas.jets import TIME, Jet
from ....text.formulas.linear import cancelled
from ....text.formulas.tree import Node
from ...general.places import NODES, keeping, picking
from ...general.pointwise import pointwise
from ...general.sampling import array_jet
from ...general.values import Constant, Mapped, Rate, Term, Value
from .layout import ShapedLayout


class Edge:
    """``on_nodes`` has each unknown where it is kept or given."""

    def __init__(self, layout: ShapedLayout, on_nodes: Mapping[str, Value]) -> None:
        self.layout = layout
        self.form = layout.form
        self.carving = layout.carving
        self.on_nodes = on_nodes
        self.shape = (len(self.carving.facets),)
        self._variables: dict[str, Value] = {TIME: layout.places.variables(NODES)[TIME]}
        for word, values in self.carving.variables.items():
            self._variables[word] = Constant(values, self.shape)
        inner = zip(self.form.axes, self.carving.just_inside, strict=True)
        self._just_inside = {axis: Constant(x, self.shape) for axis, x in inner}
        self._jets: dict[Jet, Value | None] = {}
        self._known: dict[str, Value] = {}
        self._fits: dict[str, list[sp.csr_array]] = {}

    def value(self, flux: Node) -> Value:
        """Of a part of an equation, whose data are those just inside."""
        tree = with_split_gradients(self.form.calculus.expanded(flux), self.form)
        return self._of_jets(tree, {**self._variables, **self._just_inside})

    def of_a_relation(self, tree: Node) -> Value:
        return self._of_jets(self.carving.on_the_edge(tree), self._variables)

    def _of_jets(self, tree: Node, variables: Mapping[str, Value]) -> Value:
        inputs = dict(variables)
        for word in sorted(tree.names - inputs.keys()):
            inputs[word] = self._jet(Jet.named(word))
        return pointwise(tree.rewritten(cancelled), inputs, self.shape)

    def known(self, unknown: str) -> Value:
        """What its fits read: some of its nodes, and the levels of its held facets."""
        if unknown in self._known:
            return self._known[unknown]
        roles = self.layout.roles[unknown]
        on_nodes = self.on_nodes[unknown]
        size = len(roles.sources) + len(roles.anchors)
        to_sources = sp.eye_array(size, len(roles.sources), format="csr") @ picking(roles.sources, on_nodes.size)
        to_anchors = sp.eye_array(size, len(roles.anchors), k=-len(roles.sources), format="csr")
        to_anchors = to_anchors @ picking(roles.anchors, *self.shape)
        terms: list[Term] = [(to_sources, on_nodes)]
        terms += [(to_anchors @ held, level) for held, level in self._levels(unknown)]
        self._known[unknown] = Mapped(terms, (size,))
        return self._known[unknown]

    def _jet(self, jet: Jet) -> Value:
        if jet not in self._jets:
            self._jets[jet] = None
            self._jets[jet] = self._new_jet(jet)
        value = self._jets[jet]
        if value is None:
            raise NotApplicableError(
                f"boundary: The relations of edge give {jet.field} in terms of other unknowns, and those in terms of "
                "it. Solve them for each value or slope by hand."
            )
        return value

    def _new_jet(self, jet: Jet) -> Value:
        unknown = jet.field
        facets = self.carving.facets
        if unknown in self.form.arrays:
            sites = self.layout.places.sites()
            on_nodes = np.broadcast_to(array_jet(jet, self.form, sites), sites.shape)
            return Constant(on_nodes.flat[facets.owners], self.shape)
        if jet.along == (TIME,):
            return Rate(self._jet(Jet(unknown)))
        if jet.order(TIME):
            raise NotApplicableError(f"With inside, a flux cannot hold a derivative in time such as {jet}.")

        if unknown not in self._fits:
            self._fits[unknown] = self.layout.roles[unknown].fits(facets.points, slopes=True)
        values, *slopes = self._fits[unknown]
        normals = [sp.diags_array(component, format="csr") for component in facets.normals]
        across = sum(normal @ slope for normal, slope in zip(normals, slopes, strict=True))
        if not jet.along:
            return self._own_value(unknown, values, across)
        if jet == across_the_edge(unknown):
            return self._across(unknown, across)
        (d,) = (d for d, axis in enumerate(self.form.axes) if jet == along_the_edge(unknown, axis))
        return Mapped([(slopes[d] - normals[d] @ across, self.known(unknown))], self.shape)

    def _own_value(self, unknown: str, fit: sp.csr_array, across: sp.csr_array) -> Value:
        """On a held facet it follows from the fitted slope, so that the condition holds exactly."""
        roles = self.layout.roles[unknown]
        matrix = keeping(~roles.is_held) @ fit - sp.diags_array(roles.lengths, format="csr") @ across
        return Mapped([(matrix, self.known(unknown)), *self._levels(unknown)], self.shape)

    def _levels(self, unknown: str) -> list[Term]:
        """Those of its held facets."""
        terms: list[Term] = []
        for rule, mask in self.layout.rules_for(unknown):
            is_held = mask & self.layout.roles[unknown].is_held
            if rule.level is not None and is_held.any():
                terms.append((keeping(is_held), self.of_a_relation(rule.level)))
        return terms

    def _across(self, unknown: str, fit: sp.csr_array) -> Value:
        is_left = np.ones(self.shape, bool)
        terms: list[Term] = []
        for rule, mask in self.layout.rules_for(unknown):
            is_loose = mask & ~self.layout.roles[unknown].is_held
            if rule.slope is not None and is_loose.any():
                terms.append((keeping(is_loose), self.of_a_relation(rule.slope)))
                is_left &= ~is_loose
        return Mapped([(keeping(is_left) @ fit, self.known(unknown)), *terms], self.shape)
