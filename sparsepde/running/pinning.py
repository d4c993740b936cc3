"""Noticing a front between two stable states that is too narrow for the grid, which holds it back or pins it."""

import numpy as np

from .._support.arrays import Array
from ..assembly import System
from ..errors import warn
from ..mesh.grid import Grid
from ..problem.form import Form
from ..problem.general.coefficients import coefficient_of, diffusion_equations, only_diffuses
from ..problem.restating import form_of
from ..text.formulas.jets import TIME, Jet

_STEEP = 0.35  # Of the range, within one cell. A front that is centred on a node has under a half in each.
_WIDEST_CELL = 1.3  # In lengths sqrt(diffusion / growth). Nagumo's front is then about 9% too slow.
_SAMPLES = 33  # Of the values that the front passes through.


def warn_of_pinning(system: System, field: Array, t: float) -> None:
    """Only the steepest cell of each unknown along each axis is looked at, and only on one rank."""
    if np.iscomplexobj(field) or not hasattr(system, "problem"):
        return
    if system.body is not None:
        field = system.body.masked(field)
    grid = system.grid
    form = form_of(system.problem)
    fields = dict(zip(form.unknowns, field.reshape(-1, *grid.shape), strict=True))
    for unknown, values in fields.items():
        spread = np.nanmax(values) - np.nanmin(values)
        for d, axis in enumerate(grid.names):
            changes = np.nan_to_num(np.abs(np.diff(values, axis=d)), copy=False)
            node = tuple(map(int, np.unravel_index(changes.argmax(), changes.shape)))
            if changes[node] <= _STEEP * spread:
                continue
            width = float(np.diff(grid.coords[d])[node[d]])
            points = _across(fields, grid, node, d) | {TIME: np.full(_SAMPLES, t)}
            length = _length_of_the_front(unknown, axis, form, points, width)
            if width > _WIDEST_CELL * length:
                warn(
                    f"{unknown} has a front near {axis} = {grid.coords[d][node[d]]:.4g} that is narrower than the "
                    f"cells, so the grid may slow it or pin it. It needs cells of at most {length:.2g}, not "
                    f"{width:.2g}: raise n, or solve with tolerance=.",
                    is_forecast=True,
                )
                return


def _across(fields: dict[str, Array], grid: Grid, node: tuple[int, ...], d: int) -> dict[str, Array]:
    """The coordinates and the unknowns, on a straight way over the cell after that node and its two neighbours."""
    before = (*node[:d], max(node[d] - 1, 0), *node[d + 1 :])
    after = (*node[:d], min(node[d] + 2, grid.n[d]), *node[d + 1 :])
    points = {unknown: np.linspace(values[before], values[after], _SAMPLES) for unknown, values in fields.items()}
    for axis, nodes, first, last in zip(grid.names, grid.coords, before, after, strict=True):
        points[axis] = np.linspace(nodes[first], nodes[last], _SAMPLES)
    return points


def _length_of_the_front(unknown: str, axis: str, form: Form, points: dict[str, Array], width: float) -> float:
    """Infinite unless a reaction drives the values apart toward a stable one on each side.

    So shocks, melting fronts and those of a diffusion that vanishes have none. A grid does not hold them back.
    """
    for equation in diffusion_equations(unknown, axis, form):
        if Jet(unknown, (TIME,)).word not in equation.names:
            continue
        if not only_diffuses(unknown, axis, equation, form, points, width):
            continue
        diffusion = coefficient_of(Jet(unknown, (axis, axis)), equation, form, points)
        growth = (coefficient_of(Jet(unknown), equation, form, points) / diffusion).real
        if growth[0] < 0 and growth[-1] < 0 and growth.max() > 0:
            return float(growth.max() ** -0.5)
    return np.inf
