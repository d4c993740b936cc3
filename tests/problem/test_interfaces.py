"""Contact resistance between layers."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import sparsepde as spd

BOTH = pytest.mark.parametrize("make", [spd.parse, spd.Equations])
ENDS = {"x_min": "u = 1", "x_max": "u = 0"}


def wall(make, place=0.5, **changes):
    keys = {
        "equation": "-div(k grad(u)) = 0",
        "parameters": {"k": "2 if x < a else 5", "a": place, "R": 0.3},
        "domain": {"x": (0, 1)},
        "boundary": ENDS,
        "interfaces": [{"at": "x = a", "resistance": "R"}],
    }
    return make(**keys | changes)


def through_the_wall(x, place):
    flux = 1 / (place / 2 + 0.3 + (1 - place) / 5)
    return flux, np.where(x < place, 1 - flux * x / 2, flux * (1 - x) / 5)


@BOTH
@pytest.mark.parametrize("place", [0.3, 0.35, 0.372])
@pytest.mark.parametrize("ratio", [1, 7])
def test_a_layered_wall_is_exact_at_the_nodes_and_between_them(make, place, ratio):
    solution = spd.solve(wall(make, place, grading={"x": {"toward": "min", "ratio": ratio}}), n=10)
    x = np.array([*(node for node in solution.grid.coords[0] if abs(node - place) > 1e-9), place - 1e-6, place + 1e-6])
    flux, exact = through_the_wall(x, place)
    assert solution.at(x=x) == pytest.approx(exact, abs=1e-10)
    assert solution.at(x=place) == pytest.approx(exact[-2:].mean(), abs=1e-5)
    assert solution.evaluate("-k u_x").u == pytest.approx(flux)


def test_the_classes_take_interfaces_and_keep_them_in_copies_and_files(tmp_path):
    problem = spd.Elliptic(
        domain={"x": (0, 1)},
        boundary={"x_min": spd.Dirichlet(1), "x_max": spd.Dirichlet(0)},
        interfaces=[{"at": "x = 1/3", "resistance": 1}, {"at": "x = 0.7", "resistance": lambda x: 2}],
    )
    solution = spd.solve(dataclasses.replace(problem, diffusion=1), n=10)
    solution.save(tmp_path / "u.npz")
    x = np.array([0.33, 0.34, 0.69, 0.71])
    for each in (solution, spd.load_solution(tmp_path / "u.npz")):
        assert each.at(x=x) == pytest.approx(1 - (x + np.array([0, 1, 1, 3])) / 4)
    assert solution.evaluate("-u_x").u == pytest.approx(0.25)
    assert isinstance(wall(spd.parse), spd.Elliptic)
    for make in (spd.parse, spd.Equations):
        copy = dataclasses.replace(pickle.loads(pickle.dumps(wall(make))))
        assert spd.solve(copy, n=8).at(x=0.25) == pytest.approx(through_the_wall(0.25, 0.5)[1])


@BOTH
@pytest.mark.parametrize(("geometry", "power"), [("cylindrical", 1), ("spherical", 2)])
def test_a_shell_converges_at_second_order(make, geometry, power):
    shell = make(
        equation="div(3 grad(u)) = 0",
        geometry=geometry,
        domain={"r": (1, 2)},
        boundary={"r_min": "u = 1", "r_max": "u = 0"},
        interfaces=[{"at": "r = 1.37", "resistance": 0.2}],
    )
    potential = {1: np.log, 2: lambda r: -1 / r}[power]
    flow = 1 / ((potential(2) - potential(1)) / 3 + 0.2 / 1.37**power)
    exact = 1 - flow * (potential(1.25) - potential(1)) / 3
    coarse, fine = (abs(spd.solve(shell, n=n).at(r=1.25) - exact) for n in (16, 64))
    assert fine < min(coarse / 12, 1e-5)


@BOTH
@pytest.mark.parametrize(("sizes", "order"), [((20, 40), 1), ((21, 41), 2)])
@pytest.mark.slow
def test_a_mode_decays_at_its_rate_with_the_flux_as_written(make, sizes, order):
    m = brentq(lambda m: 2 / np.tan(m / 2) - 0.4 * 3 * m, 0.1, 3)
    rod = make(
        equation="6 u_t = div(3 grad(u))",
        domain={"x": (0, 1)},
        boundary="u_n = 0",
        interfaces=[{"at": "x = 0.5", "resistance": 0.4}],
        parameters={"m": m},
        initial="cos(m x) if x < 0.5 else (-cos(m (1 - x)) if x > 0.5 else 0)",
        t_end=0.5,
    )
    coarse, fine = (abs(spd.solve(rod, n=n, time_tolerance=1e-7).at(x=0) - np.exp(-(m**2) / 4)) for n in sizes)
    assert np.log(coarse / fine) / np.log(sizes[1] / sizes[0]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("k", ["1 + x y", "1 + u^2"])
def test_the_scalar_case_and_the_general_form_agree(k):
    keys = {
        "equation": f"2 u_t = div(({k}) grad(u)) + x",
        "domain": {"x": (0, 1), "y": (0, 2)},
        "boundary": {"x": "u = y / 2", "y": "periodic"},
        "interfaces": [{"at": "x = 0.4", "resistance": "0.1 + y t"}, {"at": "y = 1.9", "resistance": "1 + x"}],
        "initial": "x",
        "t_end": 1,
    }
    scalar, general = (spd.discretize(make(**keys), n=(5, 7)) for make in (spd.parse, spd.Equations))
    u = np.random.default_rng(0).random(scalar.size)
    assert 2 * scalar.residual(0.3, u) == pytest.approx(general.residual(0.3, u))
    assert 2 * scalar.jacobian(0.3, u).toarray() == pytest.approx(general.jacobian(0.3, u).toarray(), abs=1e-4)
    if scalar.is_linear:
        assert scalar.defining_matrix(0.3).toarray() == pytest.approx(scalar.matrix_at(0.3).toarray())


@pytest.mark.parametrize("solver", ["auto", "multigrid"])
def test_a_block_of_layers_is_exact(solver):
    box = {"y": (0, 2), "x": (0, 1), "z": (0, 1)}
    block = wall(spd.parse, 0.37, domain=box, boundary=ENDS | {"y": "u_n = 0", "z": "periodic"})
    solution = spd.solve(block, n=(6, 16, 8), solver=solver)
    assert solution.at(x=0.36) == pytest.approx(float(through_the_wall(0.36, 0.37)[1]), abs=1e-6)


@pytest.mark.parametrize("scheme", [None, "adi", "esdirk4", "rk45"])
def test_two_blocks_exchange_heat_through_a_resistance_that_varies(scheme):
    blocks = spd.Parabolic(
        domain={"x": (0, 1), "y": (0, 1)},
        boundary=spd.Neumann(0),
        interfaces=[{"at": "x = 0.5", "resistance": "1000 / (1 + t)"}],
        initial="1 if x < 0.5 else -1",
        t_end=10,
    )
    assert spd.solve(blocks, n=(5, 2), scheme=scheme).at(x=0.25, y=0) == pytest.approx(np.exp(-0.24), abs=2e-3)


def test_a_tolerance_is_met_on_both_sides():
    heated = wall(spd.parse, equation="-u_xx = 2", boundary={"x_min": "u_n = 0", "x_max": "u = 0"})
    x = np.array([0.1, 0.4999, 0.5001])
    assert spd.solve(heated, tolerance=1e-6).at(x=x) == pytest.approx(1 - x**2 + 0.3 * (x < 0.5), abs=1.3e-6)


def test_each_unknown_has_its_own_resistance():
    pair = spd.Equations(
        unknowns=["T", "c"],
        equation=["2 T_xx = 0", "c_xx = 0"],
        domain={"x": (0, 1)},
        boundary={"x_min": "T = 1; c = 1", "x_max": "T = 0; c = 0"},
        interfaces=[{"at": "x = 0.45", "resistance": {"T": 0.5}}],
    )
    solution = spd.solve(pair, n=8)
    assert solution.at(x=0.44) == pytest.approx([0.78, 0.56])
    assert solution.evaluate("T_x + c_x").u == pytest.approx(-1.5)


@BOTH
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"interfaces": [{"at": "x = 1", "resistance": 1}]}, "strictly inside"),
        ({"interfaces": [{"at": "x < 0.5", "resistance": 1}]}, "sets an axis to a number"),
        ({"interfaces": [{"at": 0.5, "resistance": 1}]}, "sets an axis to a number"),
        ({"interfaces": [{"at": "x = 0.5", "resistance": -1}]}, "not negative"),
        ({"interfaces": [{"at": "x = 0.5", "resistance": "u"}]}, "depends on u"),
        ({"interfaces": [{"at": "x = 0.5"}]}, "needs at and resistance"),
        ({"interfaces": "x = 0.5"}, "list of tables"),
        ({"equation": "u_xx = 3 u_x"}, "A flow across it"),
        ({"equation": "div(k grad(u)) / 7 = 1"}, "outside the divergence"),
        ({"equation": "u_t = -u_x", "initial": 0, "t_end": 1}, "does not diffuse"),
        ({"equation": "div((0 if 0.4 < x < 0.6 else 1) grad(u)) = u"}, "no diffusion"),
    ],
)
def test_what_has_no_meaning_is_refused(make, changes, cause):
    with pytest.raises(spd.ProblemError, match=cause):
        spd.solve(wall(make, **changes), n=8)


def test_high_orders_and_transport_are_refused():
    with pytest.raises(spd.ProblemError, match="Use order=2"):
        spd.solve(wall(spd.parse), n=16, order=4)
    with pytest.raises(spd.ProblemError, match="needs diffusion"):
        spd.Transport(domain={"x": (0, 1)}, initial=0, t_end=1, interfaces=[{"at": "x = 0.5", "resistance": 1}])
