"""How fast small errors grow where the solution vanishes.

Ahead of a front that runs into an unstable state, the true values are far below rounding. They set its speed, so
their relative errors matter. And a transform spreads the rounding of the largest value, which grows into a false state.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ...assembly.ode.system import Ode

_NUDGE = 1e-7
_SAMPLED_NODES = 200


def quiet_growth(ode: Ode, t: float, y: Array, level: float, by_differences: Sequence[float]) -> float:
    """The largest such rate, among values below that ``level`` of their part's largest.

    ``by_differences`` is the most that they add to the rate of each part.
    """
    box = ode.system.arrangement.box
    magnitudes = [np.abs(y[where]) for where in ode.slices]
    quiet = [
        _quiet_nodes(each < level * each.max(), nodes, box) for each, nodes in zip(magnitudes, ode.nodes, strict=True)
    ]
    sample = np.flatnonzero(np.any(quiet, axis=0))
    if not len(sample):
        return 0.0
    sample = sample[:: 1 + len(sample) // _SAMPLED_NODES]

    rates = ode.rates(t, y)
    # At each node, the Jacobian among the parts that vanish there.
    slopes = np.zeros((len(sample), len(quiet), len(quiet)), y.dtype)
    for j, where in enumerate(ode.slices):
        if not quiet[j].any():
            continue
        nudge = _NUDGE * magnitudes[j].max()
        moved = y.copy()
        moved[where] += nudge
        response = (ode.rates(t, moved) - rates) / nudge
        response[where] += max(by_differences[j], 0)
        for i, nodes in enumerate(ode.nodes):
            both = quiet[i][sample] & quiet[j][sample]
            slopes[both, i, j] = response[ode.slices[i]][np.searchsorted(nodes, sample[both])]
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    if len(quiet) > 1:
        slopes = np.linalg.eigvals(slopes)
    return float(slopes.real.max())


def _quiet_nodes(are_small: Array, nodes: Array, box: tuple[int, ...]) -> Array:
    """Those whose neighbours are quiet too, unlike those where a sign changes."""
    is_small = np.zeros(box, bool)
    if not are_small.any():
        return is_small.ravel()
    is_small.ravel()[nodes] = are_small
    is_quiet = is_small.copy()
    for d in range(len(box)):
        is_quiet &= np.roll(is_small, 1, d) & np.roll(is_small, -1, d)
    return is_quiet.ravel()
