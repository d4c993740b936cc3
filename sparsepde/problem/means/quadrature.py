"""The rule that the cells of one axis need for a datum."""

import numpy as np

from ..._support.arrays import Array
from .cells import Cells, Rule
from .probing import Probing
from .profile import GAP, Profile

# The load of a cell is the datum's second difference across it, as a share of its size.
SUSPECT_LOAD = 1.1  # That of a wave with six cells to its length.
_LEAST_LOAD = 1e-3  # Means go on to where it is so small, since a change to point values costs an error of that size.
_LOST = 0.01  # Point values are given up if they miss so much of the integral ...
_MISPLACED = 0.35  # ... or if one of them is so far from its mean, as a share of the largest.
_CANCELLED = 0.25  # Of its size. So much of a wave cancels within a cell only if it has about two nodes, or fewer.
_SWINGING_CELLS = 3  # A steep front cancels in one.

_PIECE = 0.5  # The root of the load of a piece, on which Gauss's rule then has five digits.
_TAIL_DECADES = 1.5  # A piece of a tail spans so many.
GAUSS_POINTS = 3
_MOST_CUTS = {1: 20_000, 2: 300, 3: 60}  # By the number of axes on which the datum varies.

# What runs at a slant is sampled evenly, with so many points on each axis. They differ, so that no diagonal fits them.
_SLANT_POINTS = {2: (503, 467), 3: (89, 83, 79)}
_FEWER_IF_MOVING = 3  # It is then sampled at every stage, and its errors average out.
_MARGIN = 0.25  # Of the range in which the lines met it, which they may have missed on either side.
_SLANTED_LINES = 4  # A narrow feature is at a slant if so many lines meet it at places of their own.
_MISSED = 0.3  # Of the integral on the lines.
_NEAR_A_NODE = (
    1e-3  # Of a cell. In a Python function so short a plateau is a test for equality, as numpy.isclose makes.
)


