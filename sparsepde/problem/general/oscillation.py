"""How fast the shortest waves of a grid oscillate, where nothing in the equations damps them."""

from ...text.formulas.jets import TIME, Jet
from ...text.formulas.tree import ONE, ZERO, Node, call, number, total
from .needs import coefficient_of
from .pairing import Pairing

_FINITE = 1e300


def resistance(pairing: Pairing, equation: int, axis: str, spacing: float, is_plain: bool) -> Node:
    """That frequency times the equation's mass, as a tree of jets. It is 0 where it is undefined.

    Waves run between an unknown and itself, or between two. One that has only an even derivative, with a constant
    factor on an axis that ``is_plain``, does not count: its closure keeps the energy exactly.
    """
    mass = _mass(pairing, equation)
    frequencies = []
    for other in range(len(pairing.own)):
        time_order = _time_order(pairing, equation) + _time_order(pairing, other)
        there, there_order = _coupling(pairing, equation, other, axis, is_plain)
        back, back_order = _coupling(pairing, other, equation, axis, is_plain)
        if ZERO in (mass, _mass(pairing, other), there, back) or there_order + back_order == 0:
            continue
        stiffness = there * back / number(spacing ** (there_order + back_order))
        ratio = call("modulus", stiffness / (mass * _mass(pairing, other)))
        frequencies.append(call("^", ratio, ONE / number(time_order)))
    product = mass * total(*frequencies)
    return call("where", call("<", call("modulus", product), number(_FINITE)), product, ZERO)


def _time_order(pairing: Pairing, equation: int) -> int:
    jets = pairing.form.calculus.jets(pairing.form.expanded[equation])
    return max(jet.order(TIME) for jet in jets if jet.field == pairing.own[equation])


def _mass(pairing: Pairing, equation: int) -> Node:
    order = _time_order(pairing, equation)
    if order == 0:
        return ZERO
    return coefficient_of(pairing, equation, Jet(pairing.own[equation], (TIME,) * order))


def _coupling(pairing: Pairing, equation: int, other: int, axis: str, is_plain: bool) -> tuple[Node, int]:
    """The factor and the order of the equation's highest derivative, of the other one's unknown, that carries waves."""
    unknown = pairing.own[other]
    jets = pairing.form.calculus.jets(pairing.form.expanded[equation])
    orders = [len(jet.along) for jet in jets if jet.field == unknown and set(jet.along) <= {axis}]
    for order in sorted(orders, reverse=True):
        factor = coefficient_of(pairing, equation, Jet(unknown, (axis,) * order))
        if equation != other or order % 2:
            return factor, order
        ratio = factor / _mass(pairing, equation)
        oscillates = _time_order(pairing, equation) == 2 or _is_complex(ratio)
        if oscillates and not (is_plain and ratio.is_number):
            return factor, order
    return ZERO, 0


def _is_complex(tree: Node) -> bool:
    return any(isinstance(node.value, complex) for node in tree.walk())
