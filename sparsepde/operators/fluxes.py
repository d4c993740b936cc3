"""The three-point blocks along one axis, as balances of the fluxes through a control volume's faces.

They are terms of ``-L``, multiplied by the axis's own weights. A block's Kronecker product with the weights
of the other axes is its part of the matrix. No flux crosses the boundary: the sides add their own.
"""

from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from .._support.threaded import fill, in_threads
from ..mesh.axis import Axis, below_and_above
from .stencil import Offset, Stencil, step

ADVECTION_STENCILS = ("central", "upwind", "fitted")
_SERIES_BELOW = 0.02  # For a smaller x, coth(x) - 1/x loses digits by cancellation, and its series is taken.


def stencil_on(axes: Sequence[Axis], diagonals: dict[Offset, Array]) -> Stencil:
    """The stencil with these diagonals on the rows of ``axes``."""
    box = [axis.rows for axis in axes]
    periodic = [axis.wraps for axis in axes]
    return Stencil(box, diagonals, periodic)


def tridiagonal(axes: Sequence[Axis], d: int, lower: Array, main: Array, upper: Array) -> Stencil:
    """The stencil with these three diagonals along axis ``d``."""
    ndim = len(axes)
    return stencil_on(axes, {step(d, -1, ndim): lower, step(d, 0, ndim): main, step(d, 1, ndim): upper})


def diffusion_block(axes: Sequence[Axis], d: int, k: Array) -> Stencil:
    """``-(k u')'``, from the flux ``k (u[i+1] - u[i]) / h`` with ``k`` on the faces."""
    lower, upper = below_and_above(in_threads(np.multiply, k, -axes[d].area / axes[d].spacing), d)
    main = in_threads(np.add, lower, upper)
    fill(main, main, np.negative)  # In place, as it may be as large as the grid.
    return tridiagonal(axes, d, lower, main, upper)


def lower_node_share(stencil: str, velocity: Array, k: Array, h: Array) -> Array:
    """The weight of a face's lower node in the value that is carried through the face.

    ``fitted`` is ``(1 + coth(P/2) - 2/P) / 2`` with ``P = velocity h / k``, exact for steady 1D flow.
    """
    if stencil == "central":
        return np.full((1,) * velocity.ndim, 0.5)
    if stencil == "upwind":
        return (1 + np.sign(velocity.real)) / 2
    with np.errstate(all="ignore"):
        half_peclet = np.where(velocity == 0, 0, velocity * h / (2 * k))
        return (1 + _langevin(half_peclet)) / 2


def _langevin(x: Array) -> Array:
    """``coth(x) - 1/x``."""
    series = x / 3 - x**3 / 45 + 2 * x**5 / 945
    return np.where(np.abs(x) < _SERIES_BELOW, series, 1 / np.tanh(x) - 1 / x)


def conservative_block(axes: Sequence[Axis], d: int, velocity: Array, k: Array, stencil: str) -> Stencil:
    """``(velocity u)'``, with the velocity on the faces."""
    flow = velocity * axes[d].area
    share = lower_node_share(stencil, velocity, k, axes[d].spacing)
    entering_lower, leaving_lower = below_and_above(flow * share, d)
    entering_upper, leaving_upper = below_and_above(flow * (1 - share), d)
    return tridiagonal(axes, d, -entering_lower, leaving_lower - entering_upper, leaving_upper)


def advective_block(axes: Sequence[Axis], d: int, velocity: Array, k: Array, stencil: str) -> Stencil:
    """``velocity u'``, with the velocity on the nodes."""
    axis = axes[d]
    flow = velocity * (axis.weight / axis.width)
    k_below, k_above = below_and_above(k, d)
    h_below, h_above = below_and_above(axis.spacing, d)
    inner_below, inner_above = below_and_above(axis.inner, d)
    lower = -flow * inner_below * lower_node_share(stencil, velocity, k_below, h_below)
    upper = flow * inner_above * (1 - lower_node_share(stencil, velocity, k_above, h_above))
    return tridiagonal(axes, d, lower, -(lower + upper), upper)
