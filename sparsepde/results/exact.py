"""A problem's exact solutions, at nodes."""

from .._support.arrays import Array
from ..assembly.general.sampling import sampled_at
from ..mesh.sites import Sites
from ..problem.form import GeneralProblem
from ..problem.problems import terms_of
from ..problem.restating import AnyProblem, form_of


def knows_exactly(problem: AnyProblem, name: str) -> bool:
    """Whether the problem gives an exact solution for this one of its unknowns."""
    if isinstance(problem, GeneralProblem):
        return name in form_of(problem).exact
    return terms_of(problem).exact is not None


def exact_values(problem: AnyProblem, name: str, sites: Sites, t: float, where: Array | None = None) -> Array:
    """Of an unknown that has an exact solution. They may need to be broadcast, and are 0 outside ``where``."""
    if isinstance(problem, GeneralProblem):
        form = form_of(problem)
        return sampled_at(form.exact[name], form, sites, t, where)
    exact = terms_of(problem).exact
    assert exact is not None
    return exact.sample(sites, t, where=where)
