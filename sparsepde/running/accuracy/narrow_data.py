"""Smooth features of the data that are so narrow that no node of a coarse grid would show them."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ...errors import ProblemError
from ...mesh.stretching import Cluster, Stretching
from ...problem.form import Form
from ...problem.means.deltas import DELTA
from ...problem.means.probing import Probing
from ...problem.means.profile import profile_of
from ...text.formulas.formula import Formula
from ...text.formulas.jets import TIME, is_derivative
from ...text.formulas.tree import Node

_SHARE_OF_THE_RUN = 0.67  # The time at which data are looked at.
_LEAST_BEND = 1e-5  # A smaller one in a profile is a kink, or nothing.
_COVERED = 3  # A cluster also serves a place that wants cells this much smaller.
_MOST_FEATURES = 6  # Of one datum on one axis. More are a pattern or a ridge, which any grid meets.


def narrow_features(form: Form, axis: str, widest: float) -> tuple[Cluster, ...]:
    """A cluster for each place on an axis at which some datum changes within less than ``widest``."""
    found = Stretching(*form.domain[axis])
    for datum in dict.fromkeys(_data(form)):
        if axis in datum.names:
            with contextlib.suppress(ProblemError, TypeError):  # The solve will tell what is wrong with it.
                found = _with_those_of(datum, form, axis, widest, found)
    return found.clusters


def _with_those_of(datum: Node, form: Form, axis: str, widest: float, found: Stretching) -> Stretching:
    t = form.span.start + _SHARE_OF_THE_RUN * form.span.length
    with np.errstate(all="ignore"):
        profile = profile_of(Probing(Formula(datum), form.domain, {TIME: t}, conductance=False), axis)
    if profile is None or profile.is_singular:
        return found
    parts = profile.parts
    places = (parts.lows + parts.highs) / 2
    density = np.sqrt(parts.sharpness)
    is_narrow = (parts.bends > _LEAST_BEND) & (density > 1 / widest)

    wider = found
    for _ in range(_MOST_FEATURES + 1):
        is_short = is_narrow & (density > _COVERED * wider.density(places))
        if not is_short.any():
            return wider
        worst = np.argmax(density * is_short)
        width = float(1 / density[worst])
        near_ends = [end for end in (found.low, found.high) if abs(end - places[worst]) < width]
        place = next(iter(near_ends), float(places[worst]))
        wider = Stretching(found.low, found.high, (*wider.clusters, Cluster(place, width)))
    return found


def _data(form: Form) -> Iterator[Node]:
    """The largest parts of the problem's formulas that depend only on the coordinates and the time."""
    variables = {*form.axes, TIME}

    def is_a_datum(node: Node) -> bool:
        return node.names <= variables and DELTA not in node.ops and not any(map(is_derivative, node.walk()))

    stated = [*form.equations, *form.initial.values(), *form.initial_rate.values()]
    stated += [relation for pieces in form.sides.values() for piece in pieces for relation in piece.relations]
    for each in stated:
        yield from filter(is_a_datum, each.tree.walk(enters=lambda node: not is_a_datum(node)))
