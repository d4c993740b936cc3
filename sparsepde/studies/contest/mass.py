"""How much of the integral a scheme has lost, beyond what the equation itself takes away."""

import contextlib

import numpy as np

from ...errors import ProblemError
from ...results.solution import Solution
from .conservation import conserved_unknowns
from .exact import affordable_fineness, exact_on_finer_grid
from .norms import l1_norm

_ROUNDING = 1e-12  # Of the integral of the modulus.
_PROBES = (1, 2, 4)  # The finenesses of three sums, each of which halves the spacing.
_SECOND_ORDER_FALL = 4  # Of the change from one sum to the next. With a jump it is 2.
_FALL_SLACK = 0.2


def lost_mass(solution: Solution) -> float | None:
    """As a share of the integral of ``|u|``; a gain is negative. Of several unknowns, the largest either way.

    The history must start with the first field.
    """
    assert solution.problem is not None
    if np.iscomplexobj(solution.u):
        return None
    conserved: set[str] = set()
    with contextlib.suppress(ProblemError):  # A coefficient may have no derivative.
        conserved = conserved_unknowns(solution.problem)
    shares = [_lost(solution[name], name in conserved) for name in solution.names]
    return max((share for share in shares if share is not None), key=abs, default=None)


def _lost(unknown: Solution, is_conserved: bool) -> float | None:
    start = unknown.times[0]
    scale = max(l1_norm(unknown, unknown.history[0]), _exact_size(unknown))
    if scale == 0:
        return None
    if is_conserved:
        lost = float(unknown.integral(start) - unknown.integral())
    elif unknown.has_exact:
        try:
            # What was lacking at the start is due to the sampling of the data, and not to the scheme.
            lost = _lack(unknown, unknown.t) - _lack(unknown, start)
        except ProblemError:  # The exact solution may be undefined at the start, or between the nodes.
            return None
    else:
        return None
    if abs(lost) <= _ROUNDING * scale:
        return 0.0
    return lost / scale


def _exact_size(unknown: Solution) -> float:
    """At the end. It gives the scale of a run that starts empty."""
    if not unknown.has_exact:
        return 0.0
    return l1_norm(unknown, unknown.exact())


def _lack(unknown: Solution, t: float | None) -> float:
    """The exact solution's integral, less that of the run.

    A smooth one is summed on the run's own nodes, so that the error of that sum cancels. Those nodes would misplace
    a jump, and so make a scheme that conserves seem to lose.
    """
    fineness = affordable_fineness(unknown)
    if fineness >= max(_PROBES) and not _is_smooth(unknown, t):
        return float(exact_on_finer_grid(unknown, t, fineness).integral() - unknown.integral(t))
    return unknown._integrate(np.nan_to_num(unknown.exact(t) - unknown.field_at(t)))


def _is_smooth(unknown: Solution, t: float | None) -> bool:
    """Whether the trapezoidal sums of the exact solution settle at second order."""
    coarse, middle, fine = (exact_on_finer_grid(unknown, t, fineness).integral() for fineness in _PROBES)
    change = coarse - middle
    return bool(abs(change - _SECOND_ORDER_FALL * (middle - fine)) < _FALL_SLACK * abs(change))
