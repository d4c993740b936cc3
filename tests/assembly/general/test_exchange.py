"""A side that gives one unknown's value and passes its flux to another, beside a fast reaction that turns it back."""

import numpy as np
import pytest
from helpers import assert_order, slow

import sparsepde as spd

D = 1e-9
RATE = 1e4
LENGTH = 2e-4


def electrode(left="A = 0; A_x + B_x = 0", unknowns="AB", D_B=D, **keys):
    equations = {"A": "A_t = D laplace(A) + k B", "B": "B_t = D_B laplace(B) - k B"}
    (axis,) = keys.setdefault("domain", {"x": (0, LENGTH)})
    return spd.parse(
        unknowns=list(unknowns),
        equation=[equations[unknown] for unknown in unknowns],
        parameters={"D": D, "D_B": D_B, "k": RATE},
        boundary={f"{axis}_min": left, f"{axis}_max": "A = 1; B = 0"},
        initial={"A": 1, "B": 0},
        t_end=1,
        **keys,
    )


@pytest.mark.slow
@pytest.mark.parametrize("unknowns", ["AB", "BA"])
def test_the_catalytic_current_has_second_order(unknowns):
    def error(n):
        return abs(spd.solve(electrode(unknowns=unknowns), n=n).flux("x_min", of="A") / np.sqrt(D * RATE) + 1)

    assert_order(error, (2000, 4000), 2)
    assert error(4000) < 4e-3


@pytest.mark.parametrize(("n", "order"), [(100, 2), slow(400, 2), slow(400, 4)])
@pytest.mark.parametrize(("left", "B"), [("A = 0; A_x + B_x = 0", 1), ("B_x + A_x = 0; A = 3 B", 0.25)])
def test_a_layer_thinner_than_a_cell_makes_no_matter(left, B, n, order):
    solution = spd.solve(electrode(left), n=n, order=order)
    assert solution["B"].at(x=0) == pytest.approx(B, rel=0.02)


@pytest.mark.parametrize("geometry", ["cartesian", "spherical"])
def test_the_two_fluxes_cancel_on_a_graded_grid(geometry):
    axis = {"cartesian": "x", "spherical": "r"}[geometry]
    left = f"A = 0; D A_{axis} + D_B B_{axis} = 0"
    problem = electrode(left, D_B=0.4 * D, domain={axis: (5e-6, LENGTH)}, geometry=geometry)
    nodes = 5e-6 + (LENGTH - 5e-6) * np.expm1(8 * np.linspace(0, 1, 81)) / np.expm1(8)
    consumed, made = spd.solve(problem, grid=spd.Grid.from_coords(**{axis: nodes})).flux(f"{axis}_min")
    assert made == pytest.approx(-consumed, rel=1e-6)


@pytest.mark.parametrize(("order", "sizes"), [(2, (12, 24)), (4, (16, 32))])
@pytest.mark.slow
def test_a_smooth_exchange_keeps_the_order_in_a_plane(order, sizes):
    problem = spd.manufacture(
        unknowns=["A", "B"],
        equation=["2 laplace(A) + 9 B^2 - A = 0", "laplace(B) - 9 B^2 + A = 0"],
        domain={"x": (0, 1), "y": (1, 1.6)},
        boundary={"x": "A; B", "y_min": "A; B", "y_max": "2 A_y + B_y; A"},
        exact={"A": "sin(2x + y)", "B": "1 + exp(x - y) / 2"},
    )
    assert_order(lambda n: spd.solve(problem, n=n, order=order, rtol=1e-12).error(), sizes, order, slack=0.4)


THREE = ["laplace(A) + k B + k C = 0", "laplace(B) - k B = 0", "laplace(C) - k C = 0"]
TWO = ["laplace(A) + k B = 0", "laplace(B) - k B = 0"]


