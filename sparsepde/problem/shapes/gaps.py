"""Arrays that have no values outside the body, as the fields of its solutions have none."""

from typing import Any

import numpy as np

from ..._support.arrays import along
from ...mesh.cut.lattice import nearest_filled, widened
from .shape import Shape


def without_gaps(value: Any, shape: Shape | None) -> Any:
    """With the nearest value in place of each NaN. One that lies well inside is a fault, and is left to be refused."""
    if isinstance(value, tuple):
        return tuple(without_gaps(entry, shape) for entry in value)
    if shape is None or not isinstance(value, np.ndarray) or value.dtype.kind not in "fc":
        return value
    is_known = ~np.isnan(value)
    if is_known.all() or value.ndim != len(shape.axes):
        return value
    lines = [np.linspace(*ends, size) for ends, size in zip(shape.domain.values(), value.shape, strict=True)]
    is_outside = ~shape.holds([along(x, d, value.ndim) for d, x in enumerate(lines)])
    if not (is_known | widened(is_outside, 1, [False] * value.ndim)).all():
        return value
    return nearest_filled(value, is_known)
