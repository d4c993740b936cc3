"""One scheme, run and measured on one grid."""

import time
import warnings
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from ...errors import NotApplicableError, StabilityError, held_warnings
from ...results.solution import Solution
from ...von_neumann.limits import describe_range
from .mass import lost_mass
from .orders import l1_error, observed_order
from .overshoot import overshoot
from .runs import Setup

Status: TypeAlias = Literal["ok", "unstable", "not applicable", "failed"]


@dataclass
class SchemeTrial:
    """A row of `compare_schemes`. What could not be measured is None.

    Attributes
    ----------
    scheme : str
        The scheme's name or label.
    n : tuple of int
        The intervals of the grid.
    status : {"ok", "unstable", "not applicable", "failed"}
        Whether the scheme ran, or why not.
    steps : int or None
        How many it took.
    dt : float or None
        Their length, if it was fixed.
    error : float or None
        In the L1 norm, at the end. With no exact solution it is estimated.
    max_error : float or None
        The same in the max norm, if there is an exact solution.
    order : float or None
        Observed, in the L1 norm.
    overshoot : float or None
        How far the last field leaves the true solution's range, above or below, as a share of that range.
    lost_mass : float or None
        What the integral lacks, as a share of that of ``|u|``. A gain is negative.
    time : float or None
        The seconds of the run, without compiling.
    reason : str
        The table's note: why the scheme did not run, what it warned of, and how its order was found.
    warnings : list of str
        The run's warnings in full.
    solution : Solution or None
        The run.
    """

    scheme: str
    n: tuple[int, ...]
    status: Status = "ok"
    steps: int | None = None
    dt: float | None = None
    error: float | None = None
    max_error: float | None = None
    order: float | None = None
    overshoot: float | None = None
    lost_mass: float | None = None
    time: float | None = None
    reason: str = ""
    warnings: list[str] = field(default_factory=list, repr=False)
    solution: Solution | None = field(default=None, repr=False)

    def _note(self, remark: str) -> None:
        self.reason = "; ".join(filter(None, [self.reason, remark]))


def run_trial(setup: Setup, label: str, budget: float) -> SchemeTrial:
    """Whatever the scheme raises, a user's own included, the trial says so and the study goes on."""
    trial = SchemeTrial(label, setup.grid.n, dt=setup.dt)
    _attempt(trial, setup.with_options(check_stability=True), budget)
    if trial.status == "unstable" and not setup.options.get("check_stability", True):
        _attempt(trial, setup, budget)  # The user wants to see it grow.
    if trial.status == "ok":
        _find_order(trial, setup.with_options(check_stability=True), budget)
    return trial


def _attempt(trial: SchemeTrial, setup: Setup, budget: float) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):  # The timed run gives them again.
            rehearsal = setup.within(budget)  # It also compiles what that one needs.
        solution = _timed_run(trial, setup)
    except Exception as error:
        _record_failure(trial, error)
        return

    trial.solution = solution
    trial.steps = solution.steps
    trial.dt = solution.dt
    if solution.has_exact:
        trial.error = l1_error(solution)
        trial.max_error = solution.error()
    with held_warnings():  # The run has given those of the data.
        trial.overshoot = overshoot(rehearsal)
        trial.lost_mass = lost_mass(rehearsal)


def _timed_run(trial: SchemeTrial, setup: Setup) -> Solution:
    with warnings.catch_warnings(record=True, action="always") as caught:
        start = time.perf_counter()
        solution = setup.solve()
        trial.time = time.perf_counter() - start
    trial.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))
    for message in trial.warnings:
        trial._note(f"warning: {_first_sentence(message)}")
    return solution


def _find_order(trial: SchemeTrial, setup: Setup, budget: float) -> None:
    assert trial.solution is not None
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about other grids.
            observed = observed_order(setup, trial.solution, budget)
    except Exception as error:
        trial._note(f"no order, as it failed on another grid: {_first_sentence(str(error))}")
        return
    trial.order = observed.order
    trial._note(observed.remark)
    if trial.error is None:
        trial.error = observed.estimate


def _record_failure(trial: SchemeTrial, error: Exception) -> None:
    status: Status = "failed"
    cause = _first_sentence(str(error)) or type(error).__name__
    if isinstance(error, StabilityError) and error.dt_range is not None:
        status = "unstable"
        cause = describe_range(*error.dt_range)
    elif isinstance(error, NotApplicableError):
        status = "not applicable"

    if trial.status == "ok":
        trial.status = status
    if status == "unstable" and trial.dt is not None:
        trial._note(f"unstable at dt = {trial.dt:.6g}: {cause}")
    else:
        trial._note(f"{status}: {cause}")


def _first_sentence(text: str) -> str:
    sentence, _, _ = text.partition(". ")
    return sentence.rstrip(".")
