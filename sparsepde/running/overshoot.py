"""Noticing that linear transport has left the range of its data, as every linear scheme above first order can."""

import numpy as np

from .._support.arrays import Array
from ..assembly.scalar.inflow import InflowSide
from ..assembly.scalar.system import ScalarSystem
from ..errors import warn
from ..mesh.sites import Sites

_VISIBLE = 0.005  # Of the range. A smooth peak between two nodes rises above them by less.
_NOISE = 1e-9  # Of the size of the values.


def warn_of_overshoot(system: ScalarSystem, fields: list[Array], times: Array) -> None:
    """``times`` are those of the steps. With a reaction or a flow that compresses, only the sign is kept."""
    terms = system.terms
    if not terms.source.is_zero or np.iscomplexobj(fields[-1]):
        return
    lowest = min(field.min() for field in fields)
    highest = max(field.max() for field in fields)
    first = system.to_field(system.initial())
    low = first.min()
    high = first.max()
    if low <= lowest and highest <= high:
        return
    for values in _inflow_values(system, times):
        low = values.min(initial=low)
        high = values.max(initial=high)

    allowed = _VISIBLE * (high - low) + _NOISE * max(-low, high)
    floor = low
    ceiling = high
    if not terms.reaction.is_zero or (terms.conservative and not all(each.is_number for each in terms.velocity)):
        allowed = _VISIBLE * max(-lowest, highest)
        floor = 0 if low >= 0 else -np.inf
        ceiling = 0 if high <= 0 else np.inf
    if max(floor - lowest, highest - ceiling) > allowed:
        warn(
            f"The solution runs from {lowest:.4g} to {highest:.4g}, but its data only from {low:.4g} to {high:.4g}: "
            'the default scheme overshoots at a front. A limited one such as scheme="mc" or "van-leer" does not.',
            is_forecast=True,
        )


def _inflow_values(system: ScalarSystem, times: Array) -> list[Array]:
    values = []
    for side in system.unknowns.sides:
        assert isinstance(side, InflowSide)
        sites = side.on(Sites.everywhere(system.unknowns.grid))
        for t in times if side.varies else times[:1]:
            speed, value = np.broadcast_arrays(*side.entering(sites, t))
            values.append(value[speed > 0].real)
    return values
