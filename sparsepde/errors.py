"""What the package raises and warns."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from types import FrameType
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # The command line's help imports this module, and does not wait for NumPy.
    from ._support.arrays import Array


class SparsePDEError(Exception):
    """Base of every error that the package raises.

    Parameters
    ----------
    *args
        The message, as for any exception.

    Attributes
    ----------
    solution : Solution or None
        If a run in time has failed on its way, as in a blow-up, that run up to its last good step.
    """

    solution: Any = None  # The module of Solution imports this one, so naming the type would form a cycle.


class ProblemError(SparsePDEError, ValueError):
    """The input is wrong, the solver or scheme does not apply to it, or it states a problem that has no solution.

    It is also a `ValueError`.

    Parameters
    ----------
    *args
        The message, which names the field or option at fault.

    Examples
    --------
    >>> import sparsepde as spd
    >>> try:
    ...     spd.Elliptic(domain={"x": (0, 1)}, boundary={"x_min": spd.Dirichlet(0)})
    ... except spd.ProblemError as error:
    ...     print(error)
    boundary has no condition for x_max.
    """


class NotApplicableError(ProblemError):
    """The chosen solver or scheme cannot take this problem."""


class SingularError(ProblemError):
    """The matrix is singular to working precision."""


class OutOfMemoryError(SparsePDEError, MemoryError):
    """A solver's set-up did not fit in memory."""


class ConvergenceError(SparsePDEError):
    """An iteration failed: that of a linear solver, of Newton's method, or of a search for steps or eigenvalues.

    Parameters
    ----------
    message : str
        What failed.
    x : ndarray, optional
        The last iterate.
    residuals : sequence of float, optional
        The history of the residual.

    Attributes
    ----------
    x : ndarray or None
        The last iterate, as a vector of the unknowns, if there is one.
    residuals : list of float
        The history of the residual, oldest first. It is empty if there is none.
    """

    def __init__(self, message: str, x: "Array | None" = None, residuals: Sequence[float] = ()) -> None:
        super().__init__(message)
        self.x = x
        self.residuals = list(residuals)


class StalledError(ConvergenceError):
    """Adaptive steps have shrunk to nothing."""


class StabilityError(SparsePDEError):
    """A time step is unstable, or the solution has overflowed.

    Parameters
    ----------
    message : str
        What went wrong.
    dt_range : (float, float), optional
        The stable steps.

    Attributes
    ----------
    dt_range : (float, float) or None
        The stable steps as ``(low, high)``, where they are known.
    """

    def __init__(self, message: str, dt_range: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.dt_range = dt_range


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run in time. It is a `KeyboardInterrupt`, so ``except Exception`` does not catch it.

    Parameters
    ----------
    *args
        The message, as for any exception.

    Attributes
    ----------
    solution : Solution
        The run up to its last finished step. At a prompt it is ``sys.last_value.solution``.
    """

    solution: Any = None


class AccuracyWarning(UserWarning):
    """The run is valid, but its result is doubtful.

    ``warnings.simplefilter("error", spd.AccuracyWarning)`` makes it an error.

    Parameters
    ----------
    *args
        The message, which gives the cause of the doubt.
    """


class Held(NamedTuple):
    """A warning that was not given."""

    message: str
    category: type[Warning]
    is_forecast: bool


_HELD: ContextVar[list[Held] | None] = ContextVar("held warnings", default=None)


@contextlib.contextmanager
def held_warnings() -> Iterator[list[Held]]:
    """Gather the package's warnings in place of giving them. Other threads are not affected."""
    held: list[Held] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def warn(message: str, category: type[Warning] = AccuracyWarning, *, is_forecast: bool = False) -> None:
    """Give a warning that points at the user's own line.

    A forecast tells of an error of the grid or the steps. It is void where that error has been measured.
    """
    held = _HELD.get()
    if held is not None:
        held.append(Held(message, category, is_forecast))
        return
    level = 1
    frame = inspect.currentframe()
    while frame is not None and _is_in_package(frame):
        level += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


def _is_in_package(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    package, _, _ = module.partition(".")
    return package in ("sparsepde", "contextlib")  # The package's context managers warn from there.
