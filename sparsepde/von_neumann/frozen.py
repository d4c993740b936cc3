"""The constant-coefficient, periodic problems that stand for a problem's most demanding nodes."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..assembly.scalar.system import ScalarSystem
from ..mesh.grid import Grid
from ..problem.conditions import Periodic
from ..problem.problems import Evolution, Parabolic, Transport, Wave
from ..problem.traits import Kind

_PROBLEMS: dict[Kind, type[Evolution]] = {Kind.PARABOLIC: Parabolic, Kind.WAVE: Wave, Kind.TRANSPORT: Transport}


@dataclass(frozen=True)
class Frozen:
    """The coefficients at one node, as the ``fields`` of a problem of that ``kind``.

    ``h`` is the spacing there, and ``rate`` about the inverse of the explicit limit.
    """

    kind: Kind
    advection: str
    order: int
    place: str
    rate: float
    h: tuple[float, ...]
    fields: dict[str, Any]
    is_mirrored: bool = False

    @property
    def ndim(self) -> int:
        return len(self.h)

    @cached_property
    def confirmed(self) -> set[Hashable]:
        """The patterns of weights that are known not to wrap round."""
        return set()

    @cached_property
    def _systems(self) -> dict[int, ScalarSystem]:
        return {}

    def system(self, period: int) -> ScalarSystem:
        """With ``period`` nodes on each axis."""
        if period not in self._systems:
            domain = {name: (0, period * h) for name, h in zip("xyz", self.h, strict=False)}
            problem = _PROBLEMS[self.kind](domain=domain, boundary=Periodic(), initial=0, t_end=1, **self.fields)
            system = ScalarSystem(
                problem, Grid(domain, period), self.advection, self.order, is_mirrored=self.is_mirrored
            )
            system.warns_of_peclet = system.checks_tensor = False  # The problem itself has been checked.
            self._systems[period] = system
        return self._systems[period]
