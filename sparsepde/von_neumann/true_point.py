"""The equation's own coefficients at one node, against which a scheme's accuracy is measured.

Those that `demands` freezes will not do: they leave out growth, and stiffen the diffusion beside a Robin side.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from ..assembly.scalar.slopes import slope
from ..assembly.scalar.system import ScalarSystem
from ..mesh.axis import metric_along
from ..problem.traits import Kind
from .demands import LocalCoefficients, at_node, position_of_peak
from .frozen import Frozen

_TIMES = 17  # At which coefficients that vary are looked at. The point need only be typical of the hardest ones.


class LineEquation(NamedTuple):
    """``u_t``, or a wave's ``u_tt + damping u_t``, ``= reaction u - velocity u_x + diffusion u_xx``."""

    is_wave: bool
    h: float
    reaction: complex
    velocity: complex
    diffusion: complex
    damping: complex


def line_equation(point: Frozen, axis: int) -> LineEquation:
    """For fields that vary along that axis alone."""
    diffusion = 0
    if "diffusion" in point.fields:
        diffusion = point.fields["diffusion"][axis]
    if isinstance(diffusion, tuple):  # A row of a tensor.
        diffusion = diffusion[axis]
    return LineEquation(
        is_wave=point.kind is Kind.WAVE,
        h=point.h[axis],
        reaction=point.fields["reaction"],
        velocity=point.fields["velocity"][axis],
        diffusion=diffusion,
        damping=point.fields.get("damping", 0),
    )


def true_point(system: ScalarSystem) -> Frozen:
    """Where and when a cell is crossed fastest. Its place is empty if all are alike."""
    times = [system.span.start]
    if system.varies.coefficients:
        times = np.linspace(*system.span, _TIMES).tolist()
    points = [_fastest(LocalCoefficients(system, t)) for t in times]
    return max(points, key=lambda point: point.rate)


def _fastest(local: LocalCoefficients) -> Frozen:
    system = local.system
    diffusion = [_diffusion(local, d) for d in range(system.grid.ndim)]
    fields = _fields(local, diffusion)

    rates = [2 * abs(k) / h**2 + abs(a) / h for k, a, h in zip(diffusion, local.velocity, local.h, strict=True)]
    rate = np.sum(np.broadcast_arrays(*rates, abs(fields["reaction"])), axis=0)
    position = position_of_peak(rate)
    there = partial(at_node, position)

    places = []
    if local.lightest is not None or not np.allclose(rate, rate.max(), atol=0):
        places.append(local.sites.describe(local.lightest or position))
    if system.varies.coefficients:
        places.append(f"t = {local.t:g}")
    values = {name: there(field) for name, field in fields.items()}
    return Frozen(
        system.kind,
        system.advection,
        system.order,
        ", ".join(places),
        there(rate),
        there(local.h),
        values,
        system.is_mirrored,
    )


def _fields(local: LocalCoefficients, diffusion: list[Array]) -> dict[str, Any]:
    """By the names that the problem classes give them."""
    reaction = local.terms.reaction.sample(local.sites, local.t)
    if local.field is not None:
        reaction = reaction + slope(local.terms.source, local.sites, local.t, local.field)

    fields: dict[str, Any] = {"reaction": reaction / local.capacity, "velocity": local.velocity}
    if local.system.kind is Kind.WAVE:
        fields["damping"] = local.system.data.damping(local.t)
    if local.terms.cross:  # They do not act along an axis, but a scheme may take other stages for them.
        fields["diffusion"] = _tensor(local, diffusion)
    elif local.system.kind is not Kind.TRANSPORT:
        fields["diffusion"] = diffusion
    return fields


def _diffusion(local: LocalCoefficients, d: int) -> Array:
    """For each unit of capacity, and in the units of the coordinate."""
    k = local.terms.diffusion[d].sample(local.sites, local.t, local.field) / local.capacity
    metric = metric_along(local.system.unknowns.axes, d)
    if metric is None:
        return k
    return k * metric.gradient * metric.divergence


def _tensor(local: LocalCoefficients, diagonal: list[Array]) -> list[list[Array]]:
    tensor = [[np.zeros_like(local.capacity)] * len(diagonal) for _ in diagonal]
    for d, k in enumerate(diagonal):
        tensor[d][d] = k
    for (d, e), entry in local.terms.cross.items():
        tensor[d][e] = entry.sample(local.sites, local.t, local.field) / local.capacity
    return tensor