class AxisQuadrature:
    """``rule`` is None if point values serve. ``doubt`` is the place of a feature that even the rule misses.

    ``in_series``, the mean of the reciprocal is wanted. Across its flux a conductance is not sampled at a slant, since
    lines that pass beside a barrier would then leak through it.
    """

    def __init__(
        self, probing: Probing, axis: str, profile: Profile, cells: Cells, in_series: bool, moves: bool
    ) -> None:
        self.probing = probing
        self.axis = axis
        self.profile = profile
        self.cells = cells
        self.in_series = in_series
        self.moves = moves
        self.rule: Rule | None = None
        self.doubt: float | None = None
        self.grading = np.zeros(0)  # Cuts, between which Gauss's rule is accurate.

        if not len(profile.jumps) and profile.sharpest * np.diff(cells.edges).max() ** 2 < SUSPECT_LOAD:
            return
        is_inside = self._is_inside_a_cell(profile.jumps)
        self._jumps = profile.jumps[is_inside]
        self._has_jump = self._marked(self._jumps)
        if cells.period and len(profile.jumps):
            at_start, at_end = probing.along(axis, np.array(cells.ends))
            self._has_jump[0] |= not np.allclose(at_start, at_end, atol=0)
        self._slanted = list(profile.jumps[~profile.is_straight])
        self._is_ragged = np.zeros(len(cells.points), bool)
        if not profile.is_singular:
            self._find_ragged_cells()

        if self._has_jump.any() or self._is_ragged.any():
            self.rule = self._exact_on_the_lines(self._is_ragged)
        if self._slanted:
            self._sample_at_a_slant(self._jumps[profile.is_straight[is_inside]])
        if probing.conductance and not in_series:
            self._give_each_node_its_own_material()

    @property
    def share_kept(self) -> float:
        """How much the point values show of what stands out from the datum's usual level."""
        if self.rule is None:
            return 1.0
        plain = self._on_lines(self.cells.points)
        level = np.median(plain.real)
        shown = self.cells.volumes @ np.abs(plain - level)
        there = self.cells.volumes @ self.rule.means(np.abs(self._on_lines(self.rule.points) - level), 0)
        return float(shown.sum() / (there.sum() or shown.sum() or 1))

    @property
    def aliased_place(self) -> float | None:
        """Where it swings to and fro within each of several cells in a row, if it does."""
        if self.rule is None or not self._is_ragged.any() or len(self._is_ragged) < _SWINGING_CELLS:
            return None
        swings = self._on_lines(self.rule.points)
        swings = swings - np.median(swings.real)
        cancelled = (self.rule.means(np.abs(swings), 0) - np.abs(self.rule.means(swings, 0))).max(axis=1)
        does_swing = (cancelled > _CANCELLED * np.abs(swings).max()) & ~self._has_jump
        in_a_row = np.lib.stride_tricks.sliding_window_view(does_swing, _SWINGING_CELLS).all(axis=1)
        if not in_a_row.any():
            return None
        return float(self.cells.points[cancelled.argmax()])

    def _is_inside_a_cell(self, jumps: Array) -> Array:
        cells = self.cells
        index = cells.holding(jumps)
        x = cells.folded(jumps)
        from_edges = np.minimum(x - cells.edges[index], cells.edges[index + 1] - x)
        is_inside = from_edges > GAP * np.ptp(cells.ends)
        if self.probing.is_opaque:
            is_near = np.abs(x - cells.points[index]) < _NEAR_A_NODE * np.diff(cells.edges)[index]
            is_inside &= ~is_near | (np.bincount(index[is_near], minlength=len(cells.points))[index] != 2)
        return is_inside

    def _marked(self, places: Array) -> Array:
        is_marked = np.zeros(len(self.cells.points), bool)
        is_marked[self.cells.holding(places)] = True
        return is_marked

    def _on_lines(self, x: Array) -> Array:
        values = self.probing.along(self.axis, x)
        if self.in_series:
            values = 1 / values
        return np.where(np.isfinite(values), values, 0)

    def _means(self, rule: Rule) -> Array:
        return rule.means(self._on_lines(rule.points), 0)

    def _exact_on_the_lines(self, is_ragged: Array) -> Rule:
        gauss_points = GAUSS_POINTS if is_ragged.any() else 1
        cuts = np.concatenate([self._jumps, self.grading])
        return Rule.composite(self.cells, self._has_jump | is_ragged, cuts, gauss_points)

    def _find_ragged_cells(self) -> None:
        """Those in which it is smooth, but too sharp for point values. Each run of such cells is judged as a whole."""
        cells = self.cells
        lows, highs, bends, sharpness = self.profile.parts
        first = cells.holding(lows)
        loads = sharpness * (cells.edges[first + 1] - cells.edges[first]) ** 2
        if loads.max(initial=0) < SUSPECT_LOAD:
            return
        is_loaded = loads > _LEAST_LOAD
        is_candidate = self._marked(np.concatenate([lows[is_loaded], highs[is_loaded]]))
        is_candidate |= is_loaded[np.searchsorted(highs[:-1], cells.points)]
        steps = np.cumsum(np.sqrt(bends)) // _PIECE
        decades = np.log10(np.maximum(sharpness, sharpness.max() * _LEAST_LOAD**3)) // _TAIL_DECADES
        grading = lows[1:][(np.diff(steps) != 0) | (np.diff(decades) != 0)]
        if len(grading) > _MOST_CUTS[len(self.probing.axes)]:
            grading = lows[1:][np.diff(steps) != 0]
        if len(grading) > _MOST_CUTS[len(self.probing.axes)]:
            return
        self.grading = grading

        means = self._means(self._exact_on_the_lines(is_candidate))
        plain = self._means(self._exact_on_the_lines(np.zeros_like(is_candidate)))
        errors = np.where(is_candidate[:, None], means - plain, 0)
        integral = cells.volumes @ np.abs(means).sum(axis=1)
        largest = max(np.abs(means).max(), np.abs(plain).max())
        runs = np.cumsum(~is_candidate)
        if cells.period:
            runs[runs == runs[-1]] = 0
        for run in np.unique(runs[first[loads >= SUSPECT_LOAD]]):
            is_in_run = is_candidate & (runs == run)
            lost = np.abs(cells.volumes[is_in_run] @ errors[is_in_run]).sum()
            if lost > _LOST * integral or np.abs(errors[is_in_run]).max(initial=0) > _MISPLACED * largest:
                self._is_ragged |= is_in_run
        self._note_slant(np.abs(errors) * self._is_ragged[:, None])

    def _note_slant(self, errors: Array) -> None:
        meets = errors.max(axis=0) > _MISPLACED * errors.max()
        places = np.unique(errors[:, meets].argmax(axis=0))
        if len(places) >= max(_SLANTED_LINES, meets.sum() / 2):
            self._slanted.extend(self.cells.points[places])

    def _sample_at_a_slant(self, straight_jumps: Array) -> None:
        cells = self.cells
        exact = self._means(self.rule or Rule.plain(cells))
        even = self._even_cuts()
        is_crossed = self._marked(even)
        is_cut = is_crossed | self._marked(straight_jumps) | self._is_ragged
        self.rule = None
        if is_cut.any():
            self.rule = Rule.composite(cells, is_cut, np.concatenate([even, self._jumps, self.grading]), 1)

        errors = cells.volumes[:, None] * (self._means(Rule.composite(cells, is_crossed, even, 1)) - exact)
        errors[self._marked(straight_jumps)] = 0
        if np.abs(errors.sum(axis=0)).sum() > _MISSED * (cells.volumes @ np.abs(exact)).sum():
            self.doubt = float(cells.points[np.abs(errors).max(axis=1).argmax()])

    def _give_each_node_its_own_material(self) -> None:
        """Across a flux. A plain mean would lend a good conductor to a node in a bad one, which hardly touches it."""
        cells = self.cells
        jumps = self.profile.jumps[self.profile.is_straight]
        is_on_a_node = np.abs(cells.folded(jumps) - cells.points[cells.holding(jumps)]) < GAP * np.ptp(cells.ends)
        moved = cells.ending_at(jumps[~is_on_a_node])
        has_moved = np.abs(moved.edges - cells.edges) > GAP * np.ptp(cells.ends)
        if not has_moved.any():
            return
        is_cut = has_moved[:-1] | has_moved[1:] | self._is_ragged | self._marked(np.intersect1d(jumps, self._jumps))
        cuts = np.concatenate([jumps, self.grading])
        rule = Rule.composite(moved, is_cut, cuts, GAUSS_POINTS if self._is_ragged.any() else 1)
        self.rule = rule.times(np.where(is_cut, moved.volumes / cells.volumes, 1))

    def _even_cuts(self) -> Array:
        """None where the cells are as fine as they would be."""
        axes = self.probing.axes
        margin = _MARGIN * np.ptp(self._slanted)
        low, high = np.clip([min(self._slanted) - margin, max(self._slanted) + margin], *self.cells.ends)
        count = _SLANT_POINTS[len(axes)][axes.index(self.axis)]
        if self.moves:
            count //= _FEWER_IF_MOVING
        even = np.linspace(low, high, count)
        is_fine = 2 * self._marked(even).sum() > count
        if is_fine or (self.probing.conductance and not self.in_series):
            return np.zeros(0)
        return even
