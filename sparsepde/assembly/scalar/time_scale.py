"""How quickly a problem's data change, so that no step jumps over a pulse."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Array
from ...errors import ProblemError
from ...mesh.sites import Sites
from ...problem.coefficients import Coefficient
from ...text.formulas.formula import as_coefficient
from ..sampling_in_time import POINTS
from .unknowns import Unknowns


def data_histories(unknowns: Unknowns, times: Array) -> Iterator[Array]:
    for coefficient, sites in _data(unknowns):
        if "t" in coefficient.names and unknowns.blank.size:
            with contextlib.suppress(ProblemError):  # The run itself will say what is wrong, and where.
                yield _history(coefficient, sites, times)


def _data(unknowns: Unknowns) -> Iterator[tuple[Coefficient, Sites]]:
    """Every coefficient that may vary in time, with the sites at which it acts."""
    terms = unknowns.terms
    for coefficient in (terms.source, terms.reaction, terms.capacity, terms.damping, *terms.velocity, *terms.diffusion):
        yield coefficient, unknowns.sites
    for interface in terms.interfaces:
        yield Coefficient("resistance", as_coefficient(interface.resistance), terms.variables), unknowns.sites
    for region in terms.regions:
        yield region.value, unknowns.sites
    for side in unknowns.sides:
        for coefficient in side.coefficients:
            yield coefficient, side.on(unknowns.sites)


def _history(coefficient: Coefficient, sites: Sites, times: Array) -> Array:
    """One row for each time, at a sample of the sites."""
    axes = sites.grid.names
    count = 1
    if set(coefficient.names) & set(axes):
        count = POINTS
    rng = np.random.default_rng(0)
    points = {name: rng.choice(sites.coordinate(d).ravel(), count) for d, name in enumerate(axes)}
    values = coefficient.at_points(points | {"t": times[:, None], "u": np.ones(1)})
    return np.nan_to_num(values, posinf=0, neginf=0)
