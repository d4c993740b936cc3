"""How often the unknowns are differentiated."""

from collections.abc import Iterable, Sequence

from .formulas.jets import is_derivative
from .formulas.tree import Node


def highest_orders(trees: Iterable[Node], unknowns: Sequence[str], variable: str) -> dict[str, int]:
    """Along a variable, for each unknown. They are read off the nesting, with no derivative carried out."""
    highest = dict.fromkeys(unknowns, 0)
    for tree in trees:
        for unknown, order in _orders_in(tree, unknowns, variable).items():
            highest[unknown] = max(highest[unknown], order)
    return highest


def _orders_in(root: Node, unknowns: Sequence[str], variable: str) -> dict[str, int]:
    orders: dict[Node, dict[str, int]] = {}
    for node in root.walk():
        own = orders[node] = {}
        if node.is_name and node.value in unknowns:
            own[node.value] = 0
        step = int(is_derivative(node) and node.args[1].value == variable)
        for arg in node.args:
            for unknown, order in orders[arg].items():
                own[unknown] = max(own.get(unknown, 0), order + step)
    return orders[root]
