"""Small solutions on shaped bodies and with angles, for the tests of pictures and files."""

from dataclasses import replace
from functools import cache

import numpy as np

import sparsepde as spd
from sparsepde.results.shaped import on_its_body

RING = "(x - 0.03)^2 + y^2 <= 0.81 and (x - 0.2)^2 + (y - 0.1)^2 >= 0.09"
RING_AREA = np.pi * (0.81 - 0.09)


def beyond_the_ring(x, y):
    return np.maximum(np.hypot(x - 0.03, y) - 0.9, 0.3 - np.hypot(x - 0.2, y - 0.1))


@cache
def solved(inside, n, axes="xy"):
    domain = dict.fromkeys(axes, (-1, 1))
    exact = "exp(x) cos(y)"
    problem = spd.parse(equation="laplace(u) = 0", domain=domain, inside=inside, boundary=f"u = {exact}", exact=exact)
    return spd.solve(problem, n=n)


def shaped(inside, n, axes="xy"):
    """The field ``1 + x + 2y``, with none of the errors of a solve."""
    solution = solved(inside, n, axes)._unmasked
    coords = dict(zip(axes, solution.grid.mesh(), strict=True))
    return on_its_body(replace(solution, u=1 + coords["x"] + 2 * coords["y"]))


@cache
def ring_in_time():
    """Its solution is ``a = (x + t) i`` and ``b = y - t``."""
    problem = spd.parse(
        unknowns=["a", "b"],
        equation=["a_t = laplace(a) + i", "b_t = laplace(b) - 1"],
        domain={"x": (-1, 1), "y": (-1, 1)},
        inside=RING,
        boundary="a = (x + t) i; b = y - t",
        initial={"a": "x i", "b": "y"},
        t_end=1,
    )
    return spd.solve(problem, n=16, steps=2, save_at="all")


def with_angle(geometry, r, angle, periodic=False, n=24):
    """A field that is ``X + 2Y + 3Z`` in space."""
    domain = {"r": r, "θ": angle}
    if geometry == "cylindrical":
        domain["z"] = (0, 2)
    grid = spd.Grid(domain, n=(4, n, 2)[: len(domain)])
    radius, turned, *height = grid.mesh()
    u = radius * (np.cos(turned) + 2 * np.sin(turned)) + 3 * sum(height)
    if geometry == "spherical":
        u = radius * (np.sin(turned) + 3 * np.cos(turned))
    return spd.Solution(u=u, grid=grid, geometry=geometry, periodic=(False, periodic, False)[: len(domain)])
