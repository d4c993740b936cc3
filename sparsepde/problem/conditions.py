"""Boundary conditions. ``n`` is the outward normal on every side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from .._support.checks import one_of
from ..errors import ProblemError
from .coefficients import CoefficientLike, frozen_coefficient

EDGE = "edge"  # The side of a shaped body that is no side of its box.


@dataclass(frozen=True, eq=False)
class Condition:
    """Base of the boundary conditions."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = frozen_coefficient(f"{field.name} of {type(self).__name__}", getattr(self, field.name))
            object.__setattr__(self, field.name, value)


# Where on a side a condition holds, and the condition. A place of None is the rest of the side.
Piece: TypeAlias = tuple[CoefficientLike | None, Condition]
# A piece as it may be given: a bare condition, a pair, or a dict with the keys "where" and "condition".
_PartOfPiece: TypeAlias = CoefficientLike | Condition | None
PieceLike: TypeAlias = Condition | Sequence[_PartOfPiece] | Mapping[str, _PartOfPiece]
ConditionLike: TypeAlias = Condition | Sequence[PieceLike]
# One condition for all sides, or one by the name of each side or axis.
BoundaryLike: TypeAlias = ConditionLike | Mapping[str, ConditionLike]


@dataclass(frozen=True, eq=False)
class Dirichlet(Condition):
    """The value on a side is given: ``u = g``.

    At a corner it wins over other conditions, and where two such sides meet the node takes their mean.

    Parameters
    ----------
    g : number, str, callable or array_like, default 0
        The value. A formula or callable may name the coordinates and ``t``. An array or a list has the shape
        of the side, or of the grid.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Elliptic(domain={"x": (0, 1)}, boundary={"x_min": spd.Dirichlet(1), "x_max": spd.Dirichlet(3)})
    >>> spd.solve(rod, n=4).u
    array([1. , 1.5, 2. , 2.5, 3. ])
    """

    g: CoefficientLike = 0


@dataclass(frozen=True, eq=False)
class Neumann(Condition):
    """The slope along the outward normal is given: ``du/dn = g``.

    Parameters
    ----------
    g : number, str, callable or array_like, default 0
        The slope, in any form that `Dirichlet` takes. On a low side such as ``x_min`` it is ``-du/dx``.

    Examples
    --------
    >>> import sparsepde as spd
    >>> rod = spd.Elliptic(domain={"x": (0, 1)}, boundary={"x_min": spd.Neumann(2), "x_max": spd.Dirichlet(0)})
    >>> spd.solve(rod, n=4).u
    array([2. , 1.5, 1. , 0.5, 0. ])
    """

    g: CoefficientLike = 0


@dataclass(frozen=True, eq=False)
class Robin(Condition):
    """A combination of the value and the outward slope is given: ``a u + b du/dn = g``.

    Parameters
    ----------
    a : number, str, callable or array_like
        The weight of the value, of either sign. All three take any form that `Dirichlet` takes.
    b : number, str, callable or array_like
        The weight of the slope, of either sign. Where it is zero it must be zero at all times.
    g : number, str, callable or array_like, default 0
        The right side.

    Examples
    --------
    A rod that is held at 100 on the left, and cooled by air at 20 on the right:

    >>> import sparsepde as spd
    >>> sides = {"x_min": spd.Dirichlet(100), "x_max": spd.Robin(1, 1, 20)}
    >>> spd.solve(spd.Elliptic(domain={"x": (0, 1)}, boundary=sides), n=4).u
    array([100.,  90.,  80.,  70.,  60.])
    """

    a: CoefficientLike
    b: CoefficientLike
    g: CoefficientLike = 0


@dataclass(frozen=True, eq=False)
class Flux(Condition):
    """The total flux into the domain is given: ``(diffusion grad u - velocity u) . n = q``.

    Parameters
    ----------
    q : number, str, callable or array_like, default 0
        The inward flux for each unit of area, in any form that `Dirichlet` takes. With 0 nothing crosses the side.

    Examples
    --------
    >>> import sparsepde as spd
    >>> sides = {"x_min": spd.Flux(8), "x_max": spd.Dirichlet(0)}
    >>> spd.solve(spd.Elliptic(domain={"x": (0, 1)}, boundary=sides, diffusion=2), n=4).u
    array([4., 3., 2., 1., 0.])
    """

    q: CoefficientLike = 0


@dataclass(frozen=True, eq=False)
class Periodic(Condition):
    """The two sides of an axis are one. It takes no parameters, and must hold on both sides.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ring = spd.Elliptic(domain={"x": (0, 1)}, boundary=spd.Periodic(), source="cos(2 pi x)")
    >>> u = spd.solve(ring, n=8).u
    >>> print(u[0] == u[-1])
    True
    """


