"""A delta keeps its total and its centre, wherever it lies."""

import math

import numpy as np
import pytest

import sparsepde as spd

ROD = {"x": (0, 1)}
PLATE = {"x": (0, 1), "y": (0, 2)}
BLOCK = {"x": (0, 1), "y": (0, 2), "z": (-1, 0.5)}
FORMS = pytest.mark.parametrize("stated", [spd.parse, spd.Equations])


@FORMS
@pytest.mark.parametrize("grid", [spd.Grid(ROD, 10), spd.Grid(ROD, 64), spd.Grid.from_coords(x=[0, 0.1, 0.27, 0.6, 1])])
def test_a_point_source_gives_greens_function_at_the_nodes(stated, grid):
    solution = spd.solve(stated(equation="-u_xx = delta(x - 0.3)", boundary="u = 0", domain=ROD), grid=grid)
    (x,) = grid.coords
    assert solution.u == pytest.approx(np.minimum(0.7 * x, 0.3 * (1 - x)))


@FORMS
@pytest.mark.parametrize(
    ("source", "domain", "geometry", "total"),
    [
        ("3 delta(x) + delta(1 - x)", ROD, "cartesian", 4),
        ("exp(x) δ(2x - 0.7)", ROD, "cartesian", math.exp(0.35) / 2),
        ("2t delta(x - 0.1 - 0.8 t^2)", ROD, "cartesian", 1),
        ("delta(x - 0.31) delta(y - 1.43)", PLATE, "cartesian", 1),
        ("delta(x - 0.5 - 0.3 cos(3t)) delta(y - 1 - 0.5 sin(3t))", PLATE, "cartesian", 1),
        ("(delta(x - 0.31) if 0.4 < y < 0.47 else 0)", PLATE, "cartesian", 0.07),
        ("delta(y - 0.3 - x)", PLATE, "cartesian", 1),
        ("delta(x - 0.31) delta(y - 1.43) (delta(z) + delta(z + 0.2))", BLOCK, "cartesian", 2),
        ("delta(r - 0.37)", {"r": (0, 1)}, "spherical", 4 * math.pi * 0.37**2),
        ("delta(r)/(4 π r^2)", {"r": (0, 1)}, "spherical", 1),
        ("delta(r) delta(z - 0.3)/(2 π r)", {"r": (0, 1), "z": (0, 1)}, "cylindrical", 1),
    ],
)
def test_an_insulated_body_gains_its_total(stated, source, domain, geometry, total):
    problem = stated(
        equation=f"u_t = laplace(u) + {source}",
        boundary="u_n = 0",
        initial=0,
        t_end=1,
        domain=domain,
        geometry=geometry,
    )
    assert spd.solve(problem, n=7, steps=8).integral() == pytest.approx(total, rel=1e-7)


@FORMS
def test_on_a_side(stated):
    sides = {"x": "u_n = 0", "y_min": "u_n = 0", "y_max": "(2 + x) u_y = 5 delta(x - 0.2 - t/2)"}
    problem = stated(equation="u_t = div((2 + x) grad(u))", boundary=sides, initial=0, t_end=1, domain=PLATE)
    assert spd.solve(problem, n=(20, 3), steps=8).integral() == pytest.approx(5, rel=1e-3)


def test_as_a_flux_from_python():
    sides = {"x": spd.Flux(0), "y_min": spd.Flux("5 delta(x - 0.2 - t/2)"), "y_max": spd.Flux(0)}
    problem = spd.Parabolic(domain=PLATE, diffusion="2 + x", boundary=sides, initial=0, t_end=1)
    assert spd.solve(problem, n=(7, 3), steps=8).integral() == pytest.approx(5)


@FORMS
def test_as_initial_values_it_spreads_as_a_gaussian(stated):
    exact = "exp(-(x - 0.13)^2/(4t))/sqrt(4πt)"
    problem = stated(equation="u_t = u_xx", boundary="u = 0", initial="delta(x - 0.13)", t_end=1, domain={"x": (-9, 9)})
    solution = spd.solve(problem, n=200)
    assert solution.evaluate(f"abs(u - {exact})").u.max() < 4e-4


def test_a_delta_well_binds_one_state():
    well = spd.parse(equation="u_xx + 2 delta(x) u = 0", boundary="u = 0", domain={"x": (-12, 12)})
    assert spd.eigenmodes(well, 1, n=600).values[0] == pytest.approx(-1, abs=1e-3)


@FORMS
def test_a_point_reaction(stated):
    problem = stated(
        equation="u_xx = 4 delta(x - 0.5) u^2", boundary={"x_min": "u = 1", "x_max": "u_x = 0"}, domain=ROD
    )
    assert spd.solve(problem, n=10).u[-1] == pytest.approx(0.5)


@FORMS
@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"equation": "u_t = u_xx + exp(delta(x - 0.3))"}, "must be a factor of a term"),
        ({"equation": "u_t = u_xx + (delta(x - 0.3))_x"}, "must be a factor of a term"),
        ({"equation": "u_t = u_xx + delta(x - 0.3) delta(x - 0.4)"}, "needs an axis of its own"),
        ({"equation": "u_t = u_xx + delta(x^2 - 0.3)"}, "needs an axis of its own"),
        ({"equation": "u_t = u_xx + delta(u - 0.3)"}, "needs an axis of its own"),
        ({"equation": "u_t = u_xx + delta(t - 0.3)"}, "write a short pulse"),
        ({"equation": "u_t = ((1 + delta(x - 0.3)) u_x)_x"}, "cannot hold a delta|must be a factor of a term"),
        ({"boundary": "u = delta(x)"}, "cannot hold a delta"),
        ({"boundary": "u_n = delta(x)"}, "needs an axis of its own"),
        ({"boundary": "u_n = delta(t - 0.5)"}, "write a short pulse"),
    ],
)
def test_where_it_has_no_meaning_on_a_grid_it_is_refused(stated, changes, complaint):
    keys = {"equation": "u_t = u_xx", "boundary": "u = 0", "initial": 0, "t_end": 1, "domain": ROD} | changes
    with pytest.raises(spd.ProblemError, match=complaint):
        spd.solve(stated(**keys), n=10)


@FORMS
def test_one_with_no_effect_is_told(stated):
    with pytest.warns(spd.AccuracyWarning, match="at x = 3, outside the domain"):
        spd.solve(stated(equation="-u_xx = delta(x - 3)", boundary="u = 0", domain=ROD), n=10)
    with pytest.raises(spd.ProblemError, match=r"delta\(r\) / \(2 π r\)"):
        spd.solve(
            stated(equation="-laplace(u) = delta(r)", boundary="u = 0", domain={"r": (0, 1)}, geometry="cylindrical"),
            n=10,
        )
