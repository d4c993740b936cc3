"""The flux through a shaped body's edge warns if its layer is thinner than the cells."""

import numpy as np
import pytest
from scipy.special import i0e, i1e

import sparsepde as spd

RADIUS = 0.9
CELL = 2 / 30
DISC = {"domain": {"x": (-1, 1), "y": (-1, 1)}, "inside": f"x^2 + y^2 < {RADIUS}^2"}


def pellet(cells_in_a_layer, edge="u = 1"):
    """The solution, and the true flux if the edge has the value 1."""
    m = 1 / (cells_in_a_layer * CELL)
    problem = spd.parse(equation=f"laplace(u) = {m}^2 u", boundary={"edge": edge}, **DISC)
    return spd.solve(problem, n=30), 2 * np.pi * RADIUS * m * i1e(m * RADIUS) / i0e(m * RADIUS)


@pytest.mark.parametrize("cells", [0.4, 0.1, 0.01])
def test_a_thin_layer_warns(cells):
    solution, true = pellet(cells)
    with pytest.warns(spd.AccuracyWarning, match="flux of u through edge may be far off"):
        assert solution.flux("edge") > 1.1 * true


@pytest.mark.parametrize("cells", [1, 5])
def test_a_resolved_one_does_not(cells):
    solution, true = pellet(cells)
    assert solution.flux("edge") == pytest.approx(true, rel=0.04)


def test_nor_does_a_flux_that_is_given():
    solution, _ = pellet(0.1, edge="u_n = 2")
    assert solution.flux("edge") == pytest.approx(4 * np.pi * RADIUS, rel=2e-3)


def test_the_layer_may_be_that_of_the_unknown_which_takes_the_flux():
    equations = ["laplace(A) + 1e4 B = A - 1", "laplace(B) = 1e4 B"]
    problem = spd.parse(equation=equations, unknowns=["A", "B"], boundary={"edge": "A = 0; A_n + B_n = 0"}, **DISC)
    with pytest.warns(spd.AccuracyWarning, match="flux of B through edge may be far off"):
        spd.solve(problem, n=30).flux("edge", of="B")
