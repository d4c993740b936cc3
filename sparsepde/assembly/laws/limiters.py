"""How far the value on a face lies from that of the node before it, as a formula.

A limiter takes the differences ``behind`` the node and ``ahead`` of it.
"""

from collections.abc import Callable
from typing import TypeAlias

from ...text.formulas.tree import ONE, ZERO, Node, call, number, total
from .board import shared

Limiter: TypeAlias = Callable[..., Node]

TINY = number(1e-300)  # Keeps a level field from dividing by zero.
_SMOOTHEST = number(1e-12)  # Of all three stencils' roughness. Relative, so that the weights ignore the units.
_HALF = number(0.5)


def minmod(behind: Node, ahead: Node) -> Node:
    """Half of the smaller difference."""
    return _HALF * shared(_if_rising(behind, ahead) + _if_falling(behind, ahead))


def van_leer(behind: Node, ahead: Node) -> Node:
    """Half of their harmonic mean."""
    larger = call("max", call("abs", behind), call("abs", ahead))
    share = larger / shared(call("abs", behind) + call("abs", ahead) + TINY)
    return share * shared(_if_rising(behind, ahead) + _if_falling(behind, ahead))


def monotonised_central(behind: Node, ahead: Node) -> Node:
    """Half of their mean, but no more than either."""
    central = number(0.25) * shared(behind + ahead)
    return call("min", call("max", central, _if_falling(behind, ahead)), _if_rising(behind, ahead))


def superbee(behind: Node, ahead: Node) -> Node:
    """Half of the larger, but no more than the smaller."""
    rising = call("min", _HALF * call("max", behind, ahead), _if_rising(behind, ahead))
    falling = call("max", _HALF * call("min", behind, ahead), _if_falling(behind, ahead))
    return call("max", rising, ZERO) + call("min", falling, ZERO)


def weno5(far_behind: Node, behind: Node, ahead: Node, far_ahead: Node) -> Node:
    """From the four differences among five nodes: three parabolas, weighted by their smoothness (WENO-Z)."""
    roughness = [
        _roughness(behind - far_behind, number(3) * behind - far_behind),
        _roughness(ahead - behind, ahead + behind),
        _roughness(far_ahead - ahead, number(3) * ahead - far_ahead),
    ]
    parabolas = [
        number(5) * behind - number(2) * far_behind,
        behind + number(2) * ahead,
        number(4) * ahead - far_ahead,
    ]
    floor = shared(_SMOOTHEST * total(*roughness) + TINY)
    contrast = shared(roughness[0] - roughness[2])
    weights = [
        shared(number(ideal) * (ONE + _squared(contrast / (own + floor))))
        for ideal, own in zip((0.1, 0.6, 0.3), roughness, strict=True)
    ]
    return total(*map(Node.__mul__, weights, parabolas)) / (number(6) * total(*weights))


def _if_rising(first: Node, second: Node) -> Node:
    """The smaller, if both are positive, and else 0."""
    return call("max", call("min", first, second), ZERO)


def _if_falling(first: Node, second: Node) -> Node:
    return call("min", call("max", first, second), ZERO)


def _roughness(bend: Node, slope: Node) -> Node:
    return shared(number(13 / 3) * _squared(bend) + _squared(slope))


def _squared(value: Node) -> Node:
    return call("^", value, number(2))
