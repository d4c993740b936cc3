"""Time schemes side by side."""

import contextlib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .. import plotting
from .._support.checks import positive_number
from .._support.names import SCHEME_ALIASES, own_name
from ..errors import ConvergenceError, NotApplicableError, ProblemError, StabilityError, held_warnings
from ..mesh.grid import Grid, Intervals
from ..plotting.canvas import AxesLike
from ..problem.restating import AnyProblem, grid_of, kind_of, span_of
from ..problem.traits import Kind
from ..running import solve
from ..running.fixed_steps import given_step
from ..running.placement import Placement
from ..solvers import as_solver
from .contest.entrants import Schemes, built_in, labelled
from .contest.runs import Setup
from .contest.trial import SchemeTrial, run_trial
from .refinement import is_series
from .table import Column, Table, describe_n

if TYPE_CHECKING:
    from ..plotting.canvas import Panels


class SchemeComparison(Table):
    """The result of `compare_schemes`. ``comparison["upwind"]`` is that scheme's row on the last grid.

    Attributes
    ----------
    rows : list
        One for each scheme and grid.
    notes : list of str
        How to read the columns.
    """

    def __init__(self, rows: list[SchemeTrial]) -> None:
        self.rows = rows
        self._solutions = [row.solution for row in rows if row.solution is not None]
        self.notes = self._explanations()

    def __iter__(self) -> Iterator[SchemeTrial]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, scheme: str) -> SchemeTrial:
        last_rows = {row.scheme: row for row in self.rows}
        for label in (scheme, own_name(scheme, last_rows, SCHEME_ALIASES)):
            if label in last_rows:
                return last_rows[label]
        raise KeyError(f"No scheme is labelled {scheme!r}. There are {', '.join(last_rows)}.")

    @property
    def _is_estimated(self) -> bool:
        return any(not solution.has_exact for solution in self._solutions)

    def _explanations(self) -> list[str]:
        if not self._solutions:
            return []
        notes = ["The order is that of the L1 error as h is halved, and dt with it unless a note says otherwise."]
        if self._is_estimated:
            notes.append("There is no exact solution, so the error and the order come from runs on three grids.")
        if len(self._solutions[0].names) > 1:
            notes.append("Each figure is the largest among the unknowns that have one.")
        if any(row.overshoot is not None for row in self.rows):
            notes.append("Overshoot is a share of the true solution's range.")
        else:
            notes.append("Overshoot is empty: it needs a real exact solution that varies, or a maximum principle.")
        if any(row.lost_mass is not None for row in self.rows):
            notes.append("Lost mass is a share of the integral of the modulus; a gain is negative.")
        else:
            notes.append("Lost mass is empty: it needs a real exact solution, or closed sides and no source.")
        return notes

    def _columns(self) -> list[Column]:
        def column(title: str, name: str, style: str = "") -> Column:
            return Column(title, [getattr(row, name) for row in self.rows], style)

        columns = [column("scheme", "scheme")]
        if len({row.n for row in self.rows}) > 1:
            columns.append(Column("n", [describe_n(row.n) for row in self.rows], "s"))
        columns.append(column("steps", "steps", "d"))
        if self._is_estimated:
            columns.append(column("estimated L1 error", "error", ".2e"))
        else:
            columns += [column("L1 error", "error", ".2e"), column("max error", "max_error", ".2e")]
        return [
            *columns,
            column("order", "order", ".2f"),
            column("overshoot", "overshoot", ".2g"),
            column("lost mass", "lost_mass", ".2g"),
            column("time (s)", "time", ".4f"),
            column("note", "reason"),
        ]

    def plot(self, ax: AxesLike | None = None, **line: float) -> "Panels":
        """The last profiles over the exact one, on the last grid. See `plotting.profiles`.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            As many for each unknown; the schemes are shared out among them. By default, one for every four schemes.
        **line : float
            In 2D or 3D, values for each axis but one, as in ``y=0.5``. By default, where the solution varies most.
        """
        return plotting.profiles(self, ax, **line)


