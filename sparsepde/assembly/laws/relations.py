"""What the relations of a side make of the quantities that its nodes store."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._support.arrays import Array
from ...errors import NotApplicableError
from ...problem.form import Piece, Stated
from ...problem.general.probe import Probe, SideOf
from ...problem.laws.law import Law
from ...text.formulas.calculus import derivative
from ...text.formulas.jets import Jet
from ...text.formulas.linear import solved_for
from ...text.formulas.tree import ZERO, Node, number

_ANY_VALUES = (0.137, 0.291, 0.833)  # Of an unknown. None is a number at which a flux is likely to be special.
_SAME = 1e-9


def diffuses(law: Law, k: int, axis: str) -> bool:
    calculus = law.form.calculus
    return any(jet.order(axis) == 2 for jet in calculus.jets(calculus.expanded(law.balances[k].diffusion)))


def is_for_the_diffusion(relation: Stated, law: Law, axis: str) -> bool:
    """Whether it names an unknown that diffuses across the side."""
    return any(word in relation.tree.names and diffuses(law, k, axis) for k, word in enumerate(law.form.unknowns))


def given_flux(law: Law, side: SideOf, piece: Piece) -> Node | None:
    """Along the axis, if the relation of a single unknown is for its flux, as ``u (1 - u) = 0`` may be."""
    if law.count > 1 or len(piece.relations) != 1 or diffuses(law, 0, side.axis):
        return None
    form = law.form
    (unknown,) = form.unknowns
    relation = form.calculus.expanded(piece.relations[0].tree)
    if form.calculus.jets(relation) != [Jet(unknown)] or solved_for(relation, unknown) is not None:
        return None
    flux = law.balances[0].fluxes[side.key[0]]
    ratio = derivative(flux, unknown) / derivative(relation, unknown)
    probe = Probe(form, side)
    first, *others = (probe.of_anything(ratio.substituted({unknown: number(value)})) for value in _ANY_VALUES)
    if not all(np.allclose(first, other, rtol=_SAME, atol=0) for other in others):
        return None
    factor = ratio.substituted({unknown: number(_ANY_VALUES[0])})
    return (flux - factor * relation).substituted({unknown: ZERO})


def held_amounts(law: Law, side: SideOf, piece: Piece, typical: Callable[[Node], float]) -> dict[int, Node]:
    """By its number, each stored quantity that is given, as a formula of the primitives. The others keep the balance
    of their half cell, so nothing passes a wall. ``typical`` is the mean of such a formula on the side."""
    unknowns = law.form.unknowns
    given: dict[str, Node] = {}
    for relation in piece.relations:
        tree = law.form.calculus.expanded(relation.tree).substituted(given)
        if any(jet.along for jet in law.form.calculus.jets(tree)):
            _require_a_use_for_a_slope(relation, law, side)
            continue
        solutions = {word: formula for word in unknowns if (formula := solved_for(tree, word)) is not None}
        if not solutions:
            raise NotApplicableError(f"{relation.place} cannot be solved for an unknown of its own")
        target, *others = solutions
        if others:
            shares = _shares_of_incoming_waves(tree, law, side, typical)
            target = max(reversed(solutions), key=lambda word: shares[unknowns.index(word)])
        given = {word: formula.substituted({target: solutions[target]}) for word, formula in given.items()}
        given[target] = solutions[target]

    amounts = {k: law.balances[k].stored for k, word in enumerate(unknowns) if word in given}
    return {k: law.in_primitives(stored.substituted(given)) for k, stored in amounts.items()}


def _require_a_use_for_a_slope(relation: Stated, law: Law, side: SideOf) -> None:
    """Diffusion has one. And a slope of zero is how textbooks write an outflow, or the level beside a wall."""
    if is_for_the_diffusion(relation, law, side.axis):
        return
    tree = law.form.calculus.expanded(relation.tree)
    jet, *others = law.form.calculus.jets(tree)
    if others or jet != Jet(jet.field, (side.axis,)) or solved_for(tree, jet.word) != ZERO:
        raise NotApplicableError(f"{relation.place} gives a derivative of an unknown that does not diffuse")


def _shares_of_incoming_waves(relation: Node, law: Law, side: SideOf, typical: Callable[[Node], float]) -> Array:
    """For each unknown, its largest share in what such a wave does to the relation. To solve for an unknown with a
    small one would amplify the waves that leave."""

    def matrix(rows: Sequence[Sequence[Node]]) -> Array:
        return np.nan_to_num([list(map(typical, row)) for row in rows], posinf=0, neginf=0)

    unknowns = law.form.unknowns
    speeds, waves = np.linalg.eig(matrix(law.jacobians[side.key[0]]))
    incoming = matrix([law.slopes(law.fields[word]) for word in unknowns]) @ waves[:, side.outward * speeds.real < 0]
    effects = np.abs(matrix([[law.in_primitives(derivative(relation, word))] for word in unknowns]) * incoming)
    return (effects / np.maximum(effects.sum(axis=0), np.finfo(float).tiny)).max(axis=1, initial=0)
