"""Which unknowns keep their integral, by the form of their equations and sides."""

from collections.abc import Iterator
from typing import NamedTuple

from ...problem.form import Form
from ...problem.problems import Problem, terms_of
from ...problem.restating import AnyProblem, form_of
from ...text.formulas.jets import DERIVATIVES, TIME, is_derivative
from ...text.formulas.tree import ONE, ZERO, Node, product
from .trees import sets_no_level, vanishes_if_level


class _Term(NamedTuple):
    """``factor * core``. The core is the one derivative among its factors, if it has just one."""

    factor: Node
    core: Node


def conserved_unknowns(problem: AnyProblem) -> set[str]:
    """Those whose rate is a divergence of fluxes that no side lets through. In doubt, an unknown is left out."""
    form = form_of(problem)
    if form.regions:
        return set()
    conserved = set()
    for equation in form.equations:
        terms = list(_terms(equation.tree, ONE))
        rates = [term for term in terms if _variable(term) == TIME]
        stored = {_stored(term, form) for term in rates}
        if len(stored) == 1 and all(_only_moves(term, problem) for term in terms if term not in rates):
            conserved |= stored
    return conserved & set(form.unknowns)


def _terms(tree: Node, factor: Node) -> Iterator[_Term]:
    """With the brackets round derivatives multiplied out."""
    for term in tree.operands("+"):
        factors = term.operands("*")
        cores = [each for each in factors if not each.ops.isdisjoint(DERIVATIVES)]
        if len(cores) != 1:
            yield _Term(factor, term)
            continue
        (core,) = cores
        outer = product(factor, *(each for each in factors if each is not core))
        if core.op == "+":
            yield from _terms(core, outer)
        else:
            yield _Term(outer, core)


def _variable(term: _Term) -> str | None:
    if not is_derivative(term.core):
        return None
    _, variable = term.core.args
    return variable.value


def _stored(term: _Term, form: Form) -> str:
    """The unknown of a term ``c u_t``, or of ``c u_tt`` if it starts at rest. Empty for any other term."""
    operand, _ = term.core.args
    is_second = _variable(_Term(ONE, operand)) == TIME
    if is_second:
        operand, _ = operand.args
    if not (operand.is_name and term.factor.is_number):
        return ""
    rate = form.initial_rate.get(operand.value)
    if is_second and rate is not None and rate.tree != ZERO:
        return ""
    return operand.value


def _only_moves(term: _Term, problem: AnyProblem) -> bool:
    """Whether the term's integral over the body is zero."""
    form = form_of(problem)
    axis = _variable(term)
    if axis is None:
        return term.core == ZERO
    if term.core.op == "diff" and form.calculus.spreading(axis) != ZERO:
        return False

    flux, _ = term.core.args
    varying = term.factor.names & {axis, *form.unknowns, *form.arrays}
    is_of_an_unknown = flux.is_name and flux.value in form.unknowns
    if is_of_an_unknown and varying == flux.names:
        flux = flux * term.factor  # As u u_x is the derivative of a function of u.
    elif varying:
        return False
    return _is_shut(axis, flux, problem)


def _is_shut(axis: str, flux: Node, problem: AnyProblem) -> bool:
    """Whether as much of that flux enters along the axis as leaves."""
    form = form_of(problem)
    d = form.axes.index(axis)
    if form.periodic[d] and form.shape is None:
        return True
    if isinstance(problem, Problem) and _has_only_walls(problem):
        return True
    pieces = [*form.sides.get((d, 0), ()), *form.sides.get((d, 1), ()), *form.edge]
    return all(sets_no_level(piece, form) for piece in pieces) and vanishes_if_level(flux, form, [axis])


def _has_only_walls(problem: Problem) -> bool:
    """Whether every side is ``Flux(0)``, which stops the flow and the diffusion together."""
    terms = terms_of(problem)
    if terms.unbounded or not all(terms.sides.values()) or (terms.shape is not None and not terms.edge):
        return False
    return all(relation.is_flux and relation.g.is_zero for relation in terms.relations)
