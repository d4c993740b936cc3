"""A problem's fields as checked coefficients, and what follows from them without a grid."""

import itertools
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.labelled import is_data_array
from ..errors import ProblemError
from ..mesh.geometry import POWERS, angle_of, is_singular_side, volume_powers
from .angles import check_sides_of_angle, check_transport, turning_rate
from .coefficient_trees import tree_of
from .coefficients import Coefficient
from .conditions import EDGE, Condition, Periodic, Unbounded, side_names
from .interfaces import Interface, checked, plane_of
from .labelled.extent import extent_of
from .labelled.on_its_grid import datum_of
from .labelled.reading import interpolated
from .means.averaging import Role
from .means.datum import Body
from .relations import Relation, relations_of, require_symmetry_at_the_centre
from .shapes.gaps import without_gaps
from .shapes.shape import Shape, no_test, require_no_angle, shape_of
from .traits import BACKWARD_IN_TIME, Growth, Kind, TimeDependence, TimeSpan
from .wording import UNKNOWN

_AT_THE_START = ("initial", "initial_rate")


class Region(NamedTuple):
    """``u = value`` on the nodes at which ``where`` holds."""

    where: Coefficient
    value: Coefficient


class Terms:
    """Built once by each problem; assembly reads this and never the raw fields.

    Sides are keyed by ``(axis, end)``, with ``end`` 0 for the low side and 1 for the high one.
    """

    def __init__(self, kind: Kind, fields: Mapping[str, Any], conditions: Mapping[str, Condition]) -> None:
        self.kind = kind
        self.axes = tuple(fields["domain"])
        self.span = TimeSpan(fields.get("t_start", 0.0), fields.get("t_end", 0.0))
        self.variables = self.axes
        if kind is not Kind.ELLIPTIC:
            self.variables += ("t",)
        self._read_geometry(fields)
        self.periodic = tuple(isinstance(conditions.get(f"{axis}_min"), Periodic) for axis in self.axes)
        self.extent = extent_of(
            fields["domain"], self.span, list(itertools.compress(self.axes, self.periodic)), self.shape
        )
        fields = {name: self._ready(name, value) for name, value in fields.items()}
        self._read_equation(fields)
        self._read_data(fields)
        self._check_signs()
        self._read_sides(fields, conditions)
        self.edge = self._edge(conditions)
        if self.angle is not None and kind is Kind.TRANSPORT:
            check_transport(self.velocity, self.sides, fields["domain"], self.span)
            self.velocity[1] = turning_rate(self.velocity[1], self.variables)
        self.interfaces = tuple(self._interface(table, fields["domain"]) for table in fields["interfaces"])

    @cached_property
    def relations(self) -> list[Relation]:
        """Those of all sides."""
        return list(itertools.chain(*self.sides.values(), self.edge))

    @cached_property
    def varies(self) -> TimeDependence:
        in_matrix = [*self._tensor_entries, *self.velocity, self.reaction]
        on_boundary = [region.value for region in self.regions]
        for relation in self.relations:
            in_matrix += [relation.a, relation.b]
            on_boundary += relation.coefficients
        if self.kind is Kind.TRANSPORT:  # The flow decides where a condition acts.
            on_boundary += in_matrix
        return TimeDependence(
            matrix=_any_uses("t", in_matrix) or any("t" in each.resistance.names for each in self.interfaces),
            mass=_any_uses("t", [self.capacity, self.damping]),
            source=_any_uses("t", [self.source]),
            boundary=_any_uses("t", on_boundary),
        )

    @cached_property
    def nonlinear_diffusion(self) -> bool:
        return _any_uses("u", self._tensor_entries)

    @cached_property
    def nonlinear(self) -> bool:
        return self.nonlinear_diffusion or "u" in self.source.names

    @property
    def growth(self) -> Growth:
        if self.reaction.is_zero and "u" not in self.source.names:
            return Growth.NONE
        if self.nonlinear or "t" in self.reaction.names:
            return Growth.AT_A_CHANGING_RATE
        return Growth.AT_A_CONSTANT_RATE

    @property
    def has_advection(self) -> bool:
        return not all(velocity.is_zero for velocity in self.velocity)

    @property
    def has_boundary_data(self) -> bool:
        return bool(self.regions) or not all(relation.g.is_zero for relation in self.relations)

    @property
    def _tensor_entries(self) -> list[Coefficient]:
        return [*self.diffusion, *self.cross.values()]

    def _read_geometry(self, fields: Mapping[str, Any]) -> None:
        self.conservative = bool(fields["conservative"])
        self.powers = volume_powers(fields["geometry"], fields["domain"])
        self.geometry = fields["geometry"]
        self.angle = angle_of(self.powers[0], self.axes)
        if "r" in self.axes and not any(self.powers):
            raise ProblemError('The axis r needs geometry="cylindrical" or "spherical", or with an angle "polar".')
        if "u" in self.axes:
            raise ProblemError("domain: u is the unknown, so it cannot be the name of an axis too.")
        if self.kind is Kind.TRANSPORT:
            if fields["fixed"] or (any(self.powers) and self.conservative):
                raise ProblemError("Transport takes no fixed regions, and is conservative only in Cartesian geometry.")
            self.powers = (0,) * len(self.axes)  # velocity . grad u is the same in every geometry.
        self.body = Body(self.powers, self.span)
        self.shape: Shape | None = None
        if fields["inside"] is not None:
            require_no_angle(self.angle)
            if is_data_array(fields["inside"]):
                raise no_test()
            self.shape = shape_of(Coefficient("inside", fields["inside"], self.axes), fields["domain"])

    def _ready(self, field: str, value: Any) -> Any:
        """With values in the gaps of an array, and a function in place of a `DataArray`."""
        extent = self.extent
        if field in _AT_THE_START:
            extent = extent.at_the_start()
        return interpolated(field, without_gaps(value, self.shape), extent)

    def _read_equation(self, fields: Mapping[str, Any]) -> None:
        self.diffusion, self.cross = self._tensor(fields["diffusion"])
        self.velocity = self._velocity(fields["velocity"])
        self.reaction = datum_of("reaction", fields["reaction"], self.variables, self.body)
        self.source = datum_of("source", fields["source"], (*self.variables, "u"), self.body)
        self.damping = datum_of("damping", fields.get("damping", 0), self.variables, self.body)
        if self.kind is Kind.WAVE:  # A wave's capacity is constant in time.
            self.capacity = datum_of("capacity", fields["capacity"], self.axes, self.body)
        else:
            self.capacity = datum_of("capacity", fields.get("capacity", 1), self.variables, self.body)

    def _read_data(self, fields: Mapping[str, Any]) -> None:
        if fields.get("guess") is None:
            self.initial: Coefficient = datum_of(
                "initial", fields.get("initial", 0), self.variables, self.body, Role.STATE
            )
        else:
            self.initial = Coefficient("guess", fields["guess"], self.variables)
        self.initial_rate = datum_of(
            "initial_rate", fields.get("initial_rate", 0), self.variables, self.body, Role.STATE
        )

        self.regions = []
        for i, (test, value) in enumerate(fields["fixed"]):
            where = Coefficient(f"fixed[{i}] where", test, self.axes)
            self.regions.append(Region(where, Coefficient(f"fixed[{i}] value", value, self.variables)))

        self.exact: Coefficient | None = None
        if fields["exact"] is not None:
            self.exact = Coefficient("exact", fields["exact"], self.variables)

        self.mean = fields.get("mean")
        if self.mean is not None and not (isinstance(self.mean, numbers.Complex) and np.isfinite(complex(self.mean))):
            raise ProblemError(f"mean must be a finite number, not {self.mean!r:.60}.")

    def _interface(self, table: Mapping[str, Any], domain: Mapping[str, tuple[float, float]]) -> Interface:
        if self.kind is Kind.TRANSPORT:
            raise ProblemError("Transport takes no interfaces, since a contact resistance needs diffusion.")
        axis, position = plane_of(table["at"], domain)
        if isinstance(table["resistance"], list | tuple | np.ndarray):
            raise ProblemError("The resistance of an interface must be a number, a formula or a function.")
        given = self._ready("resistance", table["resistance"])
        resistance = tree_of(Coefficient("resistance", given, self.variables))
        return checked(Interface(axis, position, UNKNOWN, resistance), domain, self.span)

    def _check_signs(self) -> None:
        """Of numbers and arrays. A function is checked where it is sampled."""
        for k in self.diffusion:
            if (k.values.real < 0).any():
                complaint = f"{k.field} must not be negative, but it reaches {k.values.real.min():g}."
                if self.kind is Kind.PARABOLIC:
                    complaint += f" {BACKWARD_IN_TIME}"
                raise ProblemError(complaint)
        if self.capacity.function is None and not is_valid_capacity(self.capacity.values).all():
            raise ProblemError("capacity must be positive.")

    def _read_sides(self, fields: Mapping[str, Any], conditions: Mapping[str, Condition]) -> None:
        if isinstance(conditions.get("r_min"), Periodic):
            raise ProblemError("boundary: the axis r cannot be periodic.")
        check_sides_of_angle(self.geometry, fields["domain"], self.periodic)

        self.sides: dict[tuple[int, int], list[Relation]] = {}
        self.unbounded: list[tuple[int, int]] = []
        missing = []
        for d, axis in enumerate(self.axes):
            if self.periodic[d]:
                continue
            for end, side in enumerate(side_names(axis)):
                if self.shape is not None and not self.shape.reaches((d, end)):
                    continue
                if is_singular_side(POWERS[self.geometry], self.axes, axis, fields["domain"][axis][end]):
                    require_symmetry_at_the_centre(fields["boundary"], side)
                elif self.kind is Kind.TRANSPORT and isinstance(conditions.get(side), Unbounded):
                    self.unbounded.append((d, end))
                elif side in conditions:
                    extent = self.extent.at_end(axis, end)
                    self.sides[d, end] = relations_of(conditions[side], side, d, extent, self.variables)
                elif self.kind is Kind.TRANSPORT:
                    self.sides[d, end] = []
                else:
                    missing.append(side)
        if missing:
            raise ProblemError(f"boundary has no condition for {', '.join(missing)}.")

    def _edge(self, conditions: Mapping[str, Condition]) -> list[Relation]:
        if self.shape is None or not self.shape.has_an_edge:
            return []
        if EDGE not in conditions and self.kind is Kind.TRANSPORT:
            return []
        if EDGE not in conditions or isinstance(conditions[EDGE], Periodic | Unbounded):
            raise ProblemError("boundary has no condition for edge. Give it Dirichlet, Neumann, Robin or Flux.")
        variables = (*self.variables, *self.shape.normals)
        relations = relations_of(conditions[EDGE], EDGE, 0, self.extent, variables)
        for relation in relations:
            for given in (*relation.coefficients, relation.where):
                if given is not None and given.is_array:
                    raise ProblemError(f"{given.field} cannot be an array, since the edge passes between the nodes.")
        return relations

    def _tensor(self, value: Any) -> tuple[list[Coefficient], dict[tuple[int, int], Coefficient]]:
        """The diffusion's diagonal entries, and the others that are not zero."""
        ndim = len(self.axes)
        if not isinstance(value, tuple):
            return [self._conductance("diffusion", value)] * ndim, {}
        if not any(isinstance(row, tuple) for row in value):
            return self._one_for_each_axis("diffusion", value, self._conductance), {}
        if len(value) != ndim or not all(isinstance(row, tuple) and len(row) == ndim for row in value):
            raise ProblemError(f"diffusion as a tensor must have {ndim} rows of {ndim} entries.")

        K = {}
        for d, e in itertools.product(range(ndim), repeat=2):
            entry = self._conductance if d == e else partial(Coefficient, variables=(*self.variables, "u"))
            K[d, e] = entry(f"diffusion[{d}][{e}]", value[d][e])
        cross = {}
        for d, e in itertools.permutations(range(ndim), 2):
            if not (K[d, e].is_zero and K[e, d].is_zero):
                cross[d, e] = K[d, e]
        return [K[d, d] for d in range(ndim)], cross

    def _conductance(self, field: str, value: Any) -> Coefficient:
        return datum_of(field, value, (*self.variables, "u"), self.body, Role.CONDUCTANCE)

    def _speed(self, field: str, value: Any) -> Coefficient:
        point_values = Coefficient(field, value, self.variables)
        if self.kind is Kind.TRANSPORT or point_values.function is None:  # Characteristics follow the point values.
            return point_values
        return datum_of(field, value, self.variables, self.body)

    def _velocity(self, value: Any) -> list[Coefficient]:
        if isinstance(value, tuple):
            return self._one_for_each_axis("velocity", value, self._speed)
        ndim = len(self.axes)
        velocity = self._speed("velocity", value)
        if ndim > 1 and not velocity.is_zero:
            raise ProblemError(f"velocity must be a tuple with one entry for each of the {ndim} axes.")
        return [velocity] * ndim

    def _one_for_each_axis(
        self, field: str, values: Sequence[Any], made: Callable[[str, Any], Coefficient]
    ) -> list[Coefficient]:
        if len(values) != len(self.axes):
            raise ProblemError(
                f"{field} has {len(values)} entries, but needs one for each of the {len(self.axes)} axes. "
                "Node values go in an array, or in a list with one level for each axis."
            )
        return [made(f"{field}[{d}]", value) for d, value in enumerate(values)]


def _any_uses(variable: str, coefficients: Iterable[Coefficient]) -> bool:
    return any(variable in coefficient.names for coefficient in coefficients)


def is_valid_capacity(values: Array) -> Array:
    if np.isrealobj(values):
        return values > 0
    return (values.real >= 0) & (values != 0)
