"""From a command's arguments to a problem or a matrix, and the library's options."""

from argparse import Namespace
from typing import Any

from .._support.arrays import Array
from .._support.files import existing_file
from ..errors import ProblemError
from ..problem.problems import Problem
from ..results.matrices import load_matrix
from ..results.matrices.text import starts_as_matrix
from ..text.general import Equations
from ..text.problem_files import load_graded
from .describe import describe
from .report import Report

# The intervals on each axis, where -n is left out.
_DEFAULT_N = 64
_DEFAULT_N_IN_3D = 32


def load_problem(arguments: Namespace, report: Report) -> Problem | Equations:
    """Read the problem file, and report what was understood of it."""
    problem = load_graded(arguments.file, dict(arguments.set), dict(arguments.grading))
    understood = describe(problem)
    report.facts["problem"] = understood
    report.section("Understood", understood.items())
    return problem


def is_matrix_file(path: str) -> bool:
    """Whether a file is meant as a matrix, by its name or its content. No problem file starts as one does."""
    file = existing_file(path)
    return file.name.lower().endswith((".mtx", ".mtx.gz")) or starts_as_matrix(file)


def load_rhs(path: str, rows: int) -> Array:
    """The right-hand side for a matrix with so many rows, from a file with one column or one row."""
    b = load_matrix(path)
    if b.shape not in ((rows, 1), (1, rows)):
        height, width = b.shape
        raise ProblemError(f"--rhs must be one column of {rows} values, but {path} is {height} x {width}.")
    return b.toarray().ravel()


def given_options(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that were given. The others are left to the library's defaults."""
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def default_n(problem: Problem | Equations) -> int:
    """The intervals on each axis, where none are given."""
    if len(problem.domain) == 3:
        return _DEFAULT_N_IN_3D
    return _DEFAULT_N
