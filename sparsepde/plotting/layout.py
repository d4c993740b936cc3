"""The panels of a picture, shared out among the unknowns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ..results.fields import Fields
from .canvas import AxesLike, axes_for
from .labels import caption, show_as_given

if TYPE_CHECKING:
    from .canvas import Panels


class Row(NamedTuple):
    """One unknown of a solution, and its panels."""

    solution: Fields
    name: str
    panels: list[Panels]

    @property
    def unknown(self) -> Fields:
        return self.solution[self.name]

    def set_title(self, panel: Panels, *parts: str) -> None:
        """It starts with the unknown's name, if there are others. An empty title leaves the one that is there."""
        if self.solution._is_stacked:
            parts = (self.name, *parts)
        if any(parts):
            show_as_given(panel.set_title(caption(*parts)))


def rows_for(
    solution: Fields, ax: AxesLike | None, each: int = 1, surface: bool = False, names: Sequence[str] = ()
) -> list[Row]:
    """So many panels for ``each`` unknown, or for those that are named, from the given axes or from new ones."""
    names = names or solution.names
    figure_rows = None
    if len(names) > 1 and each > 1:
        figure_rows = len(names)
    panels = axes_for(ax, len(names) * each, surface, figure_rows)
    return [Row(solution, name, panels[k * each : (k + 1) * each]) for k, name in enumerate(names)]


def axes_of(rows: Sequence[Row]) -> Panels:
    """What a plot returns. An array has an axis for the unknowns and one for their panels, where they are several."""
    axes = np.array([row.panels for row in rows])
    if len(rows[0].panels) == 1:
        axes = axes[:, 0]
    if not rows[0].solution._is_stacked:
        return axes[0]
    return cast("Panels", axes)
