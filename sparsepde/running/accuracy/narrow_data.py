"""Smooth features of the data that are so narrow that no node of a coarse grid would show them."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from ...mesh.stretching import Cluster, Stretching
from ...problem.form import Form
from ...problem.means.deltas import DELTA
from ...problem.means.probing import Probing
from ...problem.means.profile import profile_of
from ...text.formulas.formula import Formula
from ...text.formulas.jets import TIME, is_derivative
from ...text.formulas.tree import Node, number

_SHARE_OF_THE_RUN = 0.67  # The time at which data are looked at.
_LEAST_BEND = 1e-5  # A smaller one in a profile is a kink, or nothing.
_COVERED = 3  # A cluster also serves a place that wants cells this much smaller.
_MOST_FEATURES = 6  # Of one datum on one axis. More are a pattern or a ridge, which any grid meets.


def narrow_features(form: Form, axis: str, planes: Sequence[float], widest: float) -> tuple[Cluster, ...]:
    """A cluster for each place on an axis at which some datum changes within less than ``widest``."""
    found = Stretching(*form.domain[axis])
    for datum in dict.fromkeys(_data(form)):
        if axis in datum.names:
            with contextlib.suppress(ProblemError, TypeError):  # The solve will tell what is wrong with it.
                found = _with_those_of(datum, form, axis, widest, found)
    edges = np.array([found.low, *planes, found.high])
    return tuple(_on_a_near_edge(cluster, edges) for cluster in found.clusters)


def _on_a_near_edge(cluster: Cluster, edges: Array) -> Cluster:
    edge = float(edges[np.abs(edges - cluster.place).argmin()])
    if abs(edge - cluster.place) < _COVERED * cluster.width:
        return cluster._replace(place=edge)
    return cluster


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
        cluster = Cluster(float(places[worst]), float(1 / density[worst]))
        wider = Stretching(found.low, found.high, (*wider.clusters, cluster))
    return found


def _data(form: Form) -> list[Node]:
    """The largest parts of the problem's formulas that depend only on the coordinates and the time."""
    variables = {*form.axes, TIME}

    def is_a_datum(node: Node) -> bool:
        return node.names <= variables and DELTA not in node.ops and not any(map(is_derivative, node.walk()))

    def parts_of(tree: Node) -> Iterator[Node]:
        return filter(is_a_datum, tree.walk(enters=lambda node: not is_a_datum(node)))

    trees = [stated.tree for stated in (*form.equations, *form.initial.values(), *form.initial_rate.values())]
    data = [datum for tree in trees for datum in parts_of(tree)]
    for (d, end), pieces in form.sides.items():
        axis = form.axes[d]
        on_the_side = {axis: number(form.domain[axis][end])}
        for relation in (relation for piece in pieces for relation in piece.relations):
            data += [datum.substituted(on_the_side) for datum in parts_of(relation.tree)]
    return data
