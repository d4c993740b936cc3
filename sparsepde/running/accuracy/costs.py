"""Rough costs of a solve. They only choose between orders and end a hopeless search, and never read a clock."""

import math
from typing import NamedTuple

from ..._support.memory import memory_limit
from ...results.solution import Solution

MOST_SECONDS = 300  # For one solve.
_SHARE_OF_MEMORY = 0.5  # The rest is for the earlier solutions, and for all else on the machine.

# Seconds on one core, by the number of axes less one.
_SCALAR_CALL = 2e-3
_COMPACT_STEP = 6e-3
_SCALAR_NODE = 4e-7
_GRADED_NODE = (4e-7, 2e-6, 3e-6)  # With no fast transforms.
_GENERAL_CALL = (0.03, 0.06, 0.1)
_GENERAL_NODE = (3e-6, 1e-5, 3e-5)  # At second order, for one unknown.
_SMALL_BODY = 10_000  # Nodes. With fewer, LU in 3D costs less for each.
_GENERAL_STEP = 4e-3
_GENERAL_STEP_SHARE = 0.2  # Of a steady solve, since steps share their factors.
_SOLVES_IN_A_STEP = 2
_USUAL_SETUPS = 2  # In a step, or in a steady solve.
_EXPLICIT_SHARE = 0.05  # Of a solve.

# Bytes for each node, by the number of axes less one. They allow for the factors of LU where it is likely.
_SCALAR_BYTES = (500, 800, 600)
_GENERAL_BYTES = (1500, 3000, 5000)
_BYTES_PER_SAVED_VALUE = 64  # Several solutions are kept, and compared.


class Method(NamedTuple):
    """What the cost depends on, beside the grid and the number of steps."""

    order: int
    is_general: bool
    unknowns: int = 1
    is_explicit: bool = False
    is_uniform: bool = True
    saved_times: int = 0

    def seconds(self, shape: tuple[float, ...], steps: float) -> float:
        """``steps`` is 0 for a steady problem."""
        d = len(shape) - 1
        nodes = math.prod(shape)
        if self.is_general:
            linear_algebra = nodes * _GENERAL_NODE[d] * (self.order / 2) ** len(shape) * self.unknowns**1.5
            if len(shape) == 3:
                linear_algebra *= min(1, nodes / _SMALL_BODY) ** 0.5
            return _GENERAL_CALL[d] + linear_algebra + steps * (_GENERAL_STEP + _GENERAL_STEP_SHARE * linear_algebra)
        per_node = _SCALAR_NODE
        if not self.is_uniform:
            per_node = _GRADED_NODE[d]
        one_solve = _SCALAR_CALL + nodes * per_node
        if self.is_explicit:
            return one_solve * (1 + _EXPLICIT_SHARE * steps)
        step_call = _SCALAR_CALL
        if self.order > 2:
            step_call = _COMPACT_STEP
        return one_solve + steps * (step_call + _SOLVES_IN_A_STEP * nodes * per_node)

    def fits(self, shape: tuple[float, ...]) -> bool:
        """In memory."""
        d = len(shape) - 1
        per_node: float = _SCALAR_BYTES[d]
        if self.is_general:
            per_node = _GENERAL_BYTES[d] * (self.order / 2) ** max(d, 1) * self.unknowns**2
        per_node += _BYTES_PER_SAVED_VALUE * self.saved_times * self.unknowns
        return per_node * math.prod(shape) <= _SHARE_OF_MEMORY * memory_limit()


def effort_of(solution: Solution) -> float:
    """A factor on the cost, for a problem that needs many of Newton's matrices."""
    return max(1, solution.setups / (_USUAL_SETUPS * max(solution.steps, 1)))
