"""A narrow peak of a capacity ``c(u)``, as an amount that is stored.

In ``c(u) u_t`` a step may pass over the peak, and lose a latent heat. In the rate of its integral it cannot.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...text.formulas.formula import evaluate
from ...text.formulas.jets import DERIVATIVES, TIME, diff
from ...text.formulas.tree import Node, applied, call, name, number, product, total

_PROMINENT = 3  # A peak is this many times what the capacity falls to on either side.
_NARROW = 0.2  # Of its distance from the data. The steps resolve a wider one.
_CELLS = 2**16  # Across a peak and its flanks. A jump is misplaced by one at most.
_EVERYWHERE = np.logspace(-12, 12, 2401)
_NEARBY = np.logspace(-10, 0, 201)  # Relative distances from the numbers in a formula, one of which places a peak.


def with_latent_amounts(root: Node, unknowns: Sequence[str], size_of: Callable[[Node], float]) -> Node:
    """``size_of`` gives the size of a formula on the data."""

    def rule(node: Node) -> Node:
        for unknown in unknowns:
            if node.op == "*" and diff(name(unknown), TIME) in node.args:
                return _rewritten(node, unknown, size_of)
        return node

    return root.rewritten(rule)


def _rewritten(term: Node, unknown: str, size_of: Callable[[Node], float]) -> Node:
    u = name(unknown)
    factors = list(term.args)
    factors.remove(diff(u, TIME))
    own = [factor for factor in factors if factor.names == {unknown} and factor.ops.isdisjoint(("apply", *DERIVATIVES))]
    if not own:
        return term
    capacity = product(*own)
    amounts = []
    for start, end in _peaks(capacity, unknown):
        width = end - start
        low = start - width
        high = end + width
        level = evaluate(capacity, {unknown: np.array([low, high])}).max()
        if level > 0 and width < _NARROW * size_of(u - number(start)):
            amounts.append(_integral_above(level, capacity, unknown, low, high))
            is_inside = call("and", call(">", u, number(low)), call("<", u, number(high)))
            capacity = call("where", is_inside, call("min", capacity, number(level)), capacity)
    if not amounts:
        return term
    others = [factor for factor in factors if factor not in own]
    return product(*others, capacity * diff(u, TIME) + diff(total(*amounts), TIME))


def _peaks(capacity: Node, unknown: str) -> Iterator[tuple[float, float]]:
    """For each, values of the unknown just before and just after it."""
    constants = np.array([abs(node.value) for node in capacity.walk() if node.is_number])
    sizes = np.concatenate([_EVERYWHERE, *np.outer(constants, 1 + _NEARBY), *np.outer(constants, 1 - _NEARBY)])
    points = np.union1d(sizes, -sizes)
    values = evaluate(capacity, {unknown: points})
    if np.iscomplexobj(values):
        return
    values = np.where(values > 0, values, np.nan)
    floor = np.maximum(np.fmin.accumulate(values), np.fmin.accumulate(values[::-1])[::-1])
    edges = np.flatnonzero(np.diff(values > _PROMINENT * floor))
    for before, last in edges.reshape(-1, 2):
        if np.isfinite(values[before : last + 2]).all():
            yield points[before], points[last + 1]


def _integral_above(level: float, capacity: Node, unknown: str, low: float, high: float) -> Node:
    edges, width = np.linspace(0, high - low, _CELLS + 1, retstep=True)
    excess = evaluate(capacity, {unknown: low + edges[1:] - width / 2}) - level
    amounts = np.concatenate([[0], np.cumsum(np.fmax(excess, 0)) * width])
    return applied(partial(np.interp, xp=edges, fp=amounts), name(unknown) - number(low))
