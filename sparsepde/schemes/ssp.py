"""Runge-Kutta steps that are means of short forward Euler steps, and so keep every bound that those keep.

References
----------
D. I. Ketcheson, Highly efficient strong stability-preserving Runge-Kutta methods with low-storage implementations,
*SIAM J. Sci. Comput.* 30 (2008), 2113-2136.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..assembly.laws.cells import Cells


class Method(NamedTuple):
    """``reach`` is its longest step, in the longest of forward Euler. A reach of 2 is a Courant number of 1."""

    advance: Callable[[Cells, float, float], None]
    reach: float


def _third_order(n: int, cells: Cells, t: float, dt: float) -> None:
    """With ``n^2`` stages, of which each is ``1 / (n^2 - n)`` of the step."""
    parts = n**2 - n
    for stage in range(n * (n + 1) // 2):
        if stage == (n - 1) * (n - 2) // 2:
            cells.keep(0)
        cells.euler(t + stage * dt / parts, dt / parts)
    cells.move_towards(0, n / (2 * n - 1))
    for stage in range(parts // 2, parts):
        cells.euler(t + stage * dt / parts, dt / parts)


def _fourth_order(cells: Cells, t: float, dt: float) -> None:
    cells.keep(0)
    for stage in range(5):
        cells.euler(t + stage * dt / 6, dt / 6)
    cells.keep(1)
    cells.move_towards(0, 3 / 5)
    for stage in range(2, 7):
        cells.euler(t + stage * dt / 6, dt / 6)
    cells.move_towards(1, 3 / 8)
    cells.move_towards(0, 1 / 25)


FOUR_STAGES = Method(partial(_third_order, 2), reach=2)
NINE_STAGES = Method(partial(_third_order, 3), reach=6)  # Sixteen would reach 12, but leave ripples of 1%.
TEN_STAGES = Method(_fourth_order, reach=2)  # It could reach 6, but its error would then hide WENO's fifth order.
