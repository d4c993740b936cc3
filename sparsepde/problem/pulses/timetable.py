"""The times at which a run must be cut, so that no step passes over anything."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError, warn
from ...text.formulas.functions import JUMPS
from ..form import Form
from ..traits import TimeSpan
from .marks import TooMany, gaps
from .signals import Signal, signals_of
from .trace import Burst, Trace


class Piece(NamedTuple):
    """The data are smooth in the ``span``, which stops just short of any jump. Its steps count as reaching ``end``."""

    span: TimeSpan
    end: float


class Timetable:
    """The sorted times of the ``jumps``, and the ``bursts``, as rows of a start, an end and a step."""

    def __init__(self, span: TimeSpan, jumps: Array, bursts: Array) -> None:
        self.span = span
        jumps = np.sort(jumps)
        self.jumps = jumps[np.diff(jumps, prepend=-np.inf) > gaps(jumps, span) / 2]
        self.bursts = bursts.reshape(-1, 3)
        self.cuts = np.union1d(self.jumps, self.bursts[:, :2])

    def __bool__(self) -> bool:
        return bool(len(self.cuts))

    def cuts_near(self, start: float, end: float) -> Array:
        """Between two times, or on one of them."""
        before, after = 3 * gaps(np.array([start, end]), self.span)
        return self.cuts[np.searchsorted(self.cuts, start - before) : np.searchsorted(self.cuts, end + after)]

    def longest_step(self, start: float, end: float) -> float:
        """That which the bursts between two times allow."""
        starts, ends, steps = self.bursts.T
        return float(steps.min(initial=np.inf, where=(starts < end) & (start < ends)))

    def pieces(self, start: float, end: float) -> list[Piece]:
        cuts = self.cuts_near(start, end)
        gap = gaps(cuts, self.span)
        starts = np.maximum(np.append(start, cuts + gap), start)
        stops = np.minimum(np.append(cuts - gap, end), end)
        exists = stops - starts > 2 * gaps(stops, self.span)
        ends = np.append(cuts, end)[exists]
        ends[-1:] = end
        spans = map(TimeSpan, starts[exists].tolist(), stops[exists].tolist())
        return list(map(Piece, spans, ends.tolist())) or [Piece(TimeSpan(start, end), end)]

    def with_jumps_closer_than(self, distance: float) -> "Timetable":
        """Only those that have another, or the start, within that distance."""
        gap = 3 * gaps(self.jumps, self.span)
        before = np.diff(self.jumps, prepend=self.span.start)
        after = np.diff(self.jumps, append=np.inf)
        is_close = ((gap < before) & (before < distance)) | (after < distance)
        return Timetable(self.span, self.jumps[is_close], self.bursts)


def timetable_of(form: Form | None, span: TimeSpan, longest_scale: float) -> Timetable:
    """A burst counts if the data could cross their range in less than ``longest_scale``."""
    jumps = [np.zeros(0)]
    bursts: list[Burst] = []
    if form is not None:
        for found in _findings(form, span, longest_scale):
            jumps.append(found.jumps)
            bursts += found.bursts
    return Timetable(span, np.concatenate(jumps), np.array(bursts))


class _Finding(NamedTuple):
    jumps: Array
    bursts: list[Burst]


def _findings(form: Form, span: TimeSpan, longest_scale: float) -> Iterator[_Finding]:
    for signal in signals_of(form):
        try:
            with contextlib.suppress(ProblemError, TypeError):  # The run itself will say what is wrong, and where.
                yield _standing(signal, form, span, longest_scale)
        except TooMany:
            if not signal.tree.ops.isdisjoint(JUMPS):
                warn(
                    f"{signal.place}: the data switch too often between t = {span.start:g} and {span.end:g} for the "
                    "steps to follow. Use their mean over a period, or solve a shorter time."
                )


def _standing(signal: Signal, form: Form, span: TimeSpan, longest_scale: float) -> _Finding:
    """Without what merely passes the points at which a Python function is looked at."""
    trace = Trace(signal, span)
    jumps = trace.jumps()
    bursts = trace.bursts(longest_scale)
    bursts += trace.marks_in(bursts)
    if signal.tree.names.isdisjoint(form.axes) or not len(jumps):
        return _Finding(jumps, bursts)
    others = np.append(np.sort(Trace(signal.shifted(form), span).jumps()), np.inf)
    gap = gaps(jumps, span)
    return _Finding(jumps[others[np.searchsorted(others, jumps - gap)] <= jumps + gap], bursts)
