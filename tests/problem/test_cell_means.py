"""Data that the grid does not resolve give the right value, or a warning."""

import math

import numpy as np
import pytest

import sparsepde as spd
from sparsepde.text.formulas.formula import coefficient_from_text

ROD = {"x": (0, 1)}
PLATE = {"x": (0, 1), "y": (0, 2)}
BLOCK = {"x": (0, 1), "y": (0, 2), "z": (-1, 0.5)}
UNEVEN = spd.Grid.from_coords(x=[0, 0.005, 0.01, 0.5, 1])
FORMS = pytest.mark.parametrize("stated", [spd.parse, spd.Equations])


def heat_after_a_second(stated, source, domain, n, sides="u_n = 0", **more):
    """In an insulated body it is the integral of the source."""
    order = more.pop("order", 2)
    problem = stated(equation=f"u_t = laplace(u) + {source}", boundary=sides, initial=0, t_end=1, domain=domain, **more)
    system = spd.discretize(problem, n=n, order=order)
    gain = system.residual(0.4, np.zeros(system.size)).sum()
    around = {"cartesian": 1, "cylindrical": 2 * math.pi, "spherical": 4 * math.pi}[problem.geometry]
    return gain * math.prod(system.grid.h) * around


@FORMS
@pytest.mark.parametrize("test", ["<", "<="])
def test_a_source_that_jumps_on_a_node(stated, test):
    sides = {"x_min": "u_x = 0", "x_max": "u = 0"}
    problem = stated(equation=f"u_xx + (1 if x {test} 0.01 else 0) = 0", boundary=sides, domain=ROD)
    assert spd.solve(problem, grid=UNEVEN).u[0] == pytest.approx(0.00995, rel=2e-3)


@FORMS
def test_a_capacity_that_jumps_on_a_node(stated):
    equation = "(1000 if x <= 0.01 else 1) u_t = u_xx + 1"
    problem = stated(equation=equation, boundary="u_x = 0", initial=0, t_end=1000, domain=ROD)
    assert spd.solve(problem, grid=UNEVEN).u[0] == pytest.approx(91.0, abs=0.05)


@FORMS
@pytest.mark.parametrize(
    ("source", "domain", "n", "total"),
    [
        ("1000 exp(-1000 x)", ROD, 64, 1),
        ("exp(-((x - 0.3137)/1e-5)^2)/1e-5", ROD, 64, math.sqrt(math.pi)),
        ("(1e6 if abs(x - 0.777) < 1e-7 else 0)", ROD, 50, 0.2),
        ("2 + 1e4 max(0, 1 - abs(x - 0.41)/1e-3)", ROD, 20, 12),
        ("sin(64 π x)^2", ROD, 64, 0.5),
        ("(1 if 0.3 < x < 0.301 and 1.2 < y < 1.7 else 0)", PLATE, (16, 9), 5e-4),
        ("exp(-((x - 0.31)^2 + (y - 1.43)^2)/1e-6)/1e-6", PLATE, (16, 9), math.pi),
        ("(1 if (x - 0.31)^2 + (y - 1.43)^2 < 1e-5 else 0)", PLATE, (16, 9), 1e-5 * math.pi),
        ("(1 if (x - 0.51)^2 + (y - 1.13)^2 < 0.1 else 0)", PLATE, (16, 9), 0.1 * math.pi),
        ("exp(-((x - 0.31)^2 + (y - 1.43)^2 + z^2)/1e-4)/1e-6", BLOCK, (6, 5, 7), math.pi**1.5),
        ("(1 if (x - 0.31)^2 + (y - 1.43)^2 + z^2 < 1e-2 else 0)", BLOCK, (6, 5, 7), 4e-3 * math.pi / 3),
        ("(100 if abs(x - t) < 0.001 else 0)", ROD, 16, 0.2),
    ],
)
def test_a_source_has_its_integral(stated, source, domain, n, total):
    assert heat_after_a_second(stated, source, domain, n) == pytest.approx(total, rel=2e-3)


@FORMS
def test_a_strip_at_a_slant_has_its_area_to_the_noise_of_counting(stated):
    # Each of about 500 rows of samples has 20 in the strip, give or take one: 1 / (20 sqrt(500)) is 0.22%.
    total = heat_after_a_second(stated, "(1 if abs(x + y - 1.5) < 0.02 else 0)", PLATE, (16, 9))
    assert total == pytest.approx(0.04, rel=2 * 0.0022)