@dataclass(frozen=True, eq=False)
class Unbounded(Condition):
    """`Transport` only: there is no side, and the domain is a window on the whole line or space.

    It takes no parameters. The grid is widened by the domain of dependence, so the problem's data must be defined
    there, and cannot be arrays.

    Examples
    --------
    >>> import sparsepde as spd
    >>> ramp = spd.Transport(domain={"x": (0, 1)}, boundary=spd.Unbounded(), velocity=1, initial="x", t_end=2)
    >>> round(spd.solve(ramp, n=10).at(x=0.5), 6)
    -1.5
    """


@dataclass(frozen=True, eq=False, init=False)
class Piecewise(Condition):
    """Conditions that change along a side. A plain list in ``boundary`` means the same.

    Parameters
    ----------
    pieces : list of (where, condition)
        ``where`` is a test of the coordinates, as a formula, a callable, an array or a list. ``condition`` is a
        `Dirichlet`, `Neumann`, `Robin` or `Flux`. At each node the first match wins. A ``where`` of None, or a bare
        condition, matches the rest. A dict with the keys ``"where"`` and ``"condition"`` may stand for a pair.

    Examples
    --------
    >>> import sparsepde as spd
    >>> floor = spd.Piecewise([("x <= 0.5", spd.Dirichlet(1)), spd.Neumann(0)])
    >>> sides = {"x": spd.Neumann(0), "y_min": floor, "y_max": spd.Dirichlet(0)}
    >>> plate = spd.Elliptic(domain={"x": (0, 1), "y": (0, 1)}, boundary=sides)
    >>> spd.solve(plate, n=4).u[:, 0] == 1
    array([ True,  True,  True, False, False])
    """

    pieces: tuple[Piece, ...]

    def __init__(self, pieces: Sequence[PieceLike]) -> None:
        if not isinstance(pieces, list | tuple) or not pieces:
            raise ProblemError("boundary: the pieces of a side must be a list of (where, condition) pairs.")
        pairs = [_as_piece(piece) for piece in pieces]
        for _, condition in pairs:
            if not isinstance(condition, Dirichlet | Neumann | Robin | Flux):
                raise ProblemError("boundary: each piece of a side must be Dirichlet, Neumann, Robin or Flux.")
        object.__setattr__(self, "pieces", tuple(pairs))


def _as_piece(piece: PieceLike) -> Piece:
    if isinstance(piece, Condition):
        return None, piece
    where, condition = pair_of(piece, "condition")
    return frozen_coefficient("boundary: the where of a piece", where), condition


def pair_of(item: object, second: str) -> tuple[Any, Any]:
    """``(where, value)`` from a pair, or from a dict with those keys, as in a problem file."""
    if isinstance(item, Mapping):
        for key in item:
            one_of("key", key, ("where", second))
        if second in item:
            return item.get("where"), item[second]
    if not isinstance(item, list | tuple) or len(item) != 2:
        raise ProblemError(f"Expected a pair (where, {second}), not {item!r:.60}.")
    where, value = item
    return where, value


def as_condition(value: object) -> object:
    """A list of pieces as a `Piecewise`. Anything else is left for `conditions_by_side` to check."""
    if isinstance(value, list | tuple):
        return Piecewise(value)
    return value


def side_names(axis: str) -> tuple[str, str]:
    return f"{axis}_min", f"{axis}_max"


def conditions_by_side(boundary: object, axes: Sequence[str], is_shaped: bool = False) -> dict[str, Condition]:
    """The conditions that ``boundary`` gives, by side. A side's own entry wins over its axis's."""
    axis_of_side = {}
    for axis in axes:
        for side in side_names(axis):
            axis_of_side[side] = axis
    if is_shaped:
        axis_of_side[EDGE] = EDGE
    if not isinstance(boundary, Mapping):
        return dict.fromkeys(axis_of_side, _checked("boundary", boundary))

    given = {}
    for key, condition in boundary.items():
        require_an_edge(key, [*axis_of_side, *axes])
        one_of("boundary side", key, [*axis_of_side, *axes])
        given[key] = _checked(f"boundary[{key!r}]", condition)

    conditions = {}
    for side, axis in axis_of_side.items():
        if side in given:
            conditions[side] = given[side]
        elif axis in given:
            conditions[side] = given[axis]
    _require_periodic_in_pairs(conditions, axes)
    return conditions


def require_an_edge(side: object, valid: Sequence[str]) -> None:
    if side == EDGE and side not in valid:
        raise ProblemError('Only a shaped body has an edge. State it with inside, as in inside = "x^2 + y^2 <= 1".')


def _require_periodic_in_pairs(conditions: Mapping[str, Condition], axes: Sequence[str]) -> None:
    for axis in axes:
        low, high = side_names(axis)
        if isinstance(conditions.get(low), Periodic) != isinstance(conditions.get(high), Periodic):
            raise ProblemError(f"boundary: Periodic() must hold on both {low} and {high}.")


def _checked(field: str, condition: object) -> Condition:
    if not isinstance(condition, Condition):
        raise ProblemError(
            f"{field} must be a condition such as Dirichlet(0), Neumann(0) or Periodic(), not {condition!r:.60}."
        )
    return condition
