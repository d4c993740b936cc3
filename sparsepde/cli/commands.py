"""One function for each command. Each fills a report: facts for scripts, and lines for people."""

import functools
import os
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from .. import gallery, plotting
from .._support.arrays import Array
from .._support.files import as_path, atomic
from ..assembly import discretize
from ..errors import ProblemError
from ..results.matrices import load_matrix, save_matrix
from ..studies.comparison import Comparison, compare_solvers
from ..studies.convergence import Convergence, convergence
from ..studies.eigenmodes import Modes, eigenmodes
from ..studies.scheme_comparison import SchemeComparison, compare_schemes
from ..text.general import Equations
from .analysing import stability_command
from .files import TABLES, check_outputs, save_picture, save_table
from .inputs import default_n, given_options, is_matrix_file, load_problem, load_rhs
from .report import Report
from .solving import solve_command

_FEWEST_INTERVALS_PER_ORDER = 2  # The closures of both sides of an axis fit in so many.
_MOST_GRIDS = 4  # Of a convergence study, where -n is left out.
_SCHEME_OPTIONS = ("schemes", "n", "steps", "dt", "rtol", "advection", "order", "time_budget")  # Of both comparisons.
_EXAMPLE_NAME_WIDTH = 22  # The column of names in the list of examples.


def converge_command(arguments: Namespace, report: Report) -> None:
    """Measure the order of accuracy: by default in space, or in time if several steps are given."""
    check_outputs(arguments, TABLES)
    problem = load_problem(arguments, report)
    options = given_options(arguments, "n", "steps", "dt", "scheme", "solver", "rtol", "advection", "order")
    finest = default_n(problem)
    refines_time = any(len(options.get(name, ())) > 1 for name in ("steps", "dt"))
    if refines_time:
        options.setdefault("n", [finest])
    else:
        options.setdefault("n", _default_grids(finest, options.get("order", 2)))

    study = convergence(problem, **options)
    report.facts |= {"errors": study.errors, "orders": study.orders, "refined": study.refined}
    heading = f"Refined {study.refined}"
    scheme = study.solutions[0].scheme
    if scheme:
        heading += f", with {scheme}"
    report.say(heading)
    _report_table(arguments, report, study)


