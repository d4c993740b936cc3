"""Each equation, solved for the highest rate of its own unknown."""

import graphlib

import numpy as np
import scipy.sparse as sp

from ...errors import NotApplicableError
from ..general.system import GeneralSystem
from .lowering import OTHER_RATE, Derivative, Lowering
from .sums import Sum, added, mapped


def solved_equations(system: GeneralSystem, lowering: Lowering) -> dict[Derivative, Sum]:
    """An unknown with no rate is solved for itself. None of the sums holds what another gives."""
    unknowns = system.form.unknowns
    equations = [lowering.of_rows(rows) for rows in system.layout.rows]
    words = {word for terms in equations for atom in terms for word in atom.names}
    if OTHER_RATE.value in words:
        raise NotApplicableError("it has the rate of something other than an unknown")
    present = [derivative for atom, derivative in lowering.derivatives.items() if atom.value in words]

    solved = {}
    for unknown, terms in zip(system.plan.pairing.own, equations, strict=True):
        slot = unknowns.index(unknown)
        top = Derivative(slot, max((each.order for each in present if each.slot == slot), default=0))
        mass = terms.pop(top.atom, np.zeros(()))
        if sp.issparse(mass) or not (np.isfinite(mass).all() and mass.all()):
            raise NotApplicableError(f"the equation of {unknown} does not give {_wording(unknown, top)} outright")
        solved[top] = mapped(-1 / mass, terms)
    return _substituted(lowering, solved)


def _wording(unknown: str, derivative: Derivative) -> str:
    if derivative.order:
        return f"{unknown}_{'t' * derivative.order}"
    return unknown


def _substituted(lowering: Lowering, solved: dict[Derivative, Sum]) -> dict[Derivative, Sum]:
    needs = {}
    for top, terms in solved.items():
        needs[top] = [other for other in solved if any(other.atom.value in atom.names for atom in terms)]
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError:
        raise NotApplicableError("its equations must be solved together for their rates") from None

    done: dict[Derivative, Sum] = {}
    for top in order:
        sums = {other.atom: done[other] for other in needs[top]}
        trees = {atom.value: lowering.tree(terms) for atom, terms in sums.items()}
        parts = []
        for atom, weight in solved[top].items():
            if atom in sums:
                parts.append(mapped(weight, sums[atom]))
            else:
                parts.append({atom.substituted(trees): weight})
        done[top] = added(parts)
    return done
