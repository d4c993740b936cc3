"""The general form of a problem: relations between any unknowns, as syntax trees.

In these trees a name is an unknown, an axis, ``t``, or one of the form's arrays. Derivatives are the nested nodes of
`text.formulas.jets`. There are no vectors, no ``laplace`` or ``grad``, and no ``u_n``: on the edge of a shaped
body that is a sum over the components of the normal, which have names of their own.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from ..errors import ProblemError
from ..mesh.geometry import POWERS, angle_of
from ..text.formulas.jets import TIME, Calculus
from ..text.formulas.tree import Node
from .coefficients import Coefficient
from .interfaces import Interface
from .shapes.shape import Shape
from .traits import Kind, TimeSpan

SideKey: TypeAlias = tuple[int, int]  # The number of the axis, and 0 for its low end or 1 for its high one.
_KINDS = (Kind.ELLIPTIC, Kind.PARABOLIC, Kind.WAVE)  # By the order in time.


class Stated(NamedTuple):
    """A tree, and the place that a message about it names, such as ``p.toml, line 2, equation[1]``."""

    tree: Node
    place: str


class Piece(NamedTuple):
    """The relations ``0 = tree`` on the part of a side where a test holds and no earlier piece's does."""

    where: Node
    relations: tuple[Stated, ...]
    place: str
    is_written: bool = False  # Whether the user wrote its test.


class FixedRegion(NamedTuple):
    """The values of some unknowns, where a test holds and no earlier region's does."""

    where: Node
    values: Mapping[str, Stated]


@dataclass(frozen=True, kw_only=True, eq=False)
class Form:
    """``0 = tree`` for each of the ``equations``, of which there is one for each unknown, in any order.

    ``sides`` leaves out those that are periodic or were given nothing. The tables of data are by unknown, and leave
    out what was not given. ``source`` names the problem's file, if it has one.
    """

    unknowns: tuple[str, ...]
    domain: Mapping[str, tuple[float, float]]
    equations: tuple[Stated, ...]
    sides: Mapping[SideKey, tuple[Piece, ...]]
    periodic: tuple[bool, ...]
    geometry: str = "cartesian"
    span: TimeSpan = TimeSpan(0.0, 0.0)  # noqa: RUF009
    initial: Mapping[str, Stated] = field(default_factory=dict)
    initial_rate: Mapping[str, Stated] = field(default_factory=dict)
    exact: Mapping[str, Stated] = field(default_factory=dict)
    guess: Mapping[str, Stated] = field(default_factory=dict)
    mean: Mapping[str, complex] = field(default_factory=dict)
    regions: tuple[FixedRegion, ...] = ()
    interfaces: tuple[Interface, ...] = ()
    shape: Shape | None = None
    edge: tuple[Piece, ...] = ()
    arrays: Mapping[str, Coefficient] = field(default_factory=dict)
    source: str = ""

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.domain)

    @property
    def calculus(self) -> Calculus:
        power = POWERS[self.geometry]
        return Calculus(self.unknowns, tuple(self.arrays), power, angle_of(power, self.axes))

    @cached_property
    def expanded(self) -> tuple[Node, ...]:
        """The equations as trees of jets."""
        return tuple(self.calculus.expanded(equation.tree) for equation in self.equations)

    @cached_property
    def time_orders(self) -> dict[str, int]:
        """The highest time derivative of each unknown in the equations."""
        orders = dict.fromkeys(self.unknowns, 0)
        for equation in self.expanded:
            for jet in self.calculus.jets(equation):
                orders[jet.field] = max(orders[jet.field], jet.order(TIME))
        return orders

    @property
    def kind(self) -> Kind:
        """Steady problems count as elliptic, those of first order in time as parabolic, and the rest as waves."""
        return _KINDS[max(self.time_orders.values())]

    @property
    def pieces(self) -> list[Piece]:
        """Those of all sides, and of the edge."""
        return [*itertools.chain(*self.sides.values()), *self.edge]

    def error(self, complaint: str, key: str = "equation") -> ProblemError:
        """For a fault in a key as a whole."""
        place = ", ".join(part for part in (self.source, key) if part)
        return ProblemError(f"{place}: {complaint}")


class GeneralProblem:
    """What the layers below the text see of `Equations`."""

    _form: Form

    @property
    def domain(self) -> Mapping[str, tuple[float, float]]:
        """``(low, high)`` by the name of each axis."""
        return self._form.domain

    @property
    def geometry(self) -> str:
        """``"cartesian"``, ``"polar"``, ``"cylindrical"`` or ``"spherical"``."""
        return self._form.geometry
