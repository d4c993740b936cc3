"""The picture of a scheme's dissipation and dispersion."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from .._support.arrays import Array
from .canvas import AxesLike, axes_for, line_style
from .labels import caption, legend, name_lines
from .protocols import StabilityLike

if TYPE_CHECKING:
    from .canvas import Panel, Panels

_EXACT_COLOUR = "0.6"
_LEAST_SPAN = 0.02  # Of a vertical axis, so that the rounding of an exact scheme is drawn as the flat line that it is.


def dispersion(report: StabilityLike, ax: AxesLike | None = None) -> Panels:
    """What is left of each mode's amplitude after a step, and its phase speed, beside the exact ones.

    Parameters
    ----------
    report : result of `stability`
        What to draw. Each axis of the problem has a line.
    ax : Axes or pair of Axes, optional
        For the amplitude, and for the phase; several reports may share them. By default new ones, with none for the
        phase if no mode travels.

    Returns
    -------
    Axes or ndarray of Axes
    """
    count = panel_count(report)
    if ax is not None:
        count = min(np.size(np.asarray(ax)), 2)
    panels = axes_for(ax, count)
    _draw_amplitudes(panels[0], report)
    if count == 1:
        legend(panels[0])
        return panels[0]
    _draw_speeds(panels[1], report)
    legend(panels[1])  # It serves both. A long one stands beside the axes, and two would leave them no room.
    return cast("Panels", np.array(panels))


def panel_count(report: StabilityLike) -> int:
    """That of a new figure."""
    if any(np.isfinite(curves.phase_error).any() for curves in report.dispersion.values()):
        return 2
    return 1


def _draw_amplitudes(panel: Panel, report: StabilityLike) -> None:
    for axis, curves in report.dispersion.items():
        _draw_pair(panel, curves.wave_numbers, abs(curves.factors), abs(curves.exact_factors), _name(report, axis))
    _finish(panel, "dissipation", "amplitude after one step")


def _draw_speeds(panel: Panel, report: StabilityLike) -> None:
    for axis, curves in report.dispersion.items():
        speed = 1 + curves.phase_error
        _draw_pair(panel, curves.wave_numbers, speed, np.ones_like(speed), _name(report, axis))
    _finish(panel, "dispersion", "phase speed over the exact one")


def _name(report: StabilityLike, axis: str) -> str:
    along = ""
    if len(report.dispersion) > 1:
        along = f"along {axis}"
    return caption(report.scheme, f"dt = {report.dt:.4g}", along)


def _draw_pair(panel: Panel, phases: Array, values: Array, exact: Array, name: str) -> None:
    """The exact curve is grey if it is level, and otherwise dotted in the scheme's colour, as each has its own."""
    earlier = [line for line in panel.lines if line.get_gid() == "scheme"]
    style = line_style(len(earlier))
    if not panel.lines:
        panel.plot([], [], ":", color=_EXACT_COLOUR, label="exact")
    exact_colour = style["color"]
    if np.allclose(exact, 1):
        exact_colour = _EXACT_COLOUR
    panel.plot(phases, exact, ":", color=exact_colour)
    name_lines(panel.plot(phases, values, gid="scheme", **style), name)


def _finish(panel: Panel, title: str, quantity: str) -> None:
    panel.set(title=title, xlabel="k h", ylabel=quantity, xlim=(0, np.pi))
    panel.set_xticks(np.pi * np.linspace(0, 1, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    middle = panel.dataLim.intervaly.mean()
    panel.update_datalim([(0, middle - _LEAST_SPAN / 2), (0, middle + _LEAST_SPAN / 2)])
    panel.autoscale_view(scalex=False)
