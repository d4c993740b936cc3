"""Line relaxation and grid transfers. A field is a 2D array here: one row for each line along the last axis.

``weights[q, o, line, K]`` is the share of coarse node ``K`` of that line in fine node ``2 K + o - 1`` of the
``q``-th fine line around it. If the last axis is not coarsened there is one ``o``, for fine node ``K``. In the
tables of partners, -1 is none.
"""

import numpy as np
from numba import uint64

from .._support.arrays import Array
from . import allocating_kernel, inline, kernel
from .lines import GROUP, group, sweep_lines
from .stencil import DI, DJ, DK, NI, NJ, NK, PIECE, SI, SJ, SK, START, Packed, add_products, new_places

BELOW, OWN, ABOVE = range(3)  # The values of ``o``.
SOLVE_FROM_ZERO, SOLVE, RESIDUAL = range(3)  # The actions of `relax`.
_LEAST_CONDUCTANCE = _LEAST_RESISTANCE = np.float32(1e-36)  # So that a share of a sum is never 0 / 0 or inf / inf.


@allocating_kernel
def relax(
    first: int, last: int, groups: Array, starts: Array, actions: Array, couplings: Packed, lower: Array, pivots: Array,
    upper: Array, b: Array, x: Array, A: Packed, add: Array, residual: Array,
) -> None:  # fmt: skip
    """Do its stage's action on each group of lines. An item is a slab of a `multigrid.wavefront.Wavefront`.

    A line is solved for its own nodes, with ``couplings`` as the rest of the matrix. A residual is ``add - A x``.
    """
    n = x.shape[1]
    places = new_places(couplings)
    residual_places = new_places(A)
    loads = np.empty((GROUP, n))
    flat_b = b.reshape(-1)
    flat_x = x.reshape(-1)
    for item in range(starts[first], starts[last]):
        stage, p, q, r, s = groups[item]
        chosen = uint64(p), uint64(q), uint64(r), uint64(s)
        if actions[stage] == SOLVE_FROM_ZERO:
            sweep_lines(b, chosen, lower, pivots, upper, x, chosen)
            continue
        for row in range(GROUP):
            line = np.int64(chosen[row])
            for low in range(0, n, PIECE):
                if actions[stage] == SOLVE:
                    add_products(loads[row], 0, flat_b, -1.0, couplings, flat_x, line, low, places)
                else:
                    add_products(residual, line * n, add, -1.0, A, flat_x, line, low, residual_places)
        if actions[stage] == SOLVE:
            sweep_lines(loads, group(0, GROUP), lower, pivots, upper, x, chosen)


