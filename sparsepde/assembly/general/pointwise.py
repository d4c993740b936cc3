"""A formula as values of the graph, cut so that no part is evaluated more often than it changes."""

from collections.abc import Mapping

import numpy as np

from ...text.formulas.tree import ZERO, Node, call, name, number
from .values import Changes, Constant, Point, Pointwise, Value


def pointwise(tree: Node, inputs: Mapping[str, Value], shape: tuple[int, ...]) -> Value:
    """``inputs`` has a value for each name in the tree."""
    if tree.is_name and inputs[tree.value].shape == shape:
        return inputs[tree.value]
    cutter = _Cutter(tree, inputs, shape)
    if cutter.changes is not Changes.NEVER:
        return Pointwise(cutter.cut(), cutter.inputs, shape)

    value = Pointwise(tree, inputs, shape)
    if not all(isinstance(source, Constant) for source in value.inputs):
        return value
    anywhere = Point(0.0, np.zeros(0))
    with np.errstate(all="ignore"):
        return Constant(value.array(anywhere, [source.array(anywhere, []) for source in value.inputs]), shape)


def finite_or_zero(tree: Node) -> Node:
    return call("where", call("<", call("abs", tree), number(np.finfo(float).max)), tree, ZERO)


class _Cutter:
    """Makes an input of each part of a tree that changes less often than the whole."""

    def __init__(self, tree: Node, inputs: Mapping[str, Value], shape: tuple[int, ...]) -> None:
        self.tree = tree
        self.inputs = dict(inputs)
        self.shape = shape
        self.changes = self._changes_of(tree)
        self._names: dict[Node, Node] = {}

    def _changes_of(self, node: Node) -> Changes:
        return max((self.inputs[word].changes for word in node.names), default=Changes.NEVER)

    def _is_kept(self, node: Node) -> bool:
        return self._changes_of(node) is self.changes

    def cut(self) -> Node:
        done: dict[Node, Node] = {}
        for node in self.tree.walk(enters=self._is_kept):
            if not self._is_kept(node):
                continue
            if not node.args:
                done[node] = node
            elif node.op in ("+", "*"):
                slower = call(node.op, *(arg for arg in node.args if arg not in done))
                done[node] = call(node.op, self._as_input(slower), *(done[arg] for arg in node.args if arg in done))
            else:
                done[node] = call(node.op, *(done.get(arg) or self._as_input(arg) for arg in node.args))
        return done[self.tree]

    def _as_input(self, node: Node) -> Node:
        if not node.args:
            return node
        if node not in self._names:
            word = f"part:{len(self.inputs)}"
            self.inputs[word] = pointwise(node, self.inputs, self.shape)
            self._names[node] = name(word)
        return self._names[node]
