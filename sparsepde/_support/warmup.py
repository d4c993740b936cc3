"""The first large problem of a process does without the kernels, if SciPy solves it before they would be ready.

Loading numba takes half a second, and compiling after an install takes many. Work is counted by its expected cost and
not by the clock, so the choice does not depend on how busy the machine is.
"""

import math
import sys
from dataclasses import dataclass

from . import kernel_cache

_ALLOWANCE = 3000.0  # Milliseconds of work without kernels. It covers two LUs of 512^2 unknowns, and a few steps.
_LONGEST_TASK = 2000.0  # Milliseconds. Longer work compiles them at once, for later processes to use.
_ALLOWANCE_IF_CACHED = 500.0  # Milliseconds: about what it takes to load kernels that were compiled before.
_MOST_UNKNOWNS = 600_000  # A larger problem needs the kernels' economy of memory too.
_FAR_LARGER = 2  # A problem with this many times the unknowns of any before it counts as a first one again.
_MILLISECOND = 1e6  # In nanoseconds.


@dataclass
class _Tally:
    spent: float = 0.0  # Milliseconds.
    largest_earlier: int = 0  # The unknowns of the largest problem before the present one.
    present: int = 0


_tally = _Tally()


def begin_problem(size: int) -> None:
    """Whoever solves again is likely to go on, and then the kernels pay."""
    _tally.largest_earlier = max(_tally.largest_earlier, _tally.present)
    _tally.present = size


def affords(size: int, milliseconds: float) -> bool:
    """Whether work on ``size`` unknowns, which takes this long without kernels, should do without them."""
    if kernels_are_loaded():
        return False
    if not _FAR_LARGER * _tally.largest_earlier <= size <= _MOST_UNKNOWNS:
        return False
    if kernel_cache.is_filled():
        return milliseconds <= _ALLOWANCE_IF_CACHED - _tally.spent
    return milliseconds <= min(_LONGEST_TASK, _ALLOWANCE - _tally.spent)


def spend(milliseconds: float) -> None:
    _tally.spent += milliseconds


def end() -> None:
    """For work that will come to the kernels anyway."""
    spend(math.inf)


def spares_a_pass(size: int, nanoseconds: float) -> bool:
    """Whether it `affords` a loop that takes this long for each unknown. If so, the loop is counted."""
    milliseconds = size * nanoseconds / _MILLISECOND
    if not affords(size, milliseconds):
        return False
    spend(milliseconds)
    return True


def kernels_are_loaded() -> bool:
    return "sparsepde.kernels" in sys.modules
