"""Where the data of cut cells are taken. Outside the body they may be undefined, or those of another material."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...mesh.sites import Sites
from ...problem.traits import TimeSpan
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import DERIVATIVES, TIME
from ...text.formulas.tree import Node
from .carving import Carving

_MOMENTS = (0, 0.37, 1)  # Shares of the run at which data that vary are tried.
_ANY_VALUE = np.array(0.5)  # For the unknowns in a Python function.
_ROUNDING = 1e-12


class Rim(NamedTuple):
    """Of some sites: those whose cells are whole, and those whose cells are cut, with a point for each of these."""

    is_whole: Array
    is_cut: Array
    points: Array


def rim_of(carving: Carving, sites: Sites, formulas: Iterable[Node]) -> Rim:
    """A site outside is its own point if all the data go on smoothly to it. If not, its foot on the edge stands in."""
    is_whole = carving.among(carving.is_whole, sites, both=True)
    is_cut = carving.among(carving.is_live, sites, both=False) & ~is_whole
    points = carving.points_of(sites, is_cut)
    feet = carving.pulled_in(points)
    deeper = [feet + steps * (feet - points) for steps in (1, 2)]
    line = [points, feet, *(np.where(carving.shape.holds(list(x)), x, feet) for x in deeper)]

    is_smooth = np.ones(points.shape[1], bool)
    if points.size:
        for datum in {datum for tree in formulas for datum in data_in(tree, carving.form.axes)}:
            is_smooth &= _goes_on_smoothly(datum, np.stack(line, axis=1), carving)
    return Rim(is_whole, is_cut, np.where(is_smooth, points, feet))


def data_in(tree: Node, axes: tuple[str, ...]) -> Iterator[Node]:
    """Its largest parts that vary in space and need no solution."""

    def is_a_datum(node: Node) -> bool:
        return (node.op == "apply" or node.names <= {*axes, TIME}) and node.ops.isdisjoint((*DERIVATIVES, "delta"))

    for node in tree.walk(enters=lambda node: not is_a_datum(node)):
        if is_a_datum(node) and not node.is_name and not node.names.isdisjoint(axes):
            yield node


def tried_at(datum: Node, points: Mapping[str, Array], span: TimeSpan) -> Iterator[Array]:
    """Its values at a few moments, or at one if it does not vary."""
    variables = {**dict.fromkeys(datum.names, _ANY_VALUE), **points}
    for moment in _MOMENTS:
        yield evaluate(datum, variables | {TIME: np.array(span.start + moment * span.length)})
        if TIME not in datum.names:
            return


def _goes_on_smoothly(datum: Node, line: Array, carving: Carving) -> Array:
    """``line`` has four points for each site, from it into the body. A datum that is positive must stay so."""
    is_smooth = np.ones(line.shape[-1], bool)
    for values in tried_at(datum, dict(zip(carving.form.axes, line, strict=True)), carving.form.span):
        with np.errstate(invalid="ignore"):
            across, near, far = np.abs(np.diff(values, axis=0))
        is_smooth &= across <= 2 * (near + far) + _ROUNDING * np.abs(values[1])
        if np.isrealobj(values) and (values[1:] >= 0).all():
            is_smooth &= (values[0] > 0) | (values[1] == 0)
    return is_smooth
