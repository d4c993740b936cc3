"""The relations of the sides, as boundary conditions."""

from typing import TypeAlias

import numpy as np

from ...errors import ProblemError
from ...problem.conditions import Condition, Dirichlet, Neumann, Periodic, Robin, Unbounded
from ...problem.general.probe import SideOf
from ...problem.shapes.normals import normal_names
from ...problem.wording import UNKNOWN
from ..boundary import PERIODIC, UNBOUNDED, SidePiece, StatedEdge, StatedSide
from ..formulas.formula import Formula, as_coefficient, evaluate
from ..formulas.jets import Jet
from ..formulas.linear import linear_parts
from ..formulas.radius import times_radius
from ..formulas.tree import ONE, ZERO, Node, name, number
from ..samples import ON_THE_EDGE
from ..statement import Statement
from .trees import NotStandard, calculus_of, has_unknown, standard_tree

Pieces: TypeAlias = list[tuple[complex | Formula, Condition]]  # Pairs (where, condition).

_WORDS = {PERIODIC: Periodic(), UNBOUNDED: Unbounded()}
_ROUNDING = 1e-12


def condition_of(stated: StatedSide | StatedEdge, statement: Statement) -> Condition | Pieces:
    side = None
    if isinstance(stated, StatedSide):
        if stated.word is not None:
            return _WORDS[stated.word]
        side = stated.side
    if stated.is_list:
        return [(as_coefficient(piece.where), _condition(piece, side, statement)) for piece in stated.pieces]
    (piece,) = stated.pieces
    return _condition(piece, side, statement)


def _condition(piece: SidePiece, side: SideOf | None, statement: Statement) -> Condition:
    """In the form ``a u + b u_n = g``. A side of None is the edge."""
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
    if side is None:
        b = _factor_of_the_normal([parts.pop(_slope(axis), ZERO) for axis in statement.axes], statement)
    else:
        b = number(side.outward) * parts.pop(_slope(side.axis), ZERO)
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


def _slope(axis: str) -> Node:
    return name(Jet(UNKNOWN, (axis,)).word)


def _factor_of_the_normal(vector: list[Node], statement: Statement) -> Node:
    """The vector must be a multiple of the normal."""
    normals = normal_names(statement.axes)
    factor = vector[0].substituted(dict.fromkeys(normals, ZERO) | {normals[0]: ONE})
    points = statement.samples.at(ON_THE_EDGE)
    size = np.abs(evaluate(factor, points))
    for component, normal in zip(vector, normals, strict=True):
        if not (np.abs(evaluate(component - factor * name(normal), points)) <= _ROUNDING * size).all():
            raise NotStandard
    return factor