def compare_schemes(
    problem: AnyProblem,
    schemes: Schemes | None = None,
    *,
    n: Intervals | Sequence[Intervals] | None = None,
    grid: Grid | Sequence[Grid] | None = None,
    steps: int | Sequence[int] | None = None,
    dt: float | Sequence[float] | None = None,
    time_budget: float = 20.0,
    **options: object,
) -> SchemeComparison:
    """Run time schemes on one problem, and measure each one's error, order, overshoot, lost mass and time.

    The error and its order are in the L1 norm, in which a jump converges too. The order is observed by halving the
    spacing at the same Courant number, or as the scheme's stability needs. Compile time is left out.

    Parameters
    ----------
    problem : Parabolic, Wave, Transport or Equations
        If it has no exact solution, the error is estimated from runs on three grids.
    schemes : list or dict, optional
        Names or objects; a dict gives them labels. By default, all that take the problem.
    n : int or tuple of int, or a list of these, optional
        Intervals on every axis, or on each. A list gives each scheme a row for each grid.
    grid : Grid or list of Grid, optional
        In place of ``n``.
    steps : int or list of int, optional
        The number of equal steps, on all grids or on each. With neither this nor ``dt``, each scheme chooses its own.
    dt : float or list of float, optional
        The length of a step, in place of ``steps``.
    time_budget : float
        Seconds after which a scheme's run on a grid is given up.
    **options
        For `solve`. With ``check_stability=False`` an unstable scheme is run and drawn too.

    Returns
    -------
    SchemeComparison
        A table with ``plot()``. A scheme that is unstable, does not apply, fails or warns has a row that says so.

    References
    ----------
    R. J. LeVeque, *Finite Volume Methods for Hyperbolic Problems*, Cambridge University Press, 2002, chapter 8.

    Examples
    --------
    >>> import sparsepde as spd
    >>> step = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Periodic(), velocity=1, initial="x < 0.5", t_end=1)
    >>> comparison = spd.compare_schemes(step, ["upwind", "lax-wendroff", "one-sided-3"], n=50, steps=100)
    >>> comparison["upwind"].overshoot, round(comparison["lax-wendroff"].overshoot, 1)
    (0.0, 0.2)
    >>> comparison["one-sided-3"].reason
    'unstable at dt = 0.01: stable for 0.02 <= dt <= 0.04'
    """
    kind = kind_of(problem)
    if kind is Kind.ELLIPTIC:
        raise ProblemError("A steady problem has no time schemes to compare. compare_solvers compares its solvers.")
    budget = positive_number("time_budget", time_budget)
    _check_options(options)
    setups = _setups(problem, {"n": n, "grid": grid, "steps": steps, "dt": dt}, options)
    if schemes is None:
        chosen = built_in(kind)
    else:
        chosen = labelled(schemes, kind)

    rows = []
    for label, scheme in chosen.items():
        trials = [run_trial(replace(setup, scheme=scheme), label, budget) for setup in setups]
        if schemes is not None or any(trial.status != "not applicable" for trial in trials):
            rows += trials
    if all(row.solution is None for row in rows):
        _raise_for_bad_input(setups[0])
    if not rows:
        raise NotApplicableError("No built-in scheme takes this problem with these options. Name one to see why.")
    return SchemeComparison(rows)


def _check_options(options: Mapping[str, Any]) -> None:
    for name in options:
        if name not in inspect.signature(solve).parameters:
            raise TypeError(f"compare_schemes() got an unexpected keyword argument {name!r}")
    if "scheme" in options:
        raise ProblemError("compare_schemes takes schemes, a list, in place of scheme.")
    if options.get("tolerance") is not None:
        raise ProblemError("tolerance would give each scheme a grid of its own. Give n or grid.")
    if Placement(as_solver(options.get("solver", "auto"))).world is not None:
        raise NotApplicableError("compare_schemes runs in one process.")


def _setups(problem: AnyProblem, varied: Mapping[str, Any], options: Mapping[str, Any]) -> list[Setup]:
    """One for each grid, as yet with no scheme. A single value, or a list of one, holds for all."""
    series = {}
    for name, value in varied.items():
        series[name] = [value]
        if is_series(name, value, len(problem.domain)):
            series[name] = list(value)
    count = max(len(series["n"]), len(series["grid"]))
    if any(len(values) not in (1, count) for values in series.values()):
        raise ProblemError("Give at least one grid, and for steps or dt one value, or one for each grid.")

    setups = []
    for i in range(count):
        run = {name: values[i % len(values)] for name, values in series.items()}
        step = given_step(span_of(problem), run["steps"], run["dt"])
        setups.append(Setup(problem, None, grid_of(problem, run["n"], run["grid"]), step, options))
    return setups


def _raise_for_bad_input(setup: Setup) -> None:
    """If `solve` refuses the problem or the options with its own choice of scheme too, no scheme is to blame."""
    with held_warnings(), contextlib.suppress(NotApplicableError, StabilityError, ConvergenceError):
        setup.first_step()
