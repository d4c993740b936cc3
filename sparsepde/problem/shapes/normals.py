"""The side ``edge`` in formulas. They may name the components of its outward normal."""

from collections.abc import Sequence

from ...text.formulas.functions import COMPARISONS, TESTS
from ...text.formulas.tree import ZERO, Node, call, name, negation, number

_JOINED_BY = {"<": "and", ">": "and", "<=": "or", ">=": "or"}


def normal_names(axes: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"n_{axis}" for axis in axes)


def _is_a_test(node: Node) -> bool:
    return node.op in TESTS


def comparisons_in(tree: Node, axes: Sequence[str]) -> list[Node]:
    """The plain ones, of the coordinates alone."""
    tests = [node for node in tree.walk() if node.op in COMPARISONS and node.names <= set(axes)]
    return [test for test in tests if all(arg.ops.isdisjoint(TESTS) for arg in test.args)]


def on_the_edge(test: Node, axes: Sequence[str], slack: float) -> Node:
    """A test as it holds on the edge itself, for points that have been found to within ``slack`` of it.

    So ``x^2 + y^2 <= 1`` and ``x^2 + y^2 == 1`` hold all round the unit circle, and ``x^2 + y^2 < 1`` nowhere on it.
    """

    def on_both_sides(node: Node) -> list[Node]:
        pairs = list(zip(map(name, axes), map(name, normal_names(axes)), strict=True))
        return [node.substituted({x.value: x + number(way) * n for x, n in pairs}) for way in (-slack, slack)]

    def read(node: Node) -> Node:
        if node.op in ("and", "or") or (node.op in ("==", "!=") and any(map(_is_a_test, node.args))):
            return call(node.op, *map(read, node.args))
        if node.op == "!=":
            return negation(read(call("==", *node.args)))
        if node.op == "==":
            before, beyond = on_both_sides(node.args[0] - node.args[1])
            return call("<=", before * beyond, ZERO)
        if node.is_number:
            return node
        return call(_JOINED_BY.get(node.op, "or"), *on_both_sides(node))

    return read(test)