@pytest.mark.parametrize(
    ("equation", "left", "conserved"),
    [
        ([TWO[0], "((2 + 9 x) B_x)_x - k B = 0"], "A_x + 2 B_x = 0", None),
        ([TWO[0], "((1 + B) B_x)_x - k B = 0"], "A_x + (1 + B) B_x = 0", "A + B + B^2/2"),
        (["A_xx + B_xx/4 + k B = 0", "3 B_xx/4 - k B = 0"], "A_x + B_x = 0", "A + B"),
        (TWO, "A_x + B_x + 1e-9 (A_x + B_x)^3 = 0", "A + B"),
        (THREE, "A_x + B_x + C_x = 0; B_x = 2 C_x", "A + B + C"),
        (THREE, "A_x + 1.5 B_x = 0; B_x = 2 C_x", "A + B + C"),
    ],
    ids=["by place", "by state", "cross-diffusion", "no formula", "a loop", "a chain"],
)
def test_every_way_to_hand_a_flux_on_conserves(equation, left, conserved):
    unknowns = list("ABC"[: len(equation)])
    right = "; ".join(f"{unknown} = {int(unknown == 'A')}" for unknown in unknowns)
    boundary = {"x_min": f"A = 0; {left}", "x_max": right}
    problem = spd.parse(
        equation=equation, unknowns=unknowns, parameters={"k": 1e4}, domain={"x": (0, 1)}, boundary=boundary
    )
    solution = spd.solve(problem, n=150, rtol=1e-12)
    assert solution.flux("x_max").sum() == pytest.approx(0, abs=1e-7)
    if conserved:
        np.testing.assert_allclose(solution.evaluate(conserved).u, 1, rtol=1e-8)


def around_a_disc(equation, boundary, k, **keys):
    return spd.parse(
        equation=equation,
        unknowns=["A", "B"],
        parameters={"k": k},
        domain={"x": (-1, 1), "y": (-1, 1.1)},
        inside="x^2 + y^2 > 0.21",
        boundary={"x_min": "A = 1; B = 0", "x_max": "A = 1; B = 0", "y": "A_y = 0; B_y = 0"} | boundary,
        **keys,
    )


@pytest.mark.parametrize(
    ("boundary", "side"),
    [
        ({"edge": "A = 0; A_n + 0.4 B_n = 0"}, "edge"),
        slow({"edge": "A_n + 500 A = 0; A_n + 0.4 B_n = 0"}, "edge"),
        slow({"edge": "A_n + 500 A = 0; 0.4 B_n = 500 A"}, "edge"),
        slow({"edge": "A = 3 B; A_n + 0.4 B_n = 0"}, "edge"),
        slow({"edge": "A = 1; B = 0", "x_min": "A = 0; A_x + 0.4 B_x = 0"}, "x_min"),
    ],
)
def test_a_shaped_body_conserves(boundary, side):
    solution = spd.solve(around_a_disc([TWO[0], "0.4 laplace(B) - k B = 0"], boundary, k=200), n=40, rtol=1e-12)
    total = solution.evaluate("A + 0.4 B").u
    np.testing.assert_allclose(total[np.isfinite(total)], 1, rtol=1e-7)
    consumed, made = solution.flux(side)
    assert made == pytest.approx(-consumed, rel=1e-7)


@pytest.mark.slow
def test_an_exchange_on_the_edge_keeps_the_order_in_time_and_space():
    problem = spd.manufacture(
        unknowns=["A", "B"],
        equation=["A_t = 2 laplace(A) + 9 B", "B_t = laplace(B) - 9 B"],
        domain={"x": (-1, 1), "y": (-1, 1.1)},
        inside="x^2 + 1.3 y^2 < 0.8",
        boundary={"edge": "A; 2 A_n + B_n"},
        exact={"A": "sin(2x + y + 3t)", "B": "1 + exp(x - y - t) / 2"},
        t_end=0.3,
    )
    assert_order(lambda n: spd.solve(problem, n=n).error(), (24, 48), 2, slack=0.4)


@pytest.mark.parametrize("radius", [0.3, slow(0.31), slow(0.325)])
@pytest.mark.parametrize("electrode", ["A = 0; A_z + B_z = 0", slow("A_z = 40 A; A_z + B_z = 0")])
@pytest.mark.parametrize("beyond", [[], slow([("r > 0.8", "A = 1; B = 0")])])
def test_a_disc_in_an_insulating_plane_conserves_at_its_rim(beyond, electrode, radius):
    problem = spd.parse(
        equation=TWO,
        unknowns=["A", "B"],
        parameters={"k": 200},
        geometry="cylindrical",
        domain={"r": (0, 1), "z": (0, 0.8)},
        boundary={
            "z_min": [(f"r <= {radius}", electrode), *beyond, "A_z = 0; B_z = 0"],
            "z_max": "A = 1; B = 0",
            "r_max": "A = 1; B = 0",
        },
    )
    np.testing.assert_allclose(spd.solve(problem, n=30, rtol=1e-12).evaluate("A + B").u, 1, rtol=1e-8)
