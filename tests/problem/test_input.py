import dataclasses
import functools
import math
import pickle

import numpy as np
import pytest
from helpers import assert_close, box

import sparsepde as spd


def heat(**fields):
    return spd.Parabolic(**{"domain": box(2), "boundary": spd.Dirichlet(0), "initial": 1, "t_end": 1, **fields})


def in_place(x, y):
    x -= 0.5
    return x * y


def masked(x, y):
    values = np.zeros_like(x)
    values[(x > 0.5) & (y > 1)] = 1
    return values


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (lambda y, x: x - 2 * y, lambda x, y: x - 2 * y),
        (lambda y: y, lambda x, y: y),
        (lambda: 3, lambda x, y: 3 + 0 * x),
        (lambda x, a=2: a * x, lambda x, y: 2 * x),
        (lambda *, y, t: y + t, lambda x, y: y),
        (functools.partial(lambda a, x: a * x, 4), lambda x, y: 4 * x),
        (lambda x, y: math.sin(x * y), lambda x, y: np.sin(x * y)),
        (lambda x: 1 if x < 0.5 else 2.5, lambda x, y: np.where(x < 0.5, 1, 2.5)),
        (lambda x, y: np.linalg.norm([x, y]), np.hypot),
        (lambda x, y: x > 0.5, lambda x, y: 1.0 * (x > 0.5)),
        (in_place, lambda x, y: (x - 0.5) * y),
        (masked, lambda x, y: 1.0 * ((x > 0.5) & (y > 1))),
    ],
)
def test_forms_of_callables(given, expected):
    system = spd.discretize(heat(initial=given, boundary=spd.Neumann(0)), n=(4, 6))
    assert_close(system.to_field(system.initial()), expected(*system.grid.mesh()), 1e-15)


@pytest.mark.parametrize("sine", [np.sin, math.sin])
def test_library_functions_in_1d(sine):
    system = spd.discretize(heat(domain=box(1), initial=sine), n=4)
    assert_close(system.initial(), np.sin([0.25, 0.5, 0.75]), 1e-15)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"boundary": {"x": spd.Dirichlet(0), "y_min": spd.Neumann(0)}}, "y_max"),
        ({"boundary": {"x": spd.Dirichlet(0), "y": spd.Neumann(0), "ymin": spd.Neumann(0)}}, "mean 'y_min'"),
        ({"boundary": {"x": spd.Dirichlet(0), "y_min": spd.Periodic(), "y_max": spd.Neumann(0)}}, "both"),
        ({"boundary": 0}, "boundary must be a condition"),
        ({"boundary": spd.Robin(0, 0, 1)}, "a or b"),
        ({"boundary": spd.Dirichlet(np.ones(3))}, r"x_min.*shape \(3,\)"),
        ({"boundary": spd.Dirichlet(np.sin)}, "does not name its argument"),
        ({"difusion": 1}, "mean 'diffusion'"),
        ({"diffusion": -1}, "diffusion must not be negative"),
        ({"diffusion": lambda x: x - 0.5}, "diffusion is negative at x = 0.125"),
        ({"diffusion": (1, 2, 3)}, "diffusion has 3 entries"),
        ({"velocity": 1}, "velocity must be a tuple"),
        ({"capacity": 0}, "capacity"),
        ({"capacity": lambda t: 0.5 - t}, "capacity is not positive.*t = 0.5"),
        ({"source": np.nan}, "source contains NaN"),
        ({"source": lambda x, t: np.sqrt(0.6 - t) * x}, "source is NaN.*t = 0.6"),
        ({"source": lambda x, z: x}, "argument of source.*'z'"),
        ({"source": lambda x: np.ones(7)}, r"source returned shape \(7,\)"),
        ({"source": lambda x: None}, "source must give numbers"),
        ({"source": lambda x: math.log(x - 1)}, "source raised ValueError"),
        ({"initial": np.ones((3, 3))}, r"initial has shape \(3, 3\).*\(5, 5\)"),
        ({"domain": {"x": (1, 0)}}, "low < high"),
        ({"domain": {"x 1": (0, 1)}}, "cannot be the name of an axis"),
        ({"t_end": -1}, "t_end"),
    ],
)
def test_bad_problems_name_the_cause(fields, message):
    with pytest.raises(spd.ProblemError, match=message):
        spd.solve(heat(**fields), n=4, steps=4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "number of intervals"),
        ({"n": 4.5}, "whole number"),
        ({"n": (4, 4, 4)}, "3 entries"),
        ({"n": None}, "either n"),
        ({"n": None, "grid": spd.Grid({"x": (0, 1), "y": (0, 1)}, 4)}, "domain"),
        ({"steps": 3, "dt": 0.1}, "at most one"),
        ({"dt": -1}, "dt must be positive"),
        ({"dt": 1e-20}, "steps to reach"),
        ({"scheme": "crank-nicholson"}, "mean 'crank-nicolson'"),
        ({"solver": "furier"}, "mean 'fourier'"),
        ({"solver": 3}, "solver must be"),
        ({"advection": "upwnd"}, "mean 'upwind'"),
        ({"rtol": 0}, "rtol"),
        ({"save_at": [2]}, "save_at"),
    ],
)
def test_bad_options_name_the_cause(options, message):
    with pytest.raises(spd.ProblemError, match=message):
        spd.solve(heat(), **{"n": 4, **options})


def test_missing_fields_and_options_of_the_wrong_kind():
    with pytest.raises(spd.ProblemError, match="initial and t_end"):
        spd.Parabolic(domain=box(1), boundary=spd.Dirichlet(0))
    with pytest.raises(spd.ProblemError, match="steady problem takes no steps"):
        spd.solve(spd.Elliptic(domain=box(1), boundary=spd.Dirichlet(0)), n=4, steps=3)
    with pytest.raises(spd.ProblemError, match="strictly increasing"):
        spd.Grid.from_coords(x=[0, 1, 1])


def test_problems_are_immutable_and_keep_their_own_arrays():
    initial = np.ones((5, 5))
    problem = heat(initial=initial)
    initial[:] = 7
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.t_end = 2
    with pytest.raises(TypeError, match="does not support item assignment"):
        problem.domain["x"] = (0, 2)
    copy = pickle.loads(pickle.dumps(dataclasses.replace(problem, t_end=2)))
    assert copy.t_end == 2 and (spd.discretize(copy, n=4).initial() == 1).all()


def test_solution_interpolates_and_integrates():
    plane = spd.Elliptic(domain=box(2), boundary=spd.Dirichlet(lambda x, y: x * y), exact=lambda x, y: x * y + 1)
    solution = spd.solve(plane, n=(3, 5))
    assert solution.at(y=1.3, x=0.4) == pytest.approx(0.52)
    assert_close(solution.at(y=1.3), 1.3 * solution.grid.coords[0], 1e-13)
    assert_close(solution.at(x=[0, 0.5, 1], y=2), np.array([0, 1, 2]), 1e-13)
    assert solution.integral() == pytest.approx(0.5 * 1.875)
    assert (solution.error(), solution.error("l2")) == pytest.approx((1, 1.5**0.5))
    with pytest.raises(spd.ProblemError, match="not inside"):
        solution.at(x=1.1)
