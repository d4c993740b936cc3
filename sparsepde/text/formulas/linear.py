"""A syntax tree as a linear combination of some of its parts, the atoms."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from .tree import ONE, ZERO, Node, call, name, product, total

Parts: TypeAlias = dict[Node, Node]  # The coefficient of each atom; that of ONE is the rest.
Predicate: TypeAlias = Callable[[Node], bool]


def linear_parts(root: Node, is_atom: Predicate, has_atom: Predicate) -> Parts | None:
    """The coefficient of each atom, or None if the tree is not linear in them."""

    def is_compound(node: Node) -> bool:
        return has_atom(node) and not is_atom(node)

    parts: dict[Node, Parts] = {}
    for node in root.walk(enters=is_compound):
        if not has_atom(node):
            parts[node] = {ONE: node}
        elif is_atom(node):
            parts[node] = {node: ONE}
        else:
            combined = _combined(node, parts, has_atom)
            if combined is None:
                return None
            parts[node] = combined
    return parts[root]


def solved_for(relation: Node, word: str) -> Node | None:
    """The value of that name for which the tree vanishes, or None if the tree is not linear in it."""
    parts = linear_parts(relation, lambda node: node.is_name, lambda node: word in node.names)
    if parts is None or parts.get(name(word), ZERO) == ZERO:
        return None
    return -parts.get(ONE, ZERO) / parts[name(word)]


def _combined(node: Node, parts: Mapping[Node, Parts], has_atom: Predicate) -> Parts | None:
    """The parts of a node, from those of its arguments."""
    match node.op:
        case "*":
            return _parts_of_product(node.args, parts, has_atom)
        case "+":
            return _parts_of_sum(node.args, parts)
        case "where":
            return _parts_of_choice(node.args, parts, has_atom)
    return None


def _parts_of_product(factors: Sequence[Node], parts: Mapping[Node, Parts], has_atom: Predicate) -> Parts | None:
    holder, *other_holders = filter(has_atom, factors)
    if other_holders:
        return None
    multiplier = product(*(factor for factor in factors if factor is not holder))
    return {atom: multiplier * coefficient for atom, coefficient in parts[holder].items()}


def _parts_of_sum(terms: Sequence[Node], parts: Mapping[Node, Parts]) -> Parts:
    found: dict[Node, list[Node]] = {}
    for term in terms:
        for atom, coefficient in parts[term].items():
            found.setdefault(atom, []).append(coefficient)
    return {atom: total(*coefficients) for atom, coefficients in found.items()}


def _parts_of_choice(args: Sequence[Node], parts: Mapping[Node, Parts], has_atom: Predicate) -> Parts | None:
    test, yes, no = args
    if has_atom(test):
        return None
    chosen = {}
    for atom in parts[yes] | parts[no]:
        chosen[atom] = call("where", test, parts[yes].get(atom, ZERO), parts[no].get(atom, ZERO))
    return chosen


def cancelled(node: Node) -> Node:
    """A product without the factors by which it also divides. So a given flux gets in where the diffusion is zero."""
    if node.op != "*":
        return node
    factors = list(node.args)
    for factor in node.args:
        reciprocal = Node("1/", (factor,))
        if factor in factors and reciprocal in factors:
            factors.remove(factor)
            factors.remove(reciprocal)
    return product(*factors)
