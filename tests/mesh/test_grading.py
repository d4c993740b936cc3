"""Grids that are graded by hand."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import sparsepde as spd
from sparsepde.cli import main

LAYER = """
equation = "eps^2 u_xx = u"
exact = "exp(-x / eps)"
boundary = { x_min = "u = 1", x_max = "u = 0" }
parameters = { eps = 1e-4 }
domain = { x = [0, 1] }
"""
GRADING = '[grading]\nx = { toward = "min", ratio = "1 / eps" }\n'


def nodes(n, ends=(2, 5), **grading):
    return spd.Grid({"x": ends}, n, grading={"x": grading}).coords[0]


@pytest.mark.parametrize(("toward", "growth"), [("min", 1e6), (2, 1e6), ("x_max", 1e-6)])
def test_cells_grow_geometrically_from_a_side(toward, growth):
    cells = np.diff(nodes(12, toward=toward, ratio=1e6))
    assert cells[1:] / cells[:-1] == pytest.approx(growth ** (1 / 12), rel=1e-7)


@pytest.mark.parametrize("toward", [[2.7], [2.5, 4.4], [2, 3.1, 5]])
def test_cells_are_smallest_at_each_point_by_the_ratio(toward):
    x = nodes(4000, toward=toward, ratio=50)
    cells = np.diff(x)
    assert cells.max() / cells.min() == pytest.approx(50, rel=0.01)
    assert np.interp(toward, x[1:], cells) == pytest.approx(cells.min(), rel=0.05)


def test_other_axes_and_a_ratio_of_one_stay_even():
    domain = {"x": (0, 1), "y": (0, 2), "z": (1, 2)}
    grid = spd.Grid(domain, 8, grading={"y": {"toward": 1, "ratio": 3}, "z": {"toward": 1, "ratio": 1}})
    assert grid.uniform == (True, False, True)


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize(
    "keys",
    [
        {"domain": {"x": (0, 2)}, "grading": {"x": {"toward": "max", "ratio": 8}}},
        {"domain": {"x": (0, 2)}, "grading": {"x": {"toward": [0, 1.3], "ratio": 3}}},
        {"domain": {"x": (0, "2π")}, "grading": {"x": {"toward": "π/3", "ratio": 3}}, "boundary": "periodic"},
        {"domain": {"r": (0, 2)}, "grading": {"r": {"toward": 0, "ratio": 4}}, "geometry": "spherical"},
    ],
    ids=["side", "points", "periodic", "sphere"],
)
def test_every_order_is_kept(keys, order):
    (axis,) = keys["domain"]
    problem = spd.manufacture(equation="laplace(u) = u", exact=f"cos(7 {axis})", **keys)
    coarse, fine = (spd.solve(problem, n=n, order=order) for n in (80, 160))
    assert fine.grid.uniform == (False,)
    assert np.log2(coarse.error() / fine.error()) > order - 0.5


def test_a_file_grades_the_grids_that_n_asks_for(tmp_path):
    path = tmp_path / "layer.toml"
    path.write_text(LAYER + GRADING)
    problem = pickle.loads(pickle.dumps(spd.load(path, parameters={"eps": 1e-6})))
    assert spd.solve(problem, n=200).error() < 1e-3
    assert spd.discretize(problem, n=8).grid == spd.Grid(problem.domain, 8, {"x": {"toward": 0, "ratio": 1e6}})
    assert spd.solve(problem, grid=spd.Grid(problem.domain, 8)).grid.uniform == (True,)
    with pytest.raises(spd.ProblemError, match="grading of x was stated for another domain"):
        spd.solve(replace(problem, domain={"x": (0, 2)}), n=8)


def test_a_copy_of_equations_keeps_its_grading():
    keys = {"equation": "u_t = u_xx", "boundary": "u = 0", "initial": "x (1 - x)", "t_end": 1}
    problem = spd.Equations(domain={"x": (0, 1)}, grading={"x": {"toward": ["max"], "ratio": 16}}, **keys)
    solution = spd.solve(replace(problem, t_end=0.1), n=4, steps=2)
    assert solution.grid.coords[0] * 15 == pytest.approx([0, 8, 12, 14, 15])


def test_the_command_line_grades_an_axis(tmp_path, capsys):
    path = tmp_path / "layer.toml"
    path.write_text(LAYER)
    assert main(["solve", str(path), "--grading", "x=0:1e4", "-n", "128", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert 1e-4 < facts["error"] < 1e-3
    assert "graded toward 0" in facts["problem"]["x"]


@pytest.mark.parametrize(
    ("grading", "complaint"),
    [
        ({"y": {"toward": 0, "ratio": 2}}, "axis"),
        ({"x": 100}, "must be a table"),
        ({"x": {"toward": 0}}, "needs toward and ratio"),
        ({"x": {"toward": [], "ratio": 2}}, "needs toward and ratio"),
        ({"x": {"towards": 0, "ratio": 2}}, "towards"),
        ({"x": {"toward": 3, "ratio": 2}}, r"toward 3, which is not in \[0, 1\]"),
        ({"x": {"toward": 0, "ratio": 0.5}}, "must be from 1 to"),
        ({"x": {"toward": 0, "ratio": 2, "periodic": "yes"}}, "true or false"),
    ],
)
def test_a_bad_grading_is_refused(grading, complaint):
    with pytest.raises(spd.ProblemError, match=complaint):
        spd.Grid({"x": (0, 1)}, 8, grading=grading)
    with pytest.raises(spd.ProblemError, match=f"grading.*{complaint}"):
        spd.parse(equation="u_xx = 1", domain={"x": (0, 1)}, boundary="u = 0", grading=grading)