def _default_grids(finest: int, order: int) -> list[int]:
    """Each has half the intervals of the next."""
    grids = [finest // 2, finest]
    while len(grids) < _MOST_GRIDS and grids[0] // 2 >= _FEWEST_INTERVALS_PER_ORDER * order:
        grids.insert(0, grids[0] // 2)
    return grids


def compare_command(arguments: Namespace, report: Report) -> None:
    """Time the linear solvers on a problem or a matrix."""
    if arguments.schemes is not None:
        _compare_as_schemes(arguments, report)
        return
    check_outputs(arguments, TABLES)
    options = given_options(arguments, "n", "steps", "dt", "solvers", "rtol", "advection", "order", "time_budget")
    if is_matrix_file(arguments.file):
        for option in ("set", "grading"):
            if getattr(arguments, option):
                raise ProblemError(f"--{option} is for a problem file, but {arguments.file} is a matrix.")
        A = load_matrix(arguments.file)
        if arguments.rhs is not None:
            options["b"] = load_rhs(arguments.rhs, rows=A.shape[0])
        comparison = compare_solvers(A, **options)
    elif arguments.rhs is not None:
        raise ProblemError(f"--rhs is for a Matrix Market file. A problem file such as {arguments.file} has its own.")
    else:
        problem = load_problem(arguments, report)
        options.setdefault("n", default_n(problem))
        comparison = compare_solvers(problem, **options)
    _report_table(arguments, report, comparison)


def _compare_as_schemes(arguments: Namespace, report: Report) -> None:
    """``compare --schemes``."""
    if arguments.solvers is not None or arguments.rhs is not None or is_matrix_file(arguments.file):
        raise ProblemError("--schemes compares time schemes on a problem file: it takes no --solvers, --rhs or matrix.")
    _compare_schemes(arguments, report, given_options(arguments, *_SCHEME_OPTIONS))


def compare_schemes_command(arguments: Namespace, report: Report) -> None:
    """Run time schemes side by side."""
    options = given_options(arguments, *_SCHEME_OPTIONS, "solver", "time_tolerance")
    options["check_stability"] = not arguments.no_check_stability
    _compare_schemes(arguments, report, options)


def _compare_schemes(arguments: Namespace, report: Report, options: dict[str, Any]) -> None:
    check_outputs(arguments, TABLES)
    problem = load_problem(arguments, report)
    options.setdefault("n", default_n(problem))
    comparison = compare_schemes(problem, **options)
    report.facts["statuses"] = [row.status for row in comparison]
    _report_table(arguments, report, comparison)


def modes_command(arguments: Namespace, report: Report) -> None:
    """Find the lowest eigenvalues."""
    check_outputs(arguments, TABLES)
    problem = load_problem(arguments, report)
    options = given_options(arguments, "n", "count", "solver", "advection", "order")
    options.setdefault("n", default_n(problem))
    _report_table(arguments, report, eigenmodes(problem, **options))


def _report_table(
    arguments: Namespace, report: Report, table: Convergence | Comparison | SchemeComparison | Modes
) -> None:
    report.facts |= {"rows": table.to_dicts(), "notes": list(table.notes)}
    report.say(str(table))
    if arguments.output:
        save_table(arguments.output, table, report)
    if arguments.plot:
        save_picture(arguments.plot, table.plot, report)


def matrix_command(arguments: Namespace, report: Report) -> None:
    """Export the matrix, and the right-hand side if it is asked for."""
    check_outputs(arguments)
    problem = load_problem(arguments, report)
    options = given_options(arguments, "n", "advection", "order")
    options.setdefault("n", default_n(problem))

    system = discretize(problem, **options)
    is_jacobian = isinstance(problem, Equations) and not system.is_linear
    rhs: Callable[[], Array]
    if is_jacobian:
        start = system.span.start
        state = system.initial()[: system.size]  # Without the rates of a wave.
        A = system.jacobian(start, state)
        rhs = functools.partial(system.residual, start, state)
        report.say("The equations are nonlinear: this is the Jacobian at the initial state, and --rhs the residual.")
    else:
        A = system.matrix
        rhs = system.rhs
    report.facts |= {"shape": A.shape, "entries": A.nnz, "is_jacobian": is_jacobian}
    report.say(f"The matrix is {system.size} x {system.size}, with {A.nnz} entries.")

    # Both are computed before either is written, so that a bad source leaves no half of a system.
    exports = []
    if arguments.output:
        exports.append((arguments.output, A))
    if arguments.rhs_output:
        exports.append((arguments.rhs_output, rhs()))
    for path, matrix in exports:
        save_matrix(path, matrix)
        report.wrote(path)
    if arguments.plot:
        save_picture(arguments.plot, lambda: plotting.sparsity(A), report)


def example_command(arguments: Namespace, report: Report) -> None:
    """List the gallery, or print or write one of its problem files."""
    if arguments.name is None:
        _list_examples(report)
        return
    text = gallery.text(arguments.name.replace("-", "_"))
    report.facts["text"] = text
    if arguments.output:
        _write_example(arguments.output, text)
        report.wrote(arguments.output)
    else:
        report.say(text.rstrip())


def _list_examples(report: Report) -> None:
    titles = gallery.titles()
    report.facts["examples"] = titles
    lines = [f"{name:<{_EXAMPLE_NAME_WIDTH}}{title}" for name, title in titles.items()]
    report.say("\n".join(lines))


def _write_example(path: str, text: str) -> None:
    """A file with other content may hold the user's work, and is left alone."""
    content = text.encode()
    if os.path.exists(path) and as_path(path).read_bytes() != content:
        raise ProblemError(f"{path} exists already. Remove it, or choose another name.")
    with atomic(path) as draft:
        draft.write_bytes(content)


COMMANDS = {
    "solve": solve_command,
    "converge": converge_command,
    "compare": compare_command,
    "compare-schemes": compare_schemes_command,
    "stability": stability_command,
    "modes": modes_command,
    "matrix": matrix_command,
    "example": example_command,
}
