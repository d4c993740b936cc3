"""The parts of a problem's data that vary in time, each as a function of the time alone."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.formula import Formula
from ...text.formulas.jets import DERIVATIVES, TIME
from ...text.formulas.tree import Node, call, number
from ..callables import Pointwise
from ..form import Form, Stated
from ..means.averaging import TYPICAL

_JOINS = ("+", "*")
_PASSING = ("where", "and", "or", "sin", "cos", *DERIVATIVES)  # They make no pulse of a part that has none.
_POINTS = 32  # At which a Python function of the coordinates is looked at ...
_SCALAR_POINTS = 3  # ... or one that is slow, because it takes only scalars.
_IRRATIONAL_STEPS = (0.6180339887, 0.4142135624, 0.7320508076)
_SHIFT = 1e-2  # Of each axis.


class Signal(NamedTuple):
    """The sum of a formula over some ``points``, which give its other names. ``place`` is that of its datum."""

    tree: Node
    place: str
    points: Mapping[str, Array]

    def __call__(self, times: Array) -> Array:
        with np.errstate(all="ignore"):
            values = np.asarray(Formula(self.tree)(**self.points, **{TIME: times[:, None]}))
            return (values + np.zeros((len(times), 1))).sum(axis=1)

    def shifted(self, form: Form) -> "Signal":
        """At other points, which anything that moves reaches at other times."""
        points = dict(self.points)
        for axis in points.keys() & form.domain.keys():
            points[axis] = points[axis] + _SHIFT * (np.mean(form.domain[axis]) - points[axis])
        return self._replace(points=points)


def signals_of(form: Form) -> list[Signal]:
    found: dict[Node, str] = {}
    for tree, place in _data(form):
        for part in _parts(tree, form):
            if TIME in part.names and not part.is_name:
                found.setdefault(part, place)
    return [Signal(tree, place, _points(tree, form)) for tree, place in found.items()]


def _data(form: Form) -> Iterator[Stated]:
    yield from form.equations
    for piece in form.pieces:
        yield from piece.relations
    for region in form.regions:
        yield from region.values.values()
    for interface in form.interfaces:
        yield Stated(interface.resistance, interface.label)


def _parts(tree: Node, form: Form) -> Iterator[Node]:
    """Terms and factors are taken one by one, so that a large one does not hide a small one."""

    def is_compound(node: Node) -> bool:
        is_whole = node.names == {TIME} and node.op not in _JOINS and node.ops.isdisjoint(DERIVATIVES)
        return TIME in node.names and not is_whole

    for node in tree.walk(enters=is_compound):
        if TIME not in node.names or node.op in _JOINS or not node.ops.isdisjoint(DERIVATIVES):
            continue
        if node.names == {TIME} or node.op == "apply":
            yield node
        elif node.op == "exp":
            for term in node.args[0].operands("+"):
                yield from _at_the_sides(call("exp", term), form)
        elif node.op == "delta":
            yield from _at_the_sides(call("sign", *node.args), form)
        elif node.op not in _PASSING:
            yield from _at_the_sides(node, form)


def _at_the_sides(node: Node, form: Form) -> Iterator[Node]:
    """What moves through the domain shows there when it comes and goes."""
    if not node.names <= {*form.axes, TIME}:
        return
    middle = {axis: number(sum(ends) / 2) for axis, ends in form.domain.items()}
    yield node.substituted(middle)
    for axis in sorted(node.names - {TIME}):
        for end in form.domain[axis]:
            yield node.substituted(middle | {axis: number(end)})


def _points(tree: Node, form: Form) -> dict[str, Array]:
    points = {word: np.full((1, 1), TYPICAL) for word in tree.names - {TIME}}
    if tree.names.isdisjoint(form.axes):
        return points
    numbers = np.arange(1, _POINTS + 1)[None]
    if _takes_only_scalars(tree, form):
        numbers = numbers[:, :_SCALAR_POINTS]
    for (axis, (low, high)), step in zip(form.domain.items(), _IRRATIONAL_STEPS, strict=False):
        points[axis] = low + (high - low) * (step * numbers % 1)
    return points


def _takes_only_scalars(tree: Node, form: Form) -> bool:
    function = tree.args[0].value
    if not isinstance(function, Pointwise):
        return False
    ranges = {**form.domain, TIME: form.span}
    pairs = [np.linspace(*ranges.get(word, (TYPICAL, 1)), 4)[1:3] for word in function.caller.names]
    with np.errstate(all="ignore"):
        return function.caller.on_arrays(lambda: [pair.copy() for pair in pairs], (2,)) is None
