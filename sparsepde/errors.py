"""What the package raises and warns, and the checks of plain arguments that raise it."""

import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Sequence
from typing import Any


class SparsePDEError(Exception):
    """Base of every error that the package raises."""


class ProblemError(SparsePDEError, ValueError):
    """The input is wrong, or states a problem that has no solution."""


class NotApplicableError(ProblemError):
    """The chosen solver or scheme cannot take this problem."""


class SingularError(ProblemError):
    """The matrix is singular to working precision."""


class ConvergenceError(SparsePDEError):
    """An iteration failed. ``x`` is its last iterate and ``residuals`` its history."""

    def __init__(self, message: str, x: Any = None, residuals: Sequence[float] = ()) -> None:
        super().__init__(message)
        self.x = x
        self.residuals = list(residuals)


class StabilityError(SparsePDEError):
    """A time step is unstable. ``dt_range`` is the stable ``(low, high)``, where it is known."""

    def __init__(self, message: str, dt_range: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.dt_range = dt_range


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run in time. ``solution`` is the run up to its last finished step."""

    solution: Any = None


class AccuracyWarning(UserWarning):
    """The run is valid, but its result is doubtful."""


def warn(message: str) -> None:
    """Give an `AccuracyWarning` that points at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "sparsepde":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def unknown_name(what: str, name: object, valid: Iterable[str]) -> ProblemError:
    """The error for a name that is not one of ``valid``, with the nearest that is."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name)[:80].lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ProblemError(f"Unknown {what} {name!r:.80}.{hint} Valid: {', '.join(names) or 'none'}.")


def one_of(what: str, name: Any, valid: Iterable[str]) -> str:
    names = list(valid)
    if not isinstance(name, str) or name not in names:
        raise unknown_name(what, name, names)
    return name


def real_number(field: str, value: Any) -> float:
    try:
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise ProblemError(f"{field} is too large for floating point.") from None
    raise ProblemError(f"{field} must be a finite real number, not {value!r:.80}.")


def positive_number(field: str, value: Any) -> float:
    if real_number(field, value) <= 0:
        raise ProblemError(f"{field} must be positive, not {value!r}.")
    return float(value)


def positive_integer(field: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise ProblemError(f"{field} must be a whole number of at least 1, not {value!r:.80}.")
    return int(value)


def tolerance(field: str, value: Any) -> float:
    if not 0 < real_number(field, value) < 1:
        raise ProblemError(f"{field} must lie between 0 and 1, not {value!r}.")
    return float(value)
