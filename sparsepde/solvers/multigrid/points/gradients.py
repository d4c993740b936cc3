"""Conjugate gradients on the finest level's own arrays, in two passes over them for each iteration.

The direction is in single precision. The unknowns and the residual are not, and both follow that direction exactly.
Its curvature follows from that of the correction, as Chronopoulos and Gear have it, so no product needs to be stored.
"""

import functools
import math

import numpy as np

from ...._support.arrays import Array
from ....native.flat.operands import Assignment, Kind, Operand
from ....native.flat.programs import Program, Stage
from ....operators.base import Operator
from ....operators.stencil import Offset, moved
from ....text.formulas.tree import Node, total
from ...iterations import Inverse, Iteration, Norms, cg, indefinite
from ..rescue import Cycle
from .cycle import PointCycle
from .fields import CORRECTION, LOAD, ROW_SUM, Field, Pattern, colours
from .layout import copy
from .sweeps import Sweeps

_UNKNOWNS = Field("unknowns", Kind.DOUBLE)
_RESIDUAL = Field("residual of the unknowns", Kind.DOUBLE)
_DIRECTION = Field("direction", Kind.SINGLE)


def fused_gradients(cycle: Cycle) -> Iteration:
    assert isinstance(cycle, PointCycle)
    gradients = _Gradients(cycle)

    def iterate(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
        if np.iscomplexobj(r):
            return cg(A, M, b, x, r, target)
        return gradients(x, r)

    return iterate


class _Gradients:
    def __init__(self, cycle: PointCycle) -> None:
        self.cycle = cycle
        top = cycle.levels[0]
        self.layout = top.layout
        self.advance = top.layout.ready(_advance(top.pattern))
        self.precondition = top.layout.ready(_precondition(top.pattern))

    def __call__(self, x: Array, r: Array) -> Norms:
        """As `iterations.cg`, but ``x`` is brought up to date only at the end, and ``r`` never."""
        A = self.cycle.finest
        on_the_box = A.to_box(x)
        copy(self.layout.putting(_UNKNOWNS, on_the_box) + self.layout.putting(_RESIDUAL, A.to_box(r)))
        try:
            yield from self._iterate(A.norm(r))
        finally:
            copy(self.layout.getting(_UNKNOWNS, on_the_box))
            if A.active is not None:
                x[:] = A.from_box(on_the_box)

    def _iterate(self, norm: float) -> Norms:
        """Each load is in a ``unit`` that suits single precision. That scales the direction, but changes no step."""
        unit = norm
        self.advance(kept=0, step=0, step_of_x=0, per_unit=1 / unit)
        last_rho = math.inf
        curvature = 0.0
        while True:
            self.cycle.correct_coarsely()
            sums = self.precondition()
            rho = unit * sums["overlap"]
            if rho == 0:
                return
            kept = rho / last_rho
            curvature = sums["energy"] - kept**2 * curvature
            if not sums["energy"] > 0:
                raise indefinite()
            if not curvature > 0:  # Rounding may do that too.
                return
            step = rho / curvature
            unit = norm
            sums = self.advance(kept=kept, step=step, step_of_x=step * self.cycle.scale, per_unit=1 / unit)
            norm = math.sqrt(sums["square"])
            yield norm
            last_rho = rho


@functools.cache
def _advance(pattern: Pattern) -> Program:
    """The next direction, the step along it, and the cycle's way down from the new residual."""
    kept, step, step_of_x, per_unit = map(_given, ("kept", "step", "step_of_x", "per_unit"))
    turning: list[Stage] = []
    stepping: list[Stage] = []
    for node in colours(pattern.ndim):
        x = _UNKNOWNS(node)
        r = _RESIDUAL(node)
        p = _DIRECTION(node)
        product = total(*(pattern.entry(node, offset) * _DIRECTION(moved(node, offset)) for offset in pattern.offsets))
        turning.append([Assignment(p, CORRECTION(node) + kept * p), Assignment(x, x + step_of_x * p)])
        stepping.append([Assignment(r, r - step * product)])
        stepping.append([_added("square", r * r), Assignment(LOAD(node), per_unit * r)])
    return Program(turning + stepping + Sweeps(pattern).down(), pattern.ndim)


@functools.cache
def _precondition(pattern: Pattern) -> Program:
    """The cycle's way up, and the products of its correction with the load and with itself through the matrix."""
    stages = Sweeps(pattern).up()
    for node in colours(pattern.ndim):
        stages.append([_added("overlap", LOAD(node) * CORRECTION(node)), _added("energy", _energy(pattern, node))])
    return Program(stages, pattern.ndim)


def _energy(pattern: Pattern, node: Offset) -> Node:
    """As a sum of squares, in which no digits cancel."""
    z = CORRECTION(node)
    terms = [ROW_SUM(node) * z * z]
    for link in pattern.stored[1:]:
        rise = CORRECTION(moved(node, link)) - z
        terms.append(-pattern.entry(node, link, Kind.SINGLE) * rise * rise)
    return total(*terms)


def _given(key: str) -> Node:
    return Operand(Kind.NUMBER, key).leaf


def _added(key: str, term: Node) -> Assignment:
    return Assignment(Operand(Kind.SUM, key).leaf, term)
