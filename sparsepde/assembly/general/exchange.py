"""Conserving what a side passes from one unknown to another, as an electrode with ``A = 0; A_x + B_x = 0`` does.

``A`` has no row on that side, so its slope there is a one-sided difference, and ``B`` takes in that flux. In effect the
half cell of ``A`` then has the balance of the nodes beside it, reactions and all. Those no longer cancel against the
reactions in the half cell of ``B``, and a fast one makes matter without bound. So ``B`` gets the difference as well.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Array
from ...operators.kronecker import kron
from ...problem.general.handing_on import Direction
from ...problem.general.rules import Closure
from ...problem.traits import Kind
from ...text.formulas.jets import TIME
from ...text.formulas.tree import ONE, ZERO, Node, name
from .places import keeping, moving
from .pointwise import finite_or_zero, pointwise
from .sides import Side
from .values import Mapped, Term, Value

Balances = Callable[[int], Value]  # Of each equation on all nodes, without what it stores.


def exchanges(side: Side, balances: Balances) -> Iterator[tuple[int, Term]]:
    """Equations, each with a term on all nodes that has its weights. Those are as small as the scheme's own error."""
    layout = side.layout
    places = side.places
    if layout.form.kind is Kind.WAVE or side.side.is_the_axis:
        return
    on_the_side = places.node_numbers(side.place)
    beside_it = on_the_side - side.side.outward * int(np.prod(places.shape()[side.d + 1 :]))
    placing = moving(np.arange(len(on_the_side)), on_the_side, (places.node_numbers().size, len(on_the_side)))
    for closure, holds in layout.closures[side.side]:
        for taker, shares in _shares(side, closure).items():
            for giver, share in shares.items():
                passes = holds & ~layout.has_row[giver][on_the_side] & layout.has_row[giver][beside_it]
                if not layout.ranks.any(passes.any()):
                    continue
                defect = Mapped([(_unextrapolated(side), balances(giver))], side.shape)
                yield taker, (placing @ keeping(passes), gain(side.value(share), defect))


def gain(share: Value, defect: Value) -> Value:
    """A giver whose diffusion vanishes on the side has no share."""
    return pointwise(finite_or_zero(name("share")) * name("defect"), {"share": share, "defect": defect}, defect.shape)


def without_storage(node: Node) -> Node:
    if node.op == "diff" and node.args[1].value == TIME:
        return ZERO
    return node


def _shares(side: Side, closure: Closure) -> dict[int, dict[int, Node]]:
    relations = {rule.target.unknown: rule.relation.tree for rule in closure.rules if rule.target.order == 1}
    given = {rule.target.unknown for rule in closure.rules if rule.target.order == 0}
    direction = Direction(side.layout.plan.pairing, {side.axis: ONE}, side.axis)
    return direction.shares(relations, given - relations.keys())


def _unextrapolated(side: Side) -> sp.csr_array:
    """For each node of the side: its weighted row, less what the next rows give for it if the values are smooth."""
    line = side.places.lines[side.d]
    rows = np.arange(line.size)[:: -side.side.outward][: side.places.order]
    weights = line.weights[rows].toarray()
    distances = np.abs(np.arange(line.size) - rows[0])
    moments = weights @ np.vander(distances.astype(float), len(rows) - 1)
    shares, *_ = np.linalg.lstsq(moments[1:].T, moments[0], rcond=None)
    blocks = [each.weights for each in side.places.lines]
    blocks[side.d] = sp.csr_array(weights[:1] - shares @ weights[1:])
    return sp.diags_array(_in_the_body(side), format="csr") @ kron(blocks)


def _in_the_body(side: Side) -> Array:
    """Of the cell of each of its nodes, the part that counts."""
    return np.broadcast_to(side.layout.row_shares, side.places.shape()).take(-side.end, side.d).ravel()
