"""Numbers, formulas, callables and arrays, made into one thing that can be sampled on a grid."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, compact
from .._support.labelled import is_data_array, is_dataset, is_labelled
from .._support.threaded import holds_everywhere
from ..errors import ProblemError
from ..mesh.centre import on_the_ring
from ..mesh.grid import Grid
from ..mesh.sites import Sites
from ..mesh.transfer import carried_over
from ..text.formulas.formula import Formula, coefficient_from_text
from .callables import UserFunction, as_numbers, fits, wrong_shape
from .lists import array_from_list, is_list_of_values, masked_entries
from .means.deltas import refuse_deltas

_SMALL_DIP = 1e-3  # How far u may dip below zero, as a share of its largest value, and still be taken as zero.
# A limit at r = 0 is sought at these two shares of the spacing, and exists if the values agree to the third.
_NEAR_THE_AXIS = 1e-4
_NEARER_THE_AXIS = 1e-5
_LIMIT_TOLERANCE = 1e-3
_FAILS_BY_ROUNDING = 1e-9
_FEW_POINTS = 3  # Of the last axis, for `Coefficient.at_points` with a function that is slow because it is scalar.


class HasField(Protocol):
    """A solution, which stands for its last field."""

    @property
    def u(self) -> Array: ...

    @property
    def grid(self) -> Grid: ...


class Labelled(Protocol):
    """A `DataArray`, or a `Dataset` of them."""

    @property
    def coords(self) -> Mapping[Any, Any]: ...


Number: TypeAlias = complex | np.number | np.bool_ | numbers.Number
_Row: TypeAlias = Sequence[Number] | Array
NumberList: TypeAlias = Sequence[Number | _Row | Sequence[_Row]]  # With one level for each axis.
_NotAList: TypeAlias = Number | str | Callable[..., ArrayLike | Number] | Array | HasField | Labelled
# A number, a formula, a function of the variables that it names, values on the nodes or cells, or a DataArray.
CoefficientLike: TypeAlias = _NotAList | NumberList
# One coefficient, or one for each axis. With a single kind of sequence in a union, mypy can infer a mixed list.
PerAxis: TypeAlias = _NotAList | Sequence[CoefficientLike]
# The same, or the rows of a tensor.
DiffusionLike: TypeAlias = _NotAList | Sequence[PerAxis]


def is_solution(value: object) -> bool:
    if is_labelled(value):  # Their variables and attributes may have any names.
        return False
    return hasattr(value, "u") and hasattr(value, "grid")


def frozen_coefficient(field: str, value: Any) -> Any:
    """A list or an array as a copy, which later changes do not reach. Anything else as it is."""
    if is_dataset(value):
        value = _only_field(field, value)
    if is_data_array(value):
        return value.copy(deep=True)
    if is_solution(value):  # A solution stands for its last field.
        value = getattr(value, "_continued", value).u
    if isinstance(value, list | tuple):
        values = array_from_list(field, value)
    elif isinstance(value, np.ndarray):
        if np.ma.is_masked(value):
            raise masked_entries()
        values = np.array(value)
    else:
        return value
    values.flags.writeable = False
    return values


def _only_field(field: str, dataset: Any) -> Any:
    """That of a solution is called ``u``, and may have its rate or its exact values beside it."""
    names = list(dataset.data_vars)
    if "u" in names:
        return dataset["u"]
    if len(names) != 1:
        raise ProblemError(f"{field} is a Dataset with the variables {names!s:.200}. Pick one, as in dataset[name].")
    return dataset[names[0]]


def frozen_per_axis(field: str, value: object, ndim: int) -> Any:
    """One frozen coefficient, or a tuple of them if ``value`` has entries for the axes."""
    if not isinstance(value, list | tuple) or is_list_of_values(value, ndim):
        return frozen_coefficient(field, value)
    return _frozen_entries(field, value)


def frozen_tensor(field: str, value: object, ndim: int) -> Any:
    """As `frozen_per_axis`, or a tuple of tuples if ``value`` has rows."""
    if not isinstance(value, list | tuple) or is_list_of_values(value, ndim, may_be_tensor=True):
        return frozen_coefficient(field, value)
    return tuple(frozen_per_axis(f"{field}[{d}]", item, ndim) for d, item in enumerate(value))


def _frozen_entries(field: str, entries: Sequence[object]) -> tuple[Any, ...]:
    return tuple(frozen_coefficient(f"{field}[{d}]", entry) for d, entry in enumerate(entries))


class Coefficient:
    """One scalar field of a problem.

    Parameters
    ----------
    field : str
        The name that errors give it.
    value : number, str, callable or ndarray
        What the user gave. Anything else raises `ProblemError`.
    variables : sequence of str
        The names that a callable may ask for.
    side_axis : int, optional
        For boundary data, the axis normal to the side.
    takes_deltas : bool
        Whether it may hold a ``delta``, which has no point values, so that the caller must deal with it.

    Attributes
    ----------
    function : callable or None
        The callable or formula, if it is one.
    names : tuple of str
        The variables that ``function`` takes.
    values : ndarray
        The number or array, if it is one, and otherwise 0.
    """

    def __init__(
        self,
        field: str,
        value: object,
        variables: Sequence[str],
        side_axis: int | None = None,
        takes_deltas: bool = False,
    ) -> None:
        self.field = field
        self.side_axis = side_axis
        self.function: Callable[..., Any] | None = None
        self.names: tuple[str, ...] = ()
        self.values = np.zeros(())
        if isinstance(value, str):
            value = coefficient_from_text(field, value, variables)
        if isinstance(value, Formula) and not takes_deltas:
            refuse_deltas(value.node, field)
        if callable(value):
            self.function = value
            unknowns = [name for name in variables[-1:] if name == "u"]  # Anywhere else it is an axis.
            self._caller = UserFunction(field, value, variables, side_axis is not None, unknowns)
            self.names = self._caller.names
        elif isinstance(value, numbers.Number | np.bool_ | np.ndarray):
            self.values = as_numbers(field, value)
            if not np.isfinite(self.values).all():
                raise ProblemError(f"{field} contains NaN or infinity.")
        else:
            raise ProblemError(
                f"{field} must be a number, a formula, a callable, an array or a list, not {value!r:.60}."
            )

    @property
    def is_number(self) -> bool:
        return self.function is None and self.values.ndim == 0

    @property
    def is_array(self) -> bool:
        return self.values.ndim > 0

    @property
    def is_zero(self) -> bool:
        return self.function is None and not self.values.any()

    def sample(
        self,
        sites: Sites,
        t: float = 0.0,
        u: Array | None = None,
        *,
        harmonic: bool = False,
        where: Array | None = None,
    ) -> Array:
        """Compact values at ``sites``. ``u`` is a whole field; outside ``where`` the result is 0."""
        if self.function is not None:
            values = self._from_function(sites, t, u)
        elif self.values.ndim == 0:
            values = self.values.reshape((1,) * sites.grid.ndim)
        else:
            values = self._from_array(sites.in_the_whole(), harmonic)
        if where is not None:
            values = np.where(where, values, 0)
        if self.function is not None:
            self.require_of(values, np.isfinite, "is NaN or infinite", sites, t)
        return compact(values)

    def at_points(self, variables: dict[str, Array]) -> Array:
        """A callable's values at broadcastable arrays of its variables. One that takes only scalars is given just
        the first few points of the last axis."""
        arguments = [variables[name] for name in self.names]
        shape = np.broadcast_shapes(*(item.shape for item in arguments))
        with np.errstate(all="ignore"):
            values = self._caller.on_arrays(lambda: [item.copy() for item in arguments], shape)
            if values is None or not fits(values.shape, shape):
                return self._caller.point_by_point([item[..., :_FEW_POINTS] for item in arguments])
        return np.broadcast_to(values, shape)

    def like(self, value: object) -> "Coefficient":
        """Another function of the same variables, which is sampled in the same way."""
        return Coefficient(self.field, value, self.names)

    def holds(self, sites: Sites) -> Array:
        """As a test, at nodes."""
        return self.sample(replace(sites, rounded=True)) != 0

    def require_of(self, values: Array, test: Callable[[Array], Array], complaint: str, sites: Sites, t: float) -> None:
        """`require`, for values that may be many."""
        if not holds_everywhere(test, values):
            self.require(test(values), complaint, sites, t)

    def require(self, holds: Array, complaint: str, sites: Sites, t: float) -> None:
        """Raise, naming the first place at which ``holds`` is false."""
        if holds.all():
            return
        position = np.unravel_index(np.argmin(holds), holds.shape)
        place = sites.describe(tuple(int(i) for i in position))
        if "t" in self.names:
            place += f", t = {t:g}"
        raise ProblemError(f"{self.field} {complaint} at {place}.")

    def _from_array(self, sites: Sites, harmonic: bool) -> Array:
        grid = sites.grid
        values = self._laid_on(grid._grid_of_arrays or grid)
        if grid._grid_of_arrays is not None:
            values = _on_another_grid(values, grid._grid_of_arrays, grid, is_test=sites.rounded)
        if values.shape == grid.n and self.side_axis is None:
            return sites.from_cells(values)
        if not (harmonic or sites.rounded or 0 in sites.midpoints):  # Not a diffusion or a test, which may jump.
            values = on_the_ring(values, grid)
        return sites.from_nodes(values, harmonic)

    def _laid_on(self, grid: Grid) -> Array:
        """The array, with an axis for each of the grid's."""
        axis = self.side_axis
        if self.values.shape == grid.shape:
            return self.values
        if axis is None:
            if self.values.shape == grid.n:
                return self.values
            wanted = f"{grid.shape} for node values or {grid.n} for cell values"
        else:
            side_shape = grid.shape[:axis] + grid.shape[axis + 1 :]
            if self.values.shape == side_shape:
                return np.expand_dims(self.values, axis)
            wanted = f"{side_shape} for the side's nodes or {grid.shape} for all nodes"
        raise ProblemError(f"{self.field} has shape {self.values.shape}, but this grid needs {wanted}.")

    def _from_function(self, sites: Sites, t: float, u: Array | None) -> Array:
        """The function's values, mended in the two cases where it is undefined only by a hair."""
        values = self._evaluate(sites, t, u)
        if u is not None and "u" in self.names and np.isrealobj(u) and not np.isfinite(values).all():
            values = self._evaluate(sites, t, without_small_dips(u))
        if "r" in self.names and not np.isfinite(values).all():
            on_the_axis = sites.coordinate(sites.grid.names.index("r")) == 0
            values = np.where(on_the_axis, self._limit_on_the_axis(sites, t, u), values)
        return values

    def _limit_on_the_axis(self, sites: Sites, t: float, u: Array | None) -> Array:
        """Of a formula such as ``sin(r) / r``; NaN if there is none."""
        h = sites.grid.h[0]
        near = self._evaluate(sites, t, u, least_r=_NEAR_THE_AXIS * h)
        nearer = self._evaluate(sites, t, u, least_r=_NEARER_THE_AXIS * h)
        with np.errstate(invalid="ignore"):
            settles = np.abs(near - nearer) <= _LIMIT_TOLERANCE * np.abs(near).max()
        return np.where(settles, nearer, np.nan)

    def _evaluate(self, sites: Sites, t: float, u: Array | None, least_r: float = 0.0) -> Array:
        def arguments() -> list[Array | float]:
            return [_variable(name, sites, t, u, least_r) for name in self.names]

        shape = sites.shape
        with np.errstate(all="ignore"):
            values = self._caller.on_arrays(arguments, shape)
            if values is None:
                values = self._caller.point_by_point(arguments())
        if values.ndim == 0:
            return values.reshape((1,) * sites.grid.ndim)
        if not fits(values.shape, shape):
            raise wrong_shape(self.field, values.shape, shape)
        return values


def _on_another_grid(values: Array, old: Grid, new: Grid, is_test: bool) -> Array:
    """A test holds between nodes only if it holds at all of them."""
    if is_test:
        fails = carried_over((values == 0).astype(float), old.coords, new.coords)
        return (fails < _FAILS_BY_ROUNDING).astype(float)
    return carried_over(values, old.coords, new.coords)


def _variable(name: str, sites: Sites, t: float, u: Array | None, least_r: float) -> Array | float:
    """The values of a variable at ``sites``, which the function that gets them is free to change."""
    if name == "t":
        return np.float64(t)
    if name not in sites.grid.names:
        assert u is not None
        return sites.from_nodes(u).copy()
    coordinate = sites.coordinate(sites.grid.names.index(name))
    if name == "r" and least_r:
        return np.maximum(coordinate, least_r)
    return coordinate


def without_small_dips(u: Array) -> Array:
    """A front may dip just below zero, where a power of ``u`` is undefined."""
    dips = (u < 0) & (u > -_SMALL_DIP * u.max())
    return np.where(dips, 0, u)
