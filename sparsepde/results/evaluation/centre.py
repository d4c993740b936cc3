"""The axis ``r = 0`` of a cylinder or a sphere, where a formula such as ``u_r / r`` has only a limit."""

import numpy as np

from ..._support.arrays import Array
from ...mesh.geometry import ANGLE, NEAR_A_POLE, is_pole
from ...operators.differences import stencil_weights
from ...text.formulas.radius import RADIUS
from ...text.formulas.tree import ZERO, Node, call, name, number

_ON_THE_AXIS = call("==", name(RADIUS), ZERO)

# A limit is extrapolated from the nearest nodes, and exists if one node more changes it by less than the sum of two
# shares. With log(r), the mildest singularity, it changes by 7% of the first scale and by 1% of the second.
_FEWEST_NODES = 4
_SHARE_OF_NEARBY_RANGE = 0.03
_SHARE_OF_LARGEST_VALUE = 0.002


def off_the_axis(tree: Node) -> Node:
    """Without its special case on the axis, whose derivative along the radius is not the limit of the derivative."""

    def never_there(node: Node) -> Node:
        if node == _ON_THE_AXIS:
            return ZERO
        return node

    return tree.rewritten(never_there)


def undefined_on_the_axis(tree: Node) -> Node:
    """With NaN for a division by ``r = 0``. A function could turn an infinity into a number that is not the limit."""

    def spoilt(node: Node) -> Node:
        if node.op == "1/" and RADIUS in node.names:
            (denominator,) = node.args
            return denominator * node * node
        return node

    return tree.rewritten(spoilt)


def undefined_at_the_poles(tree: Node, angle: str) -> Node:
    """With a sine that vanishes at both, although pi is rounded."""
    rounded = call("sin", name(angle))
    sine = call("where", call("<=", call("abs", rounded), number(NEAR_A_POLE)), ZERO, rounded)
    cosine = call("cos", name(angle))
    exact = {rounded: sine, call("tan", name(angle)): sine / cosine, call("cot", name(angle)): cosine / sine}
    return tree.rewritten(lambda node: exact.get(node, node))


def with_limits_at_the_poles(values: Array, angles: Array, order: int) -> Array:
    """As `with_limits`, along the second axis."""
    lines = np.moveaxis(values, ANGLE, 0)
    if is_pole(angles[0]):
        lines = _with_limits_at_a_pole(lines, angles - angles[0], order)
    if is_pole(angles[-1]):
        lines = _with_limits_at_a_pole(lines[::-1], angles[-1] - angles[::-1], order)[::-1]
    return np.moveaxis(lines, 0, ANGLE)


def _with_limits_at_a_pole(lines: Array, distances: Array, order: int) -> Array:
    """Most fields are even there, and these settle on a coarser grid as functions of the square."""
    return with_limits(with_limits(lines, distances, order), distances**2, order)


def continued_to_the_centre(values: Array, r: Array) -> Array:
    """Along each ray. A centre's own value has another error than the rings, which a difference would magnify."""
    if len(r) <= _FEWEST_NODES:
        return values
    return np.concatenate([_extrapolated(values[1 : _FEWEST_NODES + 1], r)[None], values[1:]])


def with_limits(values: Array, r: Array, order: int) -> Array:
    """A field whose first axis is the radius, with each undefined value on the axis replaced by its limit, if any."""
    count = max(order, _FEWEST_NODES)
    if np.isfinite(values[0]).all() or len(r) < count + 2:
        return values

    nearest = values[1 : count + 2]
    rough_limit = _extrapolated(nearest[:-1], r)
    limit = _extrapolated(nearest, r)
    nearby_range = np.abs(nearest - nearest[0]).max(axis=0)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    allowed = _SHARE_OF_NEARBY_RANGE * nearby_range + _SHARE_OF_LARGEST_VALUE * largest
    settles = np.abs(limit - rough_limit) <= allowed

    mended = values.copy()
    mended[0] = np.where(settles & ~np.isfinite(values[0]), limit, values[0])
    return mended


def _extrapolated(beside_the_axis: Array, r: Array) -> Array:
    weights = stencil_weights(r[1 : len(beside_the_axis) + 1] / r[1], 0)
    return np.tensordot(weights, beside_the_axis, axes=1)
