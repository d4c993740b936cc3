"""The meter that goes with the system on which a problem was solved."""

from typing import NamedTuple

import numpy as np

from ...mesh.grid import Grid
from ...problem.problems import Problem, terms_of, wording_of
from ...problem.restating import AnyProblem
from ...problem.traits import Kind
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import TIME
from ...text.formulas.tree import ONE, Node
from ..general.system import GeneralSystem
from ..scalar.system import ScalarSystem
from ..system import System
from .compact import CompactMeter
from .divergences import not_in_divergence_form
from .general import GeneralMeter
from .ledger import Level, Meter
from .scalar import ScalarMeter
from .transport import TransportMeter


class Assembled(NamedTuple):
    """What it takes to assemble a system again, beside its problem, its grid and its order."""

    is_general: bool
    advection: str | None = None

    @classmethod
    def like(cls, system: System) -> "Assembled":
        if isinstance(system, ScalarSystem):
            return cls(False, system.advection)
        return cls(True)


def meter_for(problem: AnyProblem, grid: Grid, order: int, assembled: Assembled) -> Meter:
    """Its fluxes are those of the equation as it was written."""
    if not isinstance(problem, Problem):
        return GeneralMeter(GeneralSystem(problem, grid, order))
    wording = wording_of(problem)
    scale = wording.flux_scale
    if scale is None:
        raise not_in_divergence_form(wording.unknowns[0])

    terms = terms_of(problem)
    if terms.kind is Kind.TRANSPORT and (not assembled.is_general or terms.unbounded or not scale.is_number):
        return TransportMeter(problem, grid, order, scale)
    meter: Meter
    if assembled.is_general:
        meter = GeneralMeter(GeneralSystem(problem, grid, order))
    elif order == 2:
        meter = ScalarMeter(ScalarSystem(problem, grid, assembled.advection))
    else:
        meter = CompactMeter(ScalarSystem(problem, grid, assembled.advection, order))
    if scale == ONE:
        return meter
    return _Scaled(meter, scale)


class _Scaled(NamedTuple):
    """``scale`` may vary in time."""

    meter: Meter
    scale: Node

    def inflows(self, unknown: str, level: Level) -> dict[str, complex]:
        factor = evaluate(self.scale, {TIME: np.array(level.t)}).item()
        return {side: factor * inflow for side, inflow in self.meter.inflows(unknown, level).items()}