@pytest.mark.parametrize(
    ("source", "domain", "total"),
    [
        (lambda x: 1000 * np.exp(-1000 * x), ROD, 1),
        (lambda x: 100 if 0.5131 < x < 0.5141 else 0, ROD, 0.1),
        (lambda x, y: np.where((abs(x - 0.3) < 0.011) & (abs(y - 1.21) < 0.03), 1, 0), PLATE, 0.022 * 0.06),
        (lambda x, y: np.exp(-((x - 0.31) ** 2 + (y - 1.43) ** 2) / 1e-5), PLATE, 1e-5 * math.pi),
        (lambda x, y: 1.0 * (np.hypot(x - 0.4, y - 0.7) < 0.23), PLATE, 0.23**2 * math.pi),
    ],
)
def test_so_has_a_python_function(source, domain, total):
    problem = spd.Parabolic(domain=domain, boundary=spd.Neumann(0), source=source, initial=0, t_end=1)
    assert spd.solve(problem, n=12, steps=2).integral() == pytest.approx(total, rel=2e-3)


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("source", ["1000 exp(-1000 x)", "delta(x - 0.02)", "(20 if x > 0.95 else 0)"])
def test_near_a_side_at_any_order(source, order):
    assert heat_after_a_second(spd.Equations, source, ROD, 32, order=order) == pytest.approx(1, rel=1e-4)


@FORMS
def test_across_the_seam_of_a_periodic_axis(stated):
    for source, total in [("(1 if x < 0.013 else 0)", 0.013), ("(1 if x > 0.99 else 0)", 0.01), ("delta(x - 0.97)", 1)]:
        assert heat_after_a_second(stated, source, ROD, 10, sides="periodic") == pytest.approx(total)


@FORMS
def test_in_a_sphere(stated):
    total = heat_after_a_second(stated, "(1 if r < 0.13 else 0)", {"r": (0, 1)}, 10, geometry="spherical")
    assert total == pytest.approx(4 * math.pi / 3 * 0.13**3)


@FORMS
@pytest.mark.parametrize(
    "end",
    [
        "3 u_n = (1 if r <= 0.0625 else 0)",
        [{"where": "r <= 0.0625", "condition": "3 u_n = 1"}, {"condition": "u_n = 0"}],
    ],
)
@pytest.mark.parametrize("n", [32, 5])
def test_a_patch_on_a_side_lets_in_what_its_area_does(stated, end, n):
    sides = {"r_max": "u_n = 0", "z_min": "u_n = 0", "z_max": end}
    total = heat_after_a_second(stated, "2 laplace(u)", {"r": (0, 1), "z": (0, 1)}, n, sides, geometry="cylindrical")
    assert total == pytest.approx(math.pi * 0.0625**2)


def test_pieces_of_different_kinds_share_a_node():
    top = [("x < 0.33", spd.Flux(5)), spd.Robin(2, 1, 0)]
    problem = spd.Elliptic(domain=PLATE, diffusion=3, boundary={"x": spd.Flux(0), "y_min": spd.Flux(0), "y_max": top})
    system = spd.discretize(problem, n=(10, 4))
    assert system.rhs().sum() * 0.1 * 0.5 == pytest.approx(5 * 0.33)
    assert system.matrix.sum() * 0.1 * 0.5 == pytest.approx(3 * 2 * 0.67)


@FORMS
def test_a_test_for_equality_finds_its_node(stated):
    problem = stated(equation="u_xx + (100 if x == 0.35 else 0) = 0", boundary="u = 0", domain=ROD)
    assert spd.solve(problem, n=100).at(x=0.35) == pytest.approx(0.35 * 0.65)
    with pytest.warns(spd.AccuracyWarning, match=r"at x = 0.35, where this grid has no node.*delta\(x - 0.35\)"):
        spd.solve(problem, n=64)


@pytest.mark.parametrize("source", [lambda x: 100 * (x == 0.35), lambda x: 100 * np.isclose(x, 0.35)])
def test_also_in_a_python_function(source):
    problem = spd.Elliptic(domain=ROD, boundary=spd.Dirichlet(0), source=source)
    assert spd.solve(problem, n=100).at(x=0.35) == pytest.approx(0.35 * 0.65)


@FORMS
@pytest.mark.parametrize(("domain", "n"), [(ROD, 64), (PLATE, (63, 4)), (BLOCK, (10, 3, 2))])
def test_a_thin_layer_resists(stated, domain, n):
    sides = dict.fromkeys(domain, "u_n = 0") | {"x_min": "u = 0", "x_max": "u_x = 1"}
    del sides["x"]
    problem = stated(equation="div((1e-4 if abs(x - 0.5) < 0.005 else 1) grad(u)) = 0", boundary=sides, domain=domain)
    assert spd.solve(problem, n=n, solver="direct").u[-1] == pytest.approx(100.99)


