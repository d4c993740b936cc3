"""The unknowns on all nodes, from the vector and the values that are given."""

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.jets import Jet
from .layout import Given, Layout
from .places import moving
from .pointwise import pointwise
from .sampling import array_jet
from .values import Constant, Mapped, Term, Value, Vector


class Fields:
    """An unknown that floats, as one with only Neumann sides does, is held at 0 at one node. Its entry in the vector
    is then the uniform source that its equation needs to have a solution: the ``imbalances`` are those positions."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.form = layout.form
        self.places = layout.places
        self.vector = Vector(layout.size)
        self.imbalances: dict[str, int] = {}
        for unknown in self.form.mean.keys() - layout.plan.floating:
            raise self.form.error(f"mean is given for {unknown}, whose level is not free. Leave it out.", "mean")
        self.values = {unknown: self._field(slot, unknown) for slot, unknown in enumerate(self.form.unknowns)}

    def _field(self, slot: int, unknown: str) -> Value:
        layout = self.layout
        count = len(layout.is_free[unknown])
        nodes = np.flatnonzero(layout.is_free[unknown])
        columns = layout.columns[slot]
        if unknown in layout.plan.floating:
            self.imbalances[unknown] = int(columns[-1])
            nodes = nodes[:-1]
            columns = columns[:-1]
        terms: list[Term] = [(moving(columns, nodes, (count, layout.size)), self.vector)]

        # Where two sides give a value, as at a corner, it is their mean.
        givers = np.zeros(count)
        for given in layout.given[unknown]:
            givers[self._nodes_of(given)] += 1
        for given in layout.given[unknown]:
            targets = self._nodes_of(given)
            matrix = moving(np.flatnonzero(given.mask), targets, (count, given.mask.size), 1 / givers[targets])
            terms.append((matrix, self._data(given)))
        return Mapped(terms, self.places.shape())

    def _nodes_of(self, given: Given) -> Array:
        return self.places.node_numbers(given.place)[given.mask]

    def _data(self, given: Given) -> Value:
        places = self.places
        tree = self.form.calculus.expanded(given.values.tree)
        shape = places.shape(given.place)
        inputs = dict(places.variables(given.place))
        for word in tree.names - inputs.keys():
            inputs[word] = Constant(array_jet(Jet.named(word), self.form, places.sites(given.place)), shape)
        return pointwise(tree, inputs, shape)
