"""Axes, colours and line styles."""

from typing import Any

import numpy as np

from ..errors import ProblemError

# Okabe and Ito's palette, which colour-blind readers can tell apart, without its faint yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"


def line_style(index: int) -> dict[str, str]:
    turn, place = divmod(index, len(_COLOURS))
    return {"color": _COLOURS[place], "linestyle": ("-", "--", ":", "-.")[turn % 4]}


def axes_for(given: Any, count: int = 1, surface: bool = False) -> list[Any]:
    """The given axes, checked, or a new row of them."""
    if given is None:
        import matplotlib.pyplot as plt

        rows, columns = (2, -(-count // 2)) if count > 3 else (1, count)
        size = (6.4, 4.8) if count == 1 else (4.6 * columns, 4.0 * rows)
        options = {"projection": "3d"} if surface else {}
        figure = plt.figure(figsize=size, layout="constrained")
        given = [figure.add_subplot(rows, columns, k + 1, **options) for k in range(count)]
    axes = list(np.ravel(given))
    if len(axes) != count or not all(hasattr(ax, "plot_surface" if surface else "plot") for ax in axes):
        raise ProblemError(f"This plot needs {count} matplotlib axes{' with projection=3d' if surface else ''}.")
    return axes


def legend(ax: Any) -> None:
    crowded = len(ax.get_legend_handles_labels()[1]) > 6
    ax.legend(fontsize="small", **({"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if crowded else {}))
