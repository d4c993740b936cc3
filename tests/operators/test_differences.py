import numpy as np
import pytest
from numpy.polynomial import Polynomial

import sparsepde as spd
from sparsepde import operators as ops
from sparsepde.operators.differences import derivative_block

ORDERS = [(1, 2), (2, 2), (3, 2), (4, 2), (1, 4), (2, 4), (3, 4), (4, 4), (2, 6), (1, 8), (2, 8), (5, 2)]


def nodes_of(n, even):
    """From 0 to 1. Uneven intervals repeat a rough pattern, so that no smoothness helps the order."""
    lengths = np.ones(n) if even else np.resize([1.0, 1.7, 0.8, 1.3], n)
    return np.append(0, lengths.cumsum()) / lengths.sum()


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(("m", "order"), ORDERS)
def test_every_row_is_exact_for_the_polynomials_of_its_order(m, order, even):
    x = 3 * nodes_of(17, even) - 1
    p = Polynomial(np.random.default_rng(0).normal(size=m + order))
    D = derivative_block(x, m, order)
    assert np.all(np.abs(D @ p(x) - p.deriv(m)(x)) <= 1e-14 * (abs(D) @ np.abs(p(x))))
    assert np.all(D.data != 0)


def test_central_rows_are_the_textbook_ones_with_no_stored_zero():
    x = np.linspace(0.3, 1.5, 13)
    for m, order, weights in [
        (1, 2, [-0.5, 0.5]),
        (2, 2, [1, -2, 1]),
        (3, 2, [-0.5, 1, -1, 0.5]),
        (4, 2, [1, -4, 6, -4, 1]),
    ]:
        assert derivative_block(x, m, order)[[6]].data * 0.1**m == pytest.approx(weights, rel=1e-13)


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("n", [1, 2, 3, 12])
def test_a_periodic_block_is_the_middle_of_a_repeated_axis(n, even):
    x = nodes_of(n, even)
    u = np.random.default_rng(1).normal(size=n)
    repeated = (np.arange(-5, 6)[:, None] + x[:-1]).ravel()
    expected = derivative_block(repeated, 2, 6) @ np.tile(u, 11)
    D = derivative_block(x, 2, 6, periodic=True)
    assert D @ np.append(u, np.nan) == pytest.approx(expected[5 * n : 6 * n + 1], abs=1e-10)
    assert np.array_equal(D[[0]].toarray(), D[[n]].toarray())


def test_too_few_nodes_lower_the_order_until_there_is_no_derivative():
    x = np.array([0, 0.4, 1, 1.3])
    assert derivative_block(x, 2, 8) @ x**3 == pytest.approx(6 * x)
    with pytest.raises(spd.ProblemError, match="order 4 needs at least 5 nodes along its axis, but there are 4"):
        derivative_block(x, 4, 2)


# The k and the phase of a sin(k x + phase) that meets each kind of side.
WAVE = {"dirichlet": (np.pi, 0), "neumann": (np.pi, np.pi / 2), "periodic": (2 * np.pi, 0.7)}


def meeting(boundary, x, m):
    """The m-th derivative of a function that meets the conditions, and is neither even nor odd about a side."""
    k, phase = WAVE[boundary]
    wave = k**m * np.sin(k * x + phase + m * np.pi / 2)
    if boundary == "periodic":
        return wave
    return wave + Polynomial.fromroots([0, 0, 1, 1, 3]).deriv(m)(x)


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("boundary", WAVE)
@pytest.mark.parametrize(("m", "order"), [(1, 2), (2, 2), (3, 2), (4, 2), (1, 4), (2, 4), (3, 4), (2, 6)])
def test_derivative_has_its_order_up_to_the_sides(m, order, boundary, even):
    def error(n):
        grid = spd.Grid.from_coords(x=nodes_of(n, even))
        (x,) = ops.unknown_coords(grid, boundary)
        found = ops.derivative(grid, "x", m, order, boundary) @ meeting(boundary, x, 0) / ops.weights(grid, boundary)
        return np.abs(found - meeting(boundary, x, m)).max()

    assert np.log2(error(20) / error(40)) > order - 0.25


def test_derivative_acts_along_its_axis_on_the_unknowns_of_the_other_operators():
    grid = spd.Grid.from_coords(x=nodes_of(5, False), y=2 * nodes_of(7, False), z=nodes_of(3, True))
    boundary = {"x": "neumann", "y_min": "dirichlet", "y_max": "neumann", "z": "periodic"}
    x, y, z = ops.unknown_coords(grid, boundary)
    found = ops.derivative(grid, "y", 2, boundary=boundary) @ ((1 + x + z) * (y**3 - 12 * y))
    assert found == pytest.approx(ops.weights(grid, boundary) * (1 + x + z) * 6 * y)


@pytest.mark.parametrize("boundary", ["dirichlet", "periodic"])
def test_second_derivatives_add_up_to_the_laplacian(boundary):
    grid = spd.Grid({"x": (0, 1), "y": (-1, 2)}, (5, 7))
    total = ops.derivative(grid, "x", 2, boundary=boundary) + ops.derivative(grid, "y", 2, boundary=boundary)
    assert np.allclose(total.toarray(), ops.laplacian(grid, boundary).toarray(), rtol=1e-13, atol=0)


def test_a_neumann_side_is_imposed():
    grid = spd.Grid({"x": (0, 1)}, 24)
    boundary = {"x_min": "neumann", "x_max": "dirichlet"}
    (x,) = ops.unknown_coords(grid, boundary)
    D = ops.derivative(grid, "x", 2, 6, boundary)
    u = np.linalg.solve(D.toarray(), ops.weights(grid, boundary) * np.exp(x))
    assert u == pytest.approx(np.exp(x) - x + 1 - np.e, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("y", 1), "Unknown axis 'y'"),
        (("x", 0), "m must be a whole number of at least 1"),
        (("x", 1, 3), "order must be even, such as 4, not 3"),
        (("x", 9), "needs at least 10 nodes"),
    ],
)
def test_bad_arguments_of_derivative_are_named(arguments, message):
    with pytest.raises(spd.ProblemError, match=message):
        ops.derivative(spd.Grid({"x": (0, 1)}, 4), *arguments)