@pytest.mark.parametrize(
    ("k", "resistance"),
    [
        (lambda x: np.where(abs(x - 0.5) < 0.005, 1e-4, 1), 100.99),
        ("1/(1 + 1e4 exp(-((x - 0.51)/1e-3)^2))", 1 + 10 * math.sqrt(math.pi)),
        ("2 + sign(sin(500 π x))", 2 / 3),
        ("1e-3 if x < 1e-3 else 1", 1.999),
    ],
)
def test_other_layers(k, resistance):
    problem = spd.Elliptic(domain=ROD, diffusion=k, boundary={"x_min": spd.Dirichlet(0), "x_max": spd.Flux(1)})
    assert spd.solve(problem, n=64).u[-1] == pytest.approx(resistance, rel=1e-4)


@FORMS
@pytest.mark.parametrize(
    "k", ["(1e-4 if abs(x - 0.5) < 0.005 else 1) (1 + u)", "(1e-4 (1 + u) if 0.4 < x < 0.41 else 1 + u)"]
)
def test_a_thin_layer_whose_conductance_varies_with_u(stated, k):
    sides = {"x_min": "u = 0", "x_max": "(1 + u) u_x = 0.01"}
    if stated is spd.parse:
        problem = spd.Elliptic(domain=ROD, diffusion=k, boundary={"x_min": spd.Dirichlet(0), "x_max": spd.Flux(0.01)})
    else:
        problem = stated(equation=f"({k} u_x)_x = 0", boundary=sides, domain=ROD)
    end = spd.solve(problem, n=16).u[-1]
    assert end + end**2 / 2 == pytest.approx(1.0099)


@FORMS
def test_a_thin_fin_conducts_along_itself(stated):
    sides = {"x_min": "u = 0", "x_max": "u = 1", "y": "u_n = 0"}
    problem = stated(equation="div((1e4 if 1.3 < y < 1.301 else 1) grad(u)) = 0", boundary=sides, domain=PLATE)
    system = spd.discretize(problem, n=(4, 8))
    assert system.rhs().sum() * (0.25 * 0.25) * 0.25 == pytest.approx(1.999 + 10)


@FORMS
@pytest.mark.parametrize("edge", [1.3, 1.25, 1.375, 1.45])
def test_two_layers_conduct_side_by_side_and_take_a_flux_whole(stated, edge):
    k = f"(1e4 if y < {edge} else 1)"
    sides = {"x_min": f"{k} u_n = 3", "x_max": "u = 1", "y": "u_n = 0"}
    system = spd.discretize(stated(equation=f"div({k} grad(u)) = 0", boundary=sides, domain=PLATE), n=(4, 8))
    by_column = system.rhs().reshape(4, 9).sum(axis=1) * 0.25 * 0.25
    assert by_column[0] == pytest.approx(3 * 2)
    assert by_column[-1] * 0.25 == pytest.approx(1e4 * edge + (2 - edge))


def test_a_checkerboard_between_the_nodes_is_no_harder_for_multigrid():
    k = "1e4 if sin(7.3 π x) sin(5.9 π y) > 0 else 1"
    problem = spd.Elliptic(domain=PLATE, diffusion=k, source=1, boundary=spd.Dirichlet(0))
    assert spd.solve(problem, n=96, solver="multigrid").iterations < 25


@FORMS
def test_a_thin_reactive_zone(stated):
    sides = {"x_min": "u = 1", "x_max": "u_x = 0"}
    problem = stated(equation="u_xx = (1e4 u^2 if 0.5 < x < 0.5004 else 0)", boundary=sides, domain=ROD)
    assert spd.solve(problem, n=20).u[-1] == pytest.approx(0.5, abs=1e-3)


@FORMS
def test_a_thin_barrier_at_a_slant_warns(stated):
    problem = stated(
        equation="div((1e-9 if abs(x + y - 1.5) < 1e-5 else 1) grad(u)) = 1", boundary="u = 0", domain=PLATE
    )
    with pytest.warns(spd.AccuracyWarning, match="thin feature at a slant near [xy] = .* Refine the grid"):
        spd.solve(problem, n=16)


@FORMS
def test_initial_values_stay_at_the_nodes_unless_those_lose_them(stated):
    def first(initial):
        problem = stated(equation="u_t = u_xx", boundary="u_x = 0", initial=initial, t_end=1, domain=ROD)
        return spd.discretize(problem, n=20).initial()

    assert first("1 if x < 0.5 else 0").tolist() == [1] * 10 + [0] * 11
    assert first("1 if x == 0.35 else 0").tolist() == [0] * 7 + [1] + [0] * 13
    assert first("300 + (1 if 0.51 < x < 0.52 else 0)")[1:-1].sum() / 20 == pytest.approx(300 * 0.95 + 0.01, abs=1e-9)
    assert first("exp(-(x - 0.5)^2/1e-6)").sum() / 20 == pytest.approx(1e-3 * math.sqrt(math.pi), rel=1e-4)


