"""Cheap solves that find a solution's layers and corners, and lay out the grids for it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.arrays import Array
from ...mesh.grid import Grid
from ...mesh.stretching import Cluster, Stretching
from ...problem.problems import wording_of
from ...problem.restating import form_of, kind_of
from ...problem.traits import Kind
from .bends import Bends, demand_of
from .families import Layout
from .goal import Goal
from .narrow_data import narrow_features
from .trials import FAILURES, Trial

# Intervals, by the number of axes less one.
_FIRST = (32, 16, 12)
_MOST = (2048, 128, 32)
_MOST_PASSES = 14
_MOST_FAILURES = 3
_CHEAP_SECONDS = 1
_SNAPSHOTS = 16  # Adaptive steps land on these times by themselves.
_RESOLVED = 0.25  # A bend over one cell, of the largest value: about 12 cells to a wavelength.
_CELLS_PER_RADIAN = 4
_WORTH_GRADING = 4  # It must save this factor on an axis, since even grids have the fast transforms.
_WORTH_KEEPING = 2
_SETTLED = 2.5  # A new density that is nowhere larger by this factor is not worth another pass.
_NARROWEST = 1e-11  # Of the largest coordinate. What is not resolved by such a cluster is a jump.
_UNSEEN = 1 / 6  # Of a first cell. A narrower feature may lie between the nodes of several grids.
_PROBE_WIDTH = 1e-6  # Of an axis's length.
_NOISE = 1e-9  # Of the largest unknown.


class Survey:
    """``trial`` is the last solve. ``layout`` resolves the solution from about ``fineness`` on, with that ``bend``."""

    trial: Trial

    def __init__(self, goal: Goal, given: Grid | None) -> None:
        self.goal = goal
        problem = goal.request.problem
        self.form = form = form_of(problem)
        self.ndim = len(form.axes)
        self.even = tuple(
            Stretching(low, high, even=1 / (high - low), periodic=is_periodic)
            for (low, high), is_periodic in zip(form.domain.values(), form.periodic, strict=True)
        )
        self.fewest = _FIRST[self.ndim - 1]
        if given is not None:
            self.fewest = max(self.fewest, *given.n)
        # Small cells would make equal steps short, and waves pass everywhere.
        self.may_grade = goal.is_steady or (kind_of(problem) is Kind.PARABOLIC and goal.may_adapt)
        self.start = tuple(self._first_stretching(d) for d in range(self.ndim))
        self.has_settled = False
        self.changes = self._cheap_options()
        self.bend = 1.0
        self.has_met_a_jump = False
        self.probe: Layout | None = None
        self._start_again()
        self._run()

    @staticmethod
    def first_n(ndim: int) -> int:
        return _FIRST[ndim - 1]

    def _first_stretching(self, d: int) -> Stretching:
        """What the problem's text states, and what its narrow data need."""
        axis = self.form.axes[d]
        stretching = wording_of(self.goal.request.problem).stretchings.get(axis, self.even[d])
        length = stretching.high - stretching.low
        features = narrow_features(
            self.form, axis, self.goal.breaks.planes[d], widest=_UNSEEN * length / _FIRST[self.ndim - 1]
        )
        if self.may_grade:
            return replace(stretching, clusters=(*stretching.clusters, *features))
        for feature in features:
            self.fewest = max(self.fewest, min(math.ceil(length / feature.width), _MOST[self.ndim - 1]))
        return stretching

    def _start_again(self) -> None:
        self._regrade(self.start, list(map(demand_of, self.start)))

    def _cheap_options(self) -> dict[str, Any]:
        if self.form.kind is Kind.ELLIPTIC:
            return {}
        times = [self.form.span.start]
        if self.may_grade:
            times = list(np.linspace(*self.form.span, _SNAPSHOTS + 1))
        return {"save_at": times, "progress": False}

    def _lay_out(self, stretchings: Sequence[Stretching], demands: Sequence[float], n: float) -> None:
        self.layout = Layout.of(self.form.axes, stretchings, self.goal.breaks.planes, demands)
        self.fineness = max(2, math.ceil(n / max(self.layout.base)), self.goal.least_fineness(self.layout))

    @property
    def n(self) -> int:
        return self.fineness * max(self.layout.base)

    def _run(self) -> None:
        failures = 0
        solved = None
        for _ in range(_MOST_PASSES):
            try:
                self._solve()
            except FAILURES:
                failures += 1
                if solved is not None:
                    break
                if failures > _MOST_FAILURES or self.n > _MOST[self.ndim - 1]:
                    raise
                if failures == 2 and self._may_probe():
                    self._probe_the_sides()
                else:
                    self.fewest = 2 * self.n
                    self._start_again()
                continue

            solved = (self.layout, self.fineness)
            bends = self.bends_of(self.trial)
            self.bend = max(float(each.bends.max()) for each in bends)
            if self._zigzags(bends) and self._may_probe():
                self._probe_the_sides()
            elif not self._improve(bends):
                self.has_settled = True
                return
        assert solved is not None
        self.layout, self.fineness = solved

    def _solve(self) -> None:
        grid = self.layout.grid(self.fineness)
        self.trial = self.goal.surveyed(grid, self.changes)
        if self.goal.may_upwind(self.trial) and "advection" not in self.changes:
            self.changes["advection"] = "upwind"
            self.trial = self.goal.surveyed(grid, self.changes)

    def bends_of(self, trial: Trial) -> list[Bends]:
        fields = _scaled_fields(trial)
        bends = []
        for d, (x, planes) in enumerate(zip(trial.grid.coords, self.goal.breaks.planes, strict=True)):
            bends.append(Bends(fields, d - self.ndim, x, planes, self.goal.tolerance))
        return bends

    def _zigzags(self, bends: Sequence[Bends]) -> bool:
        """Central differences spread a layer that they do not resolve over the whole axis."""
        return any(held.is_forecast for held in self.trial.warnings) and any(
            np.median(each.bends) > _RESOLVED / 10 for each in bends
        )

    def _may_probe(self) -> bool:
        return self.may_grade and self.probe is None and not all(self.form.periodic)

    def _probe_the_sides(self) -> None:
        stretchings = []
        for start, is_periodic in zip(self.start, self.form.periodic, strict=True):
            width = _PROBE_WIDTH * (start.high - start.low)
            sides = [Cluster(end, width) for end in (start.low, start.high) if not is_periodic]
            stretchings.append(replace(start, clusters=_joined(start.clusters, sides)))
        self._regrade(stretchings, list(map(demand_of, stretchings)))
        self.probe = self.layout

    def _regrade(self, stretchings: Sequence[Stretching], demands: Sequence[float]) -> None:
        n = min(_CELLS_PER_RADIAN * max(demands), _MOST[self.ndim - 1])
        self._lay_out(stretchings, demands, max(n, self.fewest))

    def _improve(self, bends: Sequence[Bends]) -> bool:
        """Lay out the next pass, and say if there is need of one."""
        present = self.layout.stretchings
        choices = [self._choice(bends, d) for d in range(self.ndim)]
        stretchings = [stretching for stretching, _ in choices]
        demands = [demand for _, demand in choices]
        if any(map(_has_met_a_jump, stretchings)):
            self.may_grade = False
            self.has_met_a_jump = True
            self._start_again()
            return True
        if any(map(_differ, stretchings, present)):
            self._regrade(stretchings, demands)
            return True
        if self.bend > _RESOLVED and 2 * self.n <= _MOST[self.ndim - 1] and self._may_double():
            self.fewest = 2 * self.n
            self._lay_out(present, demands, self.fewest)
            return True
        self._lay_out(present, demands, self.n)
        return False

    def _may_double(self) -> bool:
        return not self.has_met_a_jump and self.goal.seconds_of(self.trial) < _CHEAP_SECONDS

    def _choice(self, bends: Sequence[Bends], d: int) -> tuple[Stretching, float]:
        """The grading of an axis, and its demand."""
        start = self.start[d]
        if not self.may_grade:
            return start, max(bends[d].even_demand, demand_of(start))
        kept = start.clusters
        if self.layout is not self.probe:
            kept = _joined(kept, self._edge_clusters(bends, d))
        fitted = bends[d].fitted(replace(start, clusters=kept, even=bends[d].mean_density / 2))
        if fitted is not None and fitted.clusters:
            evenly = float(fitted.density(fitted.samples).max()) * (fitted.high - fitted.low)
            is_worth_it = evenly > _WORTH_GRADING * demand_of(fitted)
            present = self.layout.stretchings[d].clusters
            if present and set(kept) <= set(present):  # Small cells show whether they were needed.
                is_worth_it = bends[d].even_demand > _WORTH_KEEPING * demand_of(fitted)
            if is_worth_it:
                return fitted, demand_of(fitted)
        return start, max(bends[d].even_demand, demand_of(start))

    def _edge_clusters(self, bends: Sequence[Bends], d: int) -> tuple[Cluster, ...]:
        others = [float(each.bends.max()) for each in bends if each is not bends[d]]
        return tuple(bends[d].at_the_edges(self.layout.stretchings[d], max(others, default=0)))

    def sharpen(self, trial: Trial) -> bool:
        """Grade toward the corners that only a finer solve has shown, and say if there are any."""
        if not self.may_grade:
            return False
        bends = self.bends_of(trial)
        stretchings = []
        for d, present in enumerate(self.layout.stretchings):
            clusters = _joined(present.clusters, self._edge_clusters(bends, d))
            even = max(present.even, bends[d].mean_density / 2)
            stretchings.append(replace(present, clusters=clusters, even=even))
        if any(map(_has_met_a_jump, stretchings)) or not any(map(_differ, stretchings, self.layout.stretchings)):
            return False
        self._regrade(stretchings, list(map(demand_of, stretchings)))
        return True


