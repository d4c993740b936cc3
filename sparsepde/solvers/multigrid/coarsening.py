"""Which axes to coarsen, and where that puts the coarse nodes."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array, cut
from ...operators.stencil import Stencil

_WEAK = 0.2  # An axis is weak at a node where its coupling is below this share of another's.
_TOLERATED_SHARE = 0.12  # An axis that is weak at no more than this share of the nodes is coarsened.
_SAMPLED_LENGTH = 96  # An axis of at least this many nodes is only sampled.


def axes_to_coarsen(A: Stencil) -> tuple[bool, ...]:
    """All but those along which the error stays rough.

    Relaxation solves whole lines along the last axis, so strong coupling there does no harm. Strong coupling
    along another axis leaves the error rough along the weak ones, which then keep their nodes.
    """
    rivals = [d for d in range(A.ndim) if A.box[d] > 1 and (d < A.ndim - 1 or A.periodic[d])]
    weak_share = _weak_shares(A, rivals)
    # The least weak of the rivals is coarsened in any case.
    limit = max(_TOLERATED_SHARE, min(weak_share[d] for d in rivals))
    return tuple(d in weak_share and weak_share[d] <= limit for d in range(A.ndim))


def has_a_weak_axis(A: Stencil) -> bool:
    """Beside any other, so that relaxing node by node leaves the error rough along it."""
    return max(_weak_shares(A, range(A.ndim)).values()) > _TOLERATED_SHARE


def _weak_shares(A: Stencil, rivals: Sequence[int]) -> dict[int, float]:
    """For each axis with several nodes: the largest share of the nodes at which it is weak beside one of the rivals."""
    strength = {d: _coupling_along(A, d) for d in range(A.ndim) if A.box[d] > 1}
    return {d: max(float(np.mean(own < _WEAK * strength[rival])) for rival in rivals) for d, own in strength.items()}


def _coupling_along(A: Stencil, d: int) -> Array:
    """The size of the sum of the couplings that move along axis ``d``, at some nodes."""
    some_nodes = tuple(_sample(n) for n in A.box)
    return np.abs(sum(cut(values, some_nodes) for offset, values in A.diagonals.items() if offset[d]))


def _sample(n: int) -> slice:
    """From the second node on, with an odd stride, so that it meets both coarse nodes and those between."""
    return slice(min(1, n - 1), None, 1 + 2 * (n // _SAMPLED_LENGTH))


def stride(is_coarsened: bool) -> int:
    """The distance from one coarse node to the next along an axis, in fine nodes."""
    if is_coarsened:
        return 2
    return 1


def coarse_box(box: tuple[int, ...], coarsened: tuple[bool, ...]) -> tuple[int, ...]:
    """The coarse nodes are those with even indices on the coarsened axes."""
    return tuple(len(range(0, n, stride(c))) for n, c in zip(box, coarsened, strict=True))


def coarse_nodes(coarsened: tuple[bool, ...]) -> tuple[slice, ...]:
    """Their index in the fine box."""
    return tuple(slice(None, None, stride(is_coarsened)) for is_coarsened in coarsened)


def reach(coarsened: tuple[bool, ...]) -> list[tuple[int, ...]]:
    """Along each axis, the offsets of the fine nodes that take a share of a coarse one."""
    return [(-1, 0, 1) if is_coarsened else (0,) for is_coarsened in coarsened]
