"""The relations of the sides, as boundary conditions."""

from typing import TypeAlias

from ...errors import ProblemError
from ...problem.conditions import Condition, Dirichlet, Neumann, Periodic, Robin, Unbounded
from ...problem.general.probe import SideOf
from ...problem.wording import UNKNOWN
from ..boundary import PERIODIC, UNBOUNDED, SidePiece, StatedSide
from ..formulas.formula import Formula, as_coefficient
from ..formulas.jets import Jet
from ..formulas.linear import linear_parts
from ..formulas.radius import times_radius
from ..formulas.tree import ONE, ZERO, name, number
from ..statement import Statement
from .trees import NotStandard, calculus_of, has_unknown, standard_tree

Pieces: TypeAlias = list[tuple[complex | Formula, Condition]]  # Pairs (where, condition).

_WORDS = {PERIODIC: Periodic(), UNBOUNDED: Unbounded()}


def condition_of(stated: StatedSide, statement: Statement) -> Condition | Pieces:
    if stated.word is not None:
        return _WORDS[stated.word]
    if stated.is_list:
        return [(as_coefficient(piece.where), _condition(piece, stated.side, statement)) for piece in stated.pieces]
    (piece,) = stated.pieces
    return _condition(piece, stated.side, statement)


def _condition(piece: SidePiece, side: SideOf, statement: Statement) -> Condition:
    """In the form ``a u + b u_n = g``."""
    if len(piece.claims) != 1:
        raise NotStandard
    power = statement.reader.calculus.power
    tree = standard_tree(piece.claims[0].residual, statement.unknowns, statement.axes, power, statement.samples)
    relation = calculus_of(power, statement.axes).expanded(tree)
    parts = linear_parts(relation, lambda node: node.is_name, has_unknown)
    if parts is None:
        raise NotStandard
    a = parts.pop(name(UNKNOWN), ZERO)
    g = -parts.pop(ONE, ZERO)
    b = number(side.outward) * parts.pop(name(Jet(UNKNOWN, (side.axis,)).word), ZERO)
    if side.axis == statement.reader.calculus.angle:
        b = times_radius(b)
    if parts:
        raise NotStandard
    if a == ZERO and b == ZERO:
        raise ProblemError(f"The condition must contain {statement.unknowns[0]}, or a derivative.")
    if b == ZERO:
        return Dirichlet(as_coefficient(g / a))
    if a == ZERO:
        return Neumann(as_coefficient(g / b))
    return Robin(as_coefficient(a), as_coefficient(b), as_coefficient(g))
