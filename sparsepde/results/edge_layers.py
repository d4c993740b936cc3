"""Noticing that the flux through a shaped body's edge comes from a layer that is thinner than the cells there."""

import itertools

import numpy as np

from .._support.arrays import Array, layer
from ..mesh.body import Body
from ..mesh.cut.lattice import widened
from ..problem.form import Form
from ..text.formulas.tree import Node

_BEND_LEFT = 0.15  # One ring further in. The flux into a reacting layer that decays so fast is about 10% too large.
_VISIBLE = 1e-3  # Of the unknown's range. The errors of the steps may make a smaller layer.
_ROUNDING = 1e-11


def culprits_on_the_edge(form: Form, unknown: str) -> list[str]:
    """The unknowns whose layers would spoil its flux. None would, if each piece of the edge gives that outright."""
    culprits: list[str] = []
    for piece in form.edge:
        sloped = [_sloped(form, relation.tree) for relation in piece.relations]
        if [unknown] not in sloped:
            culprits += [unknown, *(other for fields in sloped if unknown in fields for other in fields)]
    return list(dict.fromkeys(culprits))


def _sloped(form: Form, relation: Node) -> list[str]:
    jets = form.calculus.jets(form.calculus.expanded(relation))
    return sorted({jet.field for jet in jets if set(jet.along) & set(form.axes)} & set(form.unknowns))


def has_a_layer_at_the_edge(field: Array, body: Body) -> bool:
    """Whether the second differences die away within one ring of nodes."""
    lattice = body.lattice
    field = field[lattice.index]
    depths = [widened(~body.is_inside[lattice.index], depth, lattice.periodic) for depth in (1, 2, 3)]
    bends = np.zeros(field.shape)
    for d in range(field.ndim):
        bends[layer(d, slice(1, -1), field.ndim)] += np.nan_to_num(np.abs(np.diff(field, 2, axis=d)))
    outer, inner = (bends[deeper & ~shallower] for shallower, deeper in itertools.pairwise(depths))
    if not (outer.size and inner.size):
        return False
    is_visible = bends[depths[1]].max() > least_visible(field, field)
    return bool(is_visible and inner.mean() < _BEND_LEFT * outer.mean())


def least_visible(field: Array, rounded_like: Array) -> float:
    """The height of the smallest layer that counts. The field has the rounding of the largest of ``rounded_like``."""
    spread = 2 * np.nanmax(np.abs(field - np.nanmean(field)))
    return float(_VISIBLE * spread + _ROUNDING * np.nanmax(np.abs(rounded_like)))