@pytest.mark.parametrize(
    "source", ["sin(6 π x) y", "exp(-100 ((x - 0.4)^2 + y^2))", "abs(x - 0.37)", "1/sqrt(x)", "tanh(8 (x - y))"]
)
def test_resolved_data_keep_their_point_values(source):
    problem = spd.Elliptic(domain=PLATE, boundary=spd.Dirichlet(0), source=source)
    system = spd.discretize(problem, n=(32, 48))
    x, y = (values[1:-1, 1:-1] for values in system.grid.mesh())
    expected = coefficient_from_text("source", source, "xy")(x=x, y=y)
    assert system.rhs() == pytest.approx(expected.ravel(), rel=1e-13)


def test_noise_is_not_smoothed():
    rng = np.random.default_rng(0)
    problem = spd.Elliptic(domain=ROD, boundary=spd.Dirichlet(0), source=lambda x: rng.normal(size=np.shape(x)))
    assert spd.discretize(problem, n=200).rhs().std() > 0.8


def test_a_function_that_is_defined_at_the_nodes_alone_still_serves():
    table = {0.25: 1.0, 0.5: 2.0, 0.75: 3.0}
    problem = spd.Elliptic(domain=ROD, boundary=spd.Dirichlet(0), source=lambda x: table[x])
    assert spd.discretize(problem, n=4).rhs().tolist() == [1, 2, 3]


@FORMS
@pytest.mark.parametrize("geometry", ["cylindrical", "spherical"])
def test_a_narrow_well_warns_unless_it_is_insulated_or_resolved(stated, geometry):
    keys = {"equation": "laplace(u) = 0", "domain": {"r": (0.1, 1000)}, "geometry": geometry}
    well = stated(**keys, boundary={"r_min": "u = 1", "r_max": "u = 0"})
    with pytest.warns(spd.AccuracyWarning, match=r"inner wall at r = 0\.1.*Grade the grid toward r_min"):
        spd.solve(well, n=64)
    graded = spd.solve(well, grid=spd.Grid.from_coords(r=np.geomspace(0.1, 1000, 65)))
    assert graded.at(r=125) == pytest.approx({"cylindrical": 0.2258, "spherical": 7e-4}[geometry], rel=0.01)
    assert spd.solve(stated(**keys, boundary={"r_min": "u_r = 0", "r_max": "u = 2"}), n=64).u == pytest.approx(2)


@FORMS
def test_a_thin_shell_resists_by_its_own_radius(stated):
    equation = "div((1e-4 if abs(r - 1.52) < 0.001 else 1) grad(u)) = 0"
    sides = {"r_min": "u = 0", "r_max": "u_r = 0.5"}
    problem = stated(equation=equation, boundary=sides, domain={"r": (1, 2)}, geometry="cylindrical")
    assert spd.solve(problem, n=16).at(r=2) == pytest.approx(math.log(2) + 9999 * math.log(1.521 / 1.519), rel=2e-5)


@FORMS
def test_a_narrow_current_is_felt(stated):
    sides = {"x_min": "u = 0", "x_max": "u = 1"}
    problem = stated(equation="u_xx = (200 if 0.5 < x < 0.501 else 0) u_x", boundary=sides, domain=ROD)
    assert spd.solve(problem, n=20).at(x=0.5) == pytest.approx(1 / (1 + math.exp(0.2)), abs=1e-3)


@FORMS
@pytest.mark.parametrize(
    ("top", "complaint"),
    [
        ("u = 1000 if 0.51 < x < 0.511 else 0", r"does not resolve the value of .* near x = 0\.5.*Refine"),
        ([{"where": "0.51 < x < 0.511", "condition": "u = 1"}, {"condition": "u_n = 0"}], "holds at no node"),
    ],
)
def test_a_given_value_that_falls_between_the_nodes_warns(stated, top, complaint):
    sides = {"x": "u_n = 0", "y_min": "u = 0", "y_max": top}
    with pytest.warns(spd.AccuracyWarning, match=complaint):
        spd.solve(stated(equation="laplace(u) = 0", boundary=sides, domain=PLATE), n=16)


def test_means_that_are_taken_in_parts_are_those_of_the_whole(monkeypatch):
    def k(x, y, z):
        return (2 + x * y - z) * np.where((np.floor(6.1 * x) + np.floor(4.3 * y) + np.floor(3.2 * z)) % 2, 50, 1)

    def matrix():
        problem = spd.Elliptic(
            domain=BLOCK, boundary=spd.Dirichlet(0), diffusion=k, reaction=lambda x, y, z: -k(z, x, y)
        )
        return spd.discretize(problem, n=(13, 17, 11)).matrix

    whole = matrix()
    monkeypatch.setattr("sparsepde.problem.means.averaging._POINTS_AT_ONCE", 300)
    monkeypatch.setattr("sparsepde.problem.means.cells._MATRIX_FROM", 0)
    monkeypatch.setattr("sparsepde.problem.means.profile._NARROW", 0)
    assert abs(matrix() - whole).max() < 1e-12 * abs(whole).max()