@kernel
def restrict(first: int, last: int, weights: Array, partners: Array, wraps: bool, fine: Array, coarse: Array) -> None:
    """``coarse = P.T fine``. An item is a coarse line."""
    n = fine.shape[1]
    one = uint64(1)
    two = uint64(2)
    for line in range(first, last):
        sums = coarse[line]
        sums[:] = 0
        for q in range(partners.shape[1]):
            if partners[line, q] < 0:
                continue
            values = fine[partners[line, q]]
            if weights.shape[1] == 1:
                own = weights[q, 0, line]
                for K in range(uint64(n)):
                    sums[K] += own[K] * values[K]
                continue
            below = weights[q, BELOW, line]
            own = weights[q, OWN, line]
            above = weights[q, ABOVE, line]
            for K in range(one, uint64(n // 2)):
                k = two * K
                sums[K] += below[K] * values[k - one] + own[K] * values[k] + above[K] * values[k + one]
            # The first coarse node, and the last if it is at the end of the line.
            within = own[0] * values[0] + above[0] * values[1]
            wrapped = below[0] * values[-1] if wraps else 0
            sums[0] += within + wrapped
            if n % 2:
                sums[-1] += below[-1] * values[-2] + own[-1] * values[-1]


@kernel
def prolong(first: int, last: int, weights: Array, partners: Array, wraps: bool, coarse: Array, fine: Array) -> None:
    """``fine += P coarse``. An item is a fine line."""
    n = fine.shape[1]
    one = uint64(1)
    two = uint64(2)
    for fine_line in range(first, last):
        sums = fine[fine_line]
        for q in range(partners.shape[1]):
            line = partners[fine_line, q]
            if line < 0:
                continue
            values = coarse[line]
            if weights.shape[1] == 1:
                own = weights[q, 0, line]
                for K in range(uint64(n)):
                    sums[K] += own[K] * values[K]
                continue
            below = weights[q, BELOW, line]
            own = weights[q, OWN, line]
            above = weights[q, ABOVE, line]
            for K in range(uint64(values.size - 1)):
                sums[two * K] += own[K] * values[K]
                sums[two * K + one] += above[K] * values[K] + below[K + one] * values[K + one]
            # The fine node on the last coarse one, and the node beyond it if there is one.
            sums[2 * values.size - 2] += own[-1] * values[-1]
            if n % 2 == 0:
                within = above[-1] * values[-1]
                wrapped = below[0] * values[0] if wraps else 0
                sums[-1] += within + wrapped


@kernel
def conductances(resistances: Array, paths: Array, steps: Array, out: Array) -> None:
    """At each node of the 3D array ``out``, the conductance of some paths in parallel.

    A row of ``paths`` has the places in ``resistances`` of the first node's three links, or -1 for none. ``steps``
    lead from there to the next node along each axis. Only the size of a resistance counts.
    """
    planes, lines_in_plane, n = out.shape
    step = uint64(steps[2])
    for line in range(planes * lines_in_plane):
        i, j = divmod(line, lines_in_plane)
        sums = out[i, j]
        sums[:] = _LEAST_CONDUCTANCE
        moved = i * steps[0] + j * steps[1]
        for path in range(len(paths)):
            a, b, c = paths[path]
            for K in range(uint64(n)):
                total = abs(resistances[uint64(a + moved) + step * K]) + _LEAST_RESISTANCE
                if b >= 0:
                    total += abs(resistances[uint64(b + moved) + step * K])
                if c >= 0:
                    total += abs(resistances[uint64(c + moved) + step * K])
                sums[K] += np.float32(1) / total


@inline
def _add_pairs(sums: Array, to: int, x: Array, of_x: int, y: Array, of_y: int, y_stride: int, count: int) -> None:
    """``sums += x y``, on ``count`` entries from the given place in each."""
    for m in range(uint64(max(count, 0))):
        sums[uint64(to) + m] += x[uint64(of_x) + m] * y[uint64(of_y) + uint64(y_stride) * m]


@allocating_kernel
def galerkin(
    first: int, last: int, weights: Array, A: Packed, strides: Array,
    outward: Array, back: Array, spots: int, out: Array,
) -> None:  # fmt: skip
    """``out += P.T A P`` with no periodic axis. An item is a coarse line; ``weights`` and ``out`` are flat.

    A coarse node's row of ``P.T A`` has entries at some ``spots``, which are fine nodes around it. The tables, which
    `multigrid.galerkin` describes, list the products that lead ``outward`` to those, and ``back`` to coarse nodes.
    The innermost loops take one product for all the nodes of the line.
    """
    data, terms, facts = A
    planes = (facts[NI] - 1) // strides[0] + 1
    lines_in_plane = (facts[NJ] - 1) // strides[1] + 1
    n = (facts[NK] - 1) // strides[2] + 1
    rows = np.empty(spots * n)
    for line in range(first, last):
        i, j = divmod(line, lines_in_plane)
        rows[:] = 0
        for step in range(len(outward)):
            weight, term, spot, oi, oj, ok = outward[step]
            fine_i = strides[0] * i + oi
            fine_j = strides[1] * j + oj
            if not _both_inside(fine_i, terms[term, DI], facts[NI]):
                continue
            if not _both_inside(fine_j, terms[term, DJ], facts[NJ]):
                continue
            # The coarse nodes for which both fine nodes are in the line.
            dk = terms[term, DK]
            begin = int(min(ok, ok + dk) < 0)
            end = n
            while strides[2] * (end - 1) + max(ok, ok + dk) >= facts[NK]:
                end -= 1
            start = terms[term, START] + fine_i * terms[term, SI] + fine_j * terms[term, SJ]
            start += (strides[2] * begin + ok) * terms[term, SK]
            to = spot * n + begin
            own = weight + line * n + begin
            distance = strides[2] * terms[term, SK]
            if distance == 2:  # Written apart, so that the usual case vectorises.
                _add_pairs(rows, to, weights, own, data, start, 2, end - begin)
            else:
                _add_pairs(rows, to, weights, own, data, start, distance, end - begin)

        for step in range(len(back)):
            weight, diagonal, spot, di, dj, dk = back[step]
            if not (0 <= i + di < planes and 0 <= j + dj < lines_in_plane):
                continue
            begin = max(-dk, 0)
            other = weight + (line + di * lines_in_plane + dj) * n + begin + dk
            _add_pairs(out, diagonal + line * n + begin, rows, spot * n + begin, weights, other, 1, n - abs(dk))


@inline
def _both_inside(node: int, distance: int, n: int) -> bool:
    return 0 <= node < n and 0 <= node + distance < n