def _scaled_fields(trial: Trial) -> Array:
    """Each unknown over its largest value, at each time but the first, where the sides may not fit the data."""
    solution = trial.solution
    shape = (-1, len(solution.names), *solution.grid.shape)
    fields = np.concatenate([solution.history.reshape(shape)[1:], solution.u.reshape(shape)])
    peaks = np.abs(fields).max(axis=(0, *range(2, fields.ndim)), keepdims=True)
    return fields / np.maximum(peaks, _NOISE * peaks.max() or 1)


def _joined(old: Sequence[Cluster], new: Sequence[Cluster]) -> tuple[Cluster, ...]:
    """A new one takes the place of an old one."""
    return tuple({cluster.place: cluster for cluster in (*old, *new)}.values())


def _has_met_a_jump(stretching: Stretching) -> bool:
    size = max(abs(stretching.low), abs(stretching.high))
    return any(cluster.width < _NARROWEST * size for cluster in stretching.clusters)


def _differ(new: Stretching, old: Stretching) -> bool:
    """Whether one has far smaller cells than the other somewhere, or the new one is even again."""
    if old.clusters and not new.clusters:
        return True
    x = np.union1d(new.samples, old.samples)
    ratios = new.density(x) / demand_of(new) / (old.density(x) / demand_of(old))
    return bool(ratios.max() > _SETTLED or ratios.min() < 1 / _SETTLED**2)
