"""The terms of a law that are no formula of one node's values. The general form assembles those: diffusion with its
sides, point sources, the slopes of data that jump, and what is singular on the axis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...errors import NotApplicableError
from ...problem.form import Form, Stated
from ...problem.general.plan import Plan
from ...problem.laws.law import Law
from ...text.formulas.jets import TIME, diff, is_derivative
from ...text.formulas.radius import power_of_radius
from ...text.formulas.tree import Node, name, total
from ..general.fields import Fields
from ..general.graph import Graph
from ..general.interior import Interior
from ..general.layout import Layout
from ..general.places import Place, Places, moving
from ..general.rows import Rows
from ..general.values import Point
from .placing import real
from .relations import is_for_the_diffusion

_RAMP = 1e-6  # That of a jump in the unknowns, as in the general form.


def local_and_rest(law: Law, k: int) -> tuple[Node, Node]:
    """The sinks of a balance that a node's values determine, and its other sinks and its diffusion."""

    def is_local(term: Node) -> bool:
        is_singular = law.form.calculus.power and any(power_of_radius(node) < 0 for node in term.walk())
        return not (is_singular or "delta" in term.ops or any(map(is_derivative, term.walk())))

    balance = law.balances[k]
    terms = balance.sink.operands("+")
    return total(*filter(is_local, terms)), total(balance.diffusion, *(term for term in terms if not is_local(term)))


class Rest:
    """Of the ``trees``, one for each balance. Fields are by unknown, on the nodes."""

    def __init__(self, law: Law, places: Places, trees: Sequence[Node]) -> None:
        self.layout = layout = Layout(Plan(_form_of(law, trees)), places)
        if layout.free_slopes:
            raise NotApplicableError(f"{layout.free_slopes[0].rule.relation.place} cannot be solved for its slope")
        self.rows = Rows(Interior(Fields(layout, _RAMP)))
        self.shape = (law.count, *places.shape())
        self.graph = Graph([self.rows.interior.equation(self.rows.tree(k)) for k in range(law.count)])
        self.reads_the_fields = any(not tree.names.isdisjoint(law.form.unknowns) for tree in trees)
        self.is_constant = not self.reads_the_fields and all(TIME not in tree.names for tree in trees)
        self.has_constant_slopes = all(value.has_constant_tangent for value in self.graph.outputs)

    def values(self, t: float, fields: Mapping[str, Array]) -> Array:
        return real(np.reshape(self.graph.arrays(self._point(t, fields)), self.shape))

    def on_side(self, tree: Node, side: Place, t: float, fields: Mapping[str, Array]) -> Array:
        (values,) = Graph([self.rows.interior.sides[side].value(tree)]).arrays(self._point(t, fields))
        return values.reshape(self.layout.places.shape(side))

    def stiffness(self, t: float, fields: Mapping[str, Array]) -> Array:
        """For each unknown at each node, about the inverse of the step up to which Euler's stays monotone."""
        layout = self.layout
        tangents = self.graph.tangents(self._point(t, fields))
        pickings = []
        for unknown, columns in zip(layout.form.unknowns, layout.columns, strict=True):
            is_free = layout.is_free[unknown]
            pickings.append(moving(np.flatnonzero(is_free), columns, (layout.size, is_free.size)))
        jacobian = sp.csr_array((layout.size, layout.size))
        for picking, tangent in zip(pickings, tangents, strict=True):
            if 0 in tangent:
                jacobian += abs(picking @ tangent[0])
        # The geometric mean of an entry and its mirror image does not depend on the units of the unknowns.
        rates = np.maximum(jacobian.diagonal(), jacobian.multiply(jacobian.T).sqrt().sum(axis=1) / 2)
        return np.reshape([picking.T @ rates for picking in pickings], self.shape)

    def _point(self, t: float, fields: Mapping[str, Array]) -> Point:
        layout = self.layout
        vector = np.zeros(layout.size)
        for unknown, columns in zip(layout.form.unknowns, layout.columns, strict=True):
            if unknown in fields:
                vector[columns] = fields[unknown].ravel()[layout.is_free[unknown]]
        return Point(t, vector, mends=True)


def _form_of(law: Law, trees: Sequence[Node]) -> Form:
    """Each unknown changes by its tree alone, and a side has only the relations that its diffusion needs."""
    form = law.form
    place = form.equations[0].place
    equations = [Stated(diff(name(word), TIME) + tree, place) for word, tree in zip(form.unknowns, trees, strict=True)]
    sides = {}
    for (d, end), pieces in form.sides.items():
        needed = [
            [each for each in piece.relations if is_for_the_diffusion(each, law, form.axes[d])] for piece in pieces
        ]
        sides[d, end] = tuple(piece._replace(relations=tuple(own)) for piece, own in zip(pieces, needed, strict=True))
    return replace(form, equations=tuple(equations), sides=sides)
