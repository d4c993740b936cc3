"""The value at which a nonlinear relation lets nothing through, as that of the surroundings does for radiation."""

from collections.abc import Mapping

import numpy as np

from ..._support.arrays import Array
from ...text.formulas.formula import evaluate
from ...text.formulas.tree import Node

_TRIED = np.logspace(-6, 6, 601)[:, None]  # Each is 5% above the last, which is near enough for a first guess.


def resting_level(relation: Node, unknown: str, points: Mapping[str, Array]) -> float | None:
    """On average over the points, with all its other names at 0. None unless there is just one that is positive."""
    if unknown not in relation.names:
        return None
    values = evaluate(relation, {**dict.fromkeys(relation.names, np.zeros(1)), **points, unknown: _TRIED})
    with np.errstate(all="ignore"):
        signs = np.sign(values.real.mean(axis=1))
    (changes,) = np.nonzero(signs[:-1] * signs[1:] < 0)
    if len(changes) != 1:
        return None
    return float(_TRIED[changes[0], 0])
