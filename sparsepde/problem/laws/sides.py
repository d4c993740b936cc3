"""The count of a side's relations, where the waves of a conservation law decide which of them act."""

from ...errors import NotApplicableError, ProblemError
from ..form import Form
from ..general.counting import check_counts
from ..general.pairing import Pairing
from ..general.plan import Plan
from ..general.probe import sides_of
from .law import Law


def require_fitting_sides(form: Form) -> None:
    """Waves that depend on the solution may turn round, so any side that is given will do for them. Others may
    be given an outflow where some come in: those then keep their strength."""
    try:
        Plan(form)
    except ProblemError:
        law = law_without_diffusion(form)
        if law is None:
            raise
    else:
        return
    for side in sides_of(form):
        pieces = form.sides.get(side.key, ())
        is_an_outflow = not any(piece.relations for piece in pieces)
        if not pieces or not (law.steepens or is_an_outflow):
            check_counts(Pairing(form), [(side, pieces)])


def law_without_diffusion(form: Form) -> Law | None:
    if any(len(jet.along) > 1 for tree in form.expanded for jet in form.calculus.jets(tree)):
        return None
    try:
        law = Law(form)
    except NotApplicableError:
        return None
    if law.has_diffusion or not law.has_waves:
        return None
    return law
