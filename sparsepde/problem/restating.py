"""Any problem in the general form."""

from typing import TypeAlias

from ..errors import NotApplicableError
from .form import Form, GeneralProblem
from .problems import Problem

AnyProblem: TypeAlias = Problem | GeneralProblem


def form_of(problem: AnyProblem) -> Form:
    if isinstance(problem, GeneralProblem):
        return problem._form
    raise NotApplicableError("Only Equations have a general form.")
