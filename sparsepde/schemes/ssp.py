"""Runge-Kutta steps that are means of short forward Euler steps, and so keep every bound that those keep.

References
----------
D. I. Ketcheson, Highly efficient strong stability-preserving Runge-Kutta methods with low-storage implementations,
*SIAM J. Sci. Comput.* 30 (2008), 2113-2136.
"""

from ..assembly.laws.cells import Cells

EULER_LIMITS = 2  # The longest step, in those of forward Euler. It is a Courant number of 1.


def third_order(cells: Cells, t: float, dt: float) -> None:
    """Four stages."""
    cells.keep(0)
    for stage in range(3):
        cells.euler(t + stage * dt / 2, dt / 2)
    cells.move_towards(0, 2 / 3)
    cells.euler(t + dt / 2, dt / 2)


def fourth_order(cells: Cells, t: float, dt: float) -> None:
    """Ten stages."""
    cells.keep(0)
    for stage in range(5):
        cells.euler(t + stage * dt / 6, dt / 6)
    cells.keep(1)
    cells.move_towards(0, 3 / 5)
    for stage in range(2, 7):
        cells.euler(t + stage * dt / 6, dt / 6)
    cells.move_towards(1, 3 / 8)
    cells.move_towards(0, 1 / 25)
