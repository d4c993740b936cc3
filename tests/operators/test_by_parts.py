"""The 1D blocks of the general form."""

import numpy as np
import pytest
import scipy.linalg

import sparsepde as spd
from sparsepde.operators.by_parts import block_size, by_parts
from sparsepde.operators.line import line_for

HIGH_ORDERS = [4, 6, 8]


@pytest.mark.parametrize("order", HIGH_ORDERS)
@pytest.mark.parametrize("spare", [0, 5, 30])
def test_polynomials_are_differentiated_exactly_up_to_the_ends(order, spare):
    n = block_size(order) + spare
    blocks = by_parts(n, order, periodic=False)
    nodes = np.arange(n + 1.0)
    faces = nodes[:-1] + 0.5
    highest = np.polynomial.Chebyshev(np.linspace(1, 2, order + 1), [0, n])
    lower = highest.cutdeg(order - 1)
    np.testing.assert_allclose(blocks.gradient @ highest(nodes), highest.deriv()(faces), atol=1e-10)
    np.testing.assert_allclose(blocks.mean @ lower(nodes), lower(faces), atol=1e-10)
    np.testing.assert_allclose(blocks.slope @ lower(nodes), lower.deriv()(nodes), atol=1e-10)
    balance = blocks.balance @ lower(faces) + blocks.inlets @ lower(nodes[[0, -1]])
    np.testing.assert_allclose(balance, lower.deriv()(nodes), atol=1e-10)


@pytest.mark.parametrize("order", HIGH_ORDERS)
def test_summation_by_parts_holds_in_positive_inner_products(order):
    for n in range(block_size(order), 3 * block_size(order)):
        H, K, gradient, _, balance, slope, _ = by_parts(n, order, periodic=False)
        assert scipy.linalg.eigvalsh(H.toarray())[0] > 0
        assert scipy.linalg.eigvalsh(K.toarray())[0] > 0
        assert abs(H @ balance + gradient.T @ K).max() < 1e-12
    defect = (H @ slope + slope.T @ H).toarray() - np.diag([-1, *[0] * (n - 1), 1])
    assert np.linalg.norm(defect, 2) < 0.007


@pytest.mark.parametrize("order", [2, *HIGH_ORDERS])
@pytest.mark.parametrize(
    ("start", "power", "periodic"), [(0, 0, True), (0, 0, False), (0, 1, False), (0, 2, False), (0.3, 2, False)]
)
def test_any_fluxes_telescope(order, start, power, periodic):
    s = np.linspace(0, 1, 41)
    grid = spd.Grid.from_coords(x=start + s + 0.05 * np.sin(2 * np.pi * s))
    line = line_for(grid, 0, periodic, power, order)
    through_the_ends = np.array([-(start**power), (start + 1) ** power]) * (not periodic)
    for balance in filter(None, [line.balance(power), line.node_balance(power)]):
        np.testing.assert_allclose(line.h * line.volumes @ balance.inner, 0, atol=1e-12)
        np.testing.assert_allclose(line.h * line.volumes @ balance.inlets, through_the_ends, atol=1e-12)


@pytest.mark.parametrize("order", HIGH_ORDERS)
@pytest.mark.parametrize(("power", "lowest"), [(1, 2.404825557695773**2), (2, np.pi**2)])
def test_the_axis_brings_no_false_mode(order, power, lowest):
    line = line_for(spd.Grid({"r": (0, 1)}, 7 * order // 2), 0, False, power, order)
    stiffness = -(line.weights @ line.balance(power).inner @ line.gradient).toarray()
    values = scipy.linalg.eigvals(stiffness[:-1, :-1], line.weights.toarray()[:-1, :-1])
    assert values.real.min() == pytest.approx(lowest, rel=10.0**-order)


def test_a_grid_that_cannot_give_the_order_is_named():
    with pytest.raises(spd.ProblemError, match="order=8 needs at least 12 intervals"):
        line_for(spd.Grid({"x": (0, 1)}, 11), 0, False, 0, 8)
    with pytest.raises(spd.ProblemError, match="at least 13 intervals on a radius"):
        line_for(spd.Grid({"r": (0, 1)}, 12), 0, False, 1, 4)
    with pytest.warns(spd.AccuracyWarning, match="spacing of x does not change smoothly"):
        line_for(spd.Grid.from_coords(x=np.r_[0:10, 10:30:2]), 0, False, 0, 4)
    with pytest.raises(spd.ProblemError, match="spacing of x changes too abruptly"):
        line_for(spd.Grid.from_coords(x=np.r_[0:10, 10:1000:100]), 0, False, 0, 4)
