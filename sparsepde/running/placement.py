"""Whether a run is alone, or shared among MPI ranks."""

import contextlib
from typing import Any

from ..assembly import System
from ..assembly.building import general_system, system_for
from ..assembly.features import Feature
from ..assembly.scalar.system import scalar_form
from ..distributed.slabs import RankSlab
from ..distributed.solution import DistributedSolution
from ..distributed.world import World, world
from ..errors import NotApplicableError
from ..mesh.grid import Grid
from ..problem.restating import AnyProblem
from ..results.shaped import on_its_body
from ..results.solution import Solution
from ..schemes import Scheme
from ..solvers import Petsc, Solver


class Placement:
    """A run is shared if its solver is PETSc and the job has several ranks."""

    def __init__(self, solver: Solver | None) -> None:
        self.world: World | None = None
        if isinstance(solver, Petsc) and world().size > 1:
            self.world = world()
        self._slab: RankSlab | None = None

    @property
    def prints(self) -> bool:
        return self.world is None or self.world.rank == 0

    def together(self) -> contextlib.AbstractContextManager[None]:
        if self.world is None:
            return contextlib.nullcontext()
        return self.world.together()

    def require_a_single_process(self, asker: str) -> None:
        if self.world is not None:
            raise NotApplicableError(f"{asker} cannot take {Feature.DISTRIBUTED.value}. Run it in a single process.")

    def system(
        self, problem: AnyProblem, grid: Grid, advection: str | None, order: int, scheme: Scheme | None = None
    ) -> System:
        """The whole system, or the one that evaluates and assembles on this rank's planes only."""
        if self.world is None and scheme is not None and scheme._needs_the_general_form:
            return general_system(problem, grid, advection, order)
        if self.world is None:
            return system_for(problem, grid, advection, order)

        whole = scalar_form(system_for(problem, grid, advection, order, shared=True), "A distributed run")
        scheme_can_share = scheme is None or Feature.DISTRIBUTED in scheme._takes.features
        if not (whole.is_linear and scheme_can_share):  # Newton's method has no collective norms.
            raise NotApplicableError(
                "Distributed runs take linear Elliptic problems, and linear Parabolic ones with tr-bdf2, rational5 "
                "or a theta scheme. Run this one in a single process."
            )
        self._slab = RankSlab(whole, self.world)
        system = whole.restricted_to(self._slab)
        system.unknowns.require_all_seen(self.world)
        if self.world.largest(system.size == 0):
            raise NotApplicableError("Fixed regions fill one rank's whole slab. Use fewer ranks.")
        return system

    def solution(self, **fields: Any) -> Solution:
        if self._slab is None:
            return on_its_body(Solution(**fields))
        return DistributedSolution(owned=self._slab.owned, **fields)
