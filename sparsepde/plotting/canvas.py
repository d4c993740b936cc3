"""Axes, colours and line styles."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from .._support.arrays import Array
from ..errors import ProblemError

# What a plot takes as ``ax``: one axes, or several in a sequence or an array.
AxesLike: TypeAlias = Union["Axes", Sequence["Axes"], Array]

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    # What a plot returns. These classes only tell type checkers more than matplotlib's own types can.

    class Panel(Axes):
        """One axes. Its figure is taken to be a whole one, so that ``.figure.savefig`` is known."""

        figure: Figure

    class Panels(Panel):
        """One axes, flat or 3D, or an array of them: the data and the options decide which."""

        def __getitem__(self, index: int) -> Panels: ...
        def __iter__(self) -> Iterator[Panels]: ...
        def __len__(self) -> int: ...
        def __getattr__(self, name: str) -> Any: ...  # The members of arrays, and of 3D axes, which have no types.


# Okabe and Ito's palette, which colour-blind readers can tell apart, without its faint yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

_FIGURE_SIZE = (6.4, 4.8)  # In inches, of a figure with one panel.
_PANEL_WIDTH = 5.0  # In inches, of each of several panels.
_PANEL_HEIGHT = 4.0
_PANEL_MARGIN = 0.15  # In inches, on each side. It keeps a colour bar's label from that of the next panel.
_MOST_PANELS_IN_ONE_ROW = 3  # More are set in two rows, or in a near square.


def colour(index: int) -> str:
    """The colour of the line with this number."""
    return _COLOURS[index % len(_COLOURS)]


def line_style(index: int) -> dict[str, Any]:
    """The options of ``plot`` for the line with this number. Each round of the colours has dashes of its own."""
    rounds = index // len(_COLOURS)
    return {"color": colour(index), "linestyle": _DASHES[rounds % len(_DASHES)]}


def axes_for(given: AxesLike | None, count: int, surface: bool = False, rows: int | None = None) -> list[Panels]:
    """The ``count`` given axes, checked, or new ones, in so many ``rows``. A surface needs 3D axes."""
    if given is None:
        given = _new_axes(count, surface, rows or _rows_for(count))
    axes = list(np.ravel(np.asarray(given)))

    method = "plot"
    wanted = f"{count} matplotlib axes"
    if surface:
        method = "plot_surface"
        wanted += " with projection=3d"
    if len(axes) != count or not all(hasattr(ax, method) for ax in axes):
        raise ProblemError(f"This plot needs {wanted}.")
    return axes


def single_axes(given: AxesLike | None, surface: bool = False) -> Panels:
    """The one given axes, checked, or a new one."""
    (ax,) = axes_for(given, 1, surface)
    return ax


def _rows_for(count: int) -> int:
    if count <= _MOST_PANELS_IN_ONE_ROW:
        return 1
    return max(2, math.isqrt(count))


def _new_axes(count: int, surface: bool, rows: int) -> list[Axes]:
    import matplotlib.pyplot as plt
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    columns = math.ceil(count / rows)

    size = _FIGURE_SIZE
    if count != 1:
        size = (_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows)
    figure = plt.figure(figsize=size, layout=ConstrainedLayoutEngine(w_pad=_PANEL_MARGIN))

    options: dict[str, Any] = {}
    if surface:
        options["projection"] = "3d"
    return [figure.add_subplot(rows, columns, number, **options) for number in range(1, count + 1)]
