"""A DataArray is read by the names of its dimensions. Data that are linear along each axis are interpolated exactly."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from helpers import assert_close, slow

import sparsepde as spd

LINE = {"x": (0, 2)}
PLATE = {"x": (0, 2), "y": (-1, 0.5)}
X = np.array([2.5, 2, 1.7, 0.9, 0.8, 0.1, -0.3])  # Descending, uneven, and wider than the plate.
Y = np.array([-0.2, -1, 0.5, 0.1, -0.7, 0.3, -0.5])  # As many as X, in no order.
T = np.array([0, 0.02, 0.1])


def table(function, **lines):
    """With its dimensions in the order of the keywords."""
    coordinates = {name: xr.DataArray(line, coords={name: line}) for name, line in lines.items()}
    return function(**coordinates).transpose(*lines)


def conductivity(x, y):
    return 3 + x - 0.7 * y + 0.3 * x * y


def heating(x, y, t):
    return (1 + 20 * t) * (x - 2 * y)


def inflow(y, t):
    return 2 + y - 5 * t * y


def start_of(initial, domain=LINE, n=8, **fields):
    problem = spd.Parabolic(**{"boundary": spd.Neumann(0)} | fields, domain=domain, initial=initial, t_end=1)
    system = spd.discretize(problem, n=n)
    return system.to_field(system.initial())


K = table(conductivity, y=Y, x=X)
HEATING = table(heating, y=Y, t=T, x=X)
INFLOW = table(inflow, t=T, y=Y)


@pytest.mark.parametrize("kind", [slow(spd.Elliptic), spd.Parabolic, slow(spd.Wave), slow(spd.Transport)])
def test_every_field_of_a_class(kind):
    def solved(k, heating, inflow):
        fields = {"velocity": (k, 0), "reaction": k, "source": heating, "exact": k, "initial": k, "t_end": 0.1}
        sides = {"x_min": spd.Dirichlet(inflow), "x_max": spd.Robin(k, 1, heating), "y": spd.Flux(k)}
        steps = {"steps": 10}
        if kind is spd.Transport:
            sides = {"x_min": sides["x_min"]}
        else:
            fields |= {"diffusion": [k, 2], "fixed": [("x > 1.7 and y > 0", k)]}
            fields["interfaces"] = [{"at": "y = 0.1", "resistance": k}]
        if kind is spd.Wave:
            fields |= {"initial_rate": heating, "damping": k, "capacity": k}
        if kind is spd.Elliptic:
            del fields["initial"], fields["t_end"]
            fields |= {"source": k, "guess": k}
            sides |= {"x_min": spd.Dirichlet(k), "x_max": spd.Neumann(k)}
            steps = {}
        problem = kind(domain=PLATE, boundary=sides, **fields)
        return spd.solve(problem, n=6, **steps)

    found = solved(K, HEATING, INFLOW)
    expected = solved(conductivity, heating, inflow)
    assert_close(found.u, expected.u, 1e-10)
    assert found.error() == pytest.approx(expected.error())


@pytest.mark.slow
def test_equations():
    def solved(k, heating, inflow, initial):
        problem = spd.Equations(
            unknowns=["a", "b"],
            equation=["a_t = div(k grad(a)) + b f", "b_t = a - b"],
            parameters={"k": k, "f": heating, "q": inflow},
            domain=PLATE,
            boundary={"x": "k a_n = q", "y": "a_n = 0"},
            initial=initial,
            t_end=0.1,
        )
        return spd.solve(pickle.loads(pickle.dumps(dataclasses.replace(problem))), n=6, steps=4)

    found = solved(K, HEATING, INFLOW, xr.Dataset({"b": HEATING, "grid": K, "u": K, "a": K}))
    expected = solved(conductivity, heating, inflow, {"a": conductivity, "b": heating})
    assert_close(found.u, expected.u, 1e-9)
    assert_close(found.evaluate("k a").u, expected.evaluate("k a").u, 1e-9)


def test_a_parameter_of_a_file_and_a_greek_axis(tmp_path):
    path = tmp_path / "p.toml"
    text = 'equation = "u_θθ = f"\nboundary = "u = 0"\nparameters.f = 0\ndomain.θ = [0, 2]\nexact = "θ^3 - 4θ"'
    path.write_text(text, encoding="utf-8")
    problem = spd.load(path, parameters={"f": table(lambda theta: 6 * theta, theta=X)})
    assert spd.solve(problem, n=5).error() < 1e-12


def test_a_class_from_text_keeps_the_array():
    problem = spd.parse(equation="T_t = T_xx", unknowns="T", domain=LINE, boundary="T_n = 0", t_end=1, initial=K[0])
    assert isinstance(problem, spd.Parabolic)
    assert_close(start_of(problem.initial, n=4), conductivity(np.linspace(0, 2, 5), Y[0]), 1e-14)
    with pytest.raises(spd.ProblemError, match="none from 2.5 to 3"):
        dataclasses.replace(problem, domain={"x": (0, 3)})


def test_operators():
    grid = spd.Grid(PLATE, 6)
    found, expected = (spd.operators.div_k_grad(grid, k).toarray() for k in (K, conductivity))
    assert_close(found, expected, 1e-13)


@pytest.mark.parametrize("equation", ["u_t = Δu", "u_t = Δu + u_x^2", "u_t + u u_x + u_y = 0"])
def test_a_vector_from_a_field(equation):
    system = spd.discretize(spd.parse(equation=equation, domain=PLATE, boundary="periodic", initial=1, t_end=1), n=6)
    assert_close(system.to_vector(K), system.to_vector(conductivity(*system.grid.mesh())), 1e-14)


@pytest.mark.slow
def test_others_do_not_load_xarray():
    solving = "spd.solve(spd.parse(equation='u_xx = 1', domain={'x': (0, 1)}, boundary='u = 0', guess=[0] * 5), n=4)"
    code = f"import sys, sparsepde as spd; {solving}._repr_html_(); print('xarray' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_what_selecting_leaves():
    x, y = spd.Grid(PLATE, 8).mesh()
    assert_close(start_of(HEATING.isel(t=-1), PLATE), heating(x, y, 0.1), 1e-14)
    assert_close(start_of(HEATING.isel(t=[-1], x=2), PLATE), heating(1.7, y, 0.1), 1e-14)
    assert_close(start_of(HEATING.max(), PLATE), np.full(x.shape, HEATING.values.max()), 0)
    assert_close(start_of(HEATING, PLATE, t_start=0.05), heating(x, y, 0.05), 1e-14)
    assert_close(start_of(xr.Dataset({"u": 1j * K, "grid": K}), PLATE), 1j * conductivity(x, y), 1e-14)


def test_a_function_that_returns_one():
    nodes = table(conductivity, y=np.linspace(-1, 0.5, 9), x=np.linspace(0, 2, 9))
    start = start_of(lambda x, y: nodes.interp(x=np.unique(x), y=np.unique(y)), PLATE)
    assert_close(start, nodes.values.T, 1e-14)


def test_rough_values_on_the_nodes_are_kept_and_copied():
    values = np.random.default_rng(0).lognormal(size=31)
    array = xr.DataArray(values.copy(), coords={"x": np.arange(31) / 15})
    problem = spd.Parabolic(domain=LINE, boundary=spd.Neumann(0), initial=array, t_end=1)
    array[:] = 0
    assert_close(start_of(problem.initial, n=30), values, 0)


@pytest.mark.parametrize("domain", [LINE, PLATE])
def test_on_the_nodes_or_cells_it_is_its_array(domain):
    grid = spd.Grid(domain, 12)
    rng = np.random.default_rng(2)
    nodes = xr.DataArray(rng.lognormal(size=grid.shape), coords=dict(zip(domain, grid.coords, strict=True)))
    centres = {axis: (x[1:] + x[:-1]) / 2 for axis, x in zip(domain, grid.coords, strict=True)}
    cells = xr.DataArray(rng.lognormal(size=grid.n), coords=centres)

    def solved(k, f):
        problem = spd.Elliptic(domain=domain, boundary=spd.Robin(1, 1, 2), diffusion=k, source=f)
        return spd.solve(problem, grid=grid).u

    for k in (nodes, cells):
        assert_close(solved(k.T[::-1], nodes.T), solved(k.values, nodes.values), 1e-12)


@pytest.mark.parametrize("x", [np.linspace(0, 2 * np.pi, 9, dtype="f4"), np.linspace(0, 6.283, 9)])
def test_rounded_ends(x):
    assert_close(start_of(table(lambda x: x, x=x), {"x": (0, 2 * np.pi)}), np.linspace(0, 2 * np.pi, 9), 1e-4)


def test_cell_centres():
    centres = (np.arange(10) + 0.5) / 5
    assert_close(start_of(table(lambda x: 1 - x, x=centres)), 1 - np.linspace(0, 2, 9), 1e-14)
    assert start_of(table(lambda x: x**2, x=centres))[0] == 0
    rough = xr.DataArray([1, 9, 80, 3, 5, 2, 70, 1, 40, 2], coords={"x": centres})
    assert start_of(rough, n=40)[[0, -1]].tolist() == [1, 2]


@pytest.mark.parametrize("first", [0, 0.125, -1, 7])
def test_one_period(first):
    values = np.array([3.0, 1, 4, 1, 5, 9, 2, 6])
    x = first + np.arange(8) / 4
    expected = np.interp(np.linspace(0, 2, 17), x, values, period=2)
    array = xr.DataArray(values, coords={"x": x})
    assert_close(start_of(array, n=16, boundary=spd.Periodic()), expected, 1e-14)
    ring = spd.Equations(equation="u_t = u_xx", domain=LINE, boundary="periodic", initial=array, t_end=1)
    system = spd.discretize(ring, n=16)
    assert_close(system.to_field(system.initial()), expected, 1e-14)


def test_truth_values_take_the_nearest_point():
    mask = xr.DataArray([False, True, False, False, False], coords={"x": np.linspace(0, 2, 5)})
    u = spd.solve(spd.Elliptic(domain=LINE, boundary=spd.Dirichlet(0), fixed=[(mask, 1)]), n=20).u
    assert np.flatnonzero(u == 1).tolist() == [3, 4, 5, 6, 7]


def test_a_shaped_solution_goes_back_in():
    disc = {"domain": {"x": (-1, 1), "y": (-1, 1)}, "inside": "x^2 + 2 y^2 <= 1", "boundary": spd.Dirichlet("x")}
    first = spd.solve(spd.Elliptic(**disc, source="3 + y"), n=12)
    field = xr.DataArray(first.u, coords=dict(zip("xy", first.grid.coords, strict=True))).T
    again = spd.Parabolic(**disc, source="3 + y", initial=field, t_end=0.01)
    assert np.nanmax(np.abs(spd.solve(again, n=12, steps=1).u - first.u)) < 0.02
    with pytest.raises(spd.ProblemError, match="initial is NaN or infinite at y = 0, x = 0"):
        dataclasses.replace(again, initial=field.where(field.x**2 + field.y**2 > 1e-9))


def test_a_run_goes_on_from_its_dataset():
    keys = {"unknowns": ["a", "b"], "equation": ["a_t = Δa + b", "b_t = Δb - a"], "boundary": "a = x; b = 1"}
    keys |= {"domain": PLATE, "inside": "x + y^2 > 0.8"}
    first = spd.solve(spd.parse(**keys, initial={"a": "x", "b": 1}, t_end=1), n=8, steps=2, save_at=[0.5, 1])
    history = first.to_xarray()
    assert history["a"].isnull().any()
    rest = spd.solve(spd.parse(**keys, initial=history, t_start=0.5, t_end=1), n=8, steps=1)
    assert np.nanmax(np.abs(rest.u - first.u)) < 5e-3
    with pytest.raises(spd.ProblemError, match=r"initial.a does not cover.*none at 0\. Pick one time"):
        spd.parse(**keys, initial=history, t_end=1)


def test_interpolation_is_no_typo():
    """The tests turn its warning into an error."""
    sine = table(lambda x: np.sin(np.pi * x), x=np.linspace(0, 2, 21))
    keys = {"equation": "u_t = u_xx", "domain": LINE, "boundary": "u = 0", "t_end": 0.01}
    problem = spd.parse(**keys, initial=sine, exact="sin(πx) exp(-π^2 t)")
    assert spd.solve(problem, n=20, steps=2).error() < 1e-3


def test_holes_beyond_the_domain():
    assert_close(start_of(K.where(K.x >= 0), PLATE | {"x": (0.1, 2)}), start_of(K, PLATE | {"x": (0.1, 2)}), 0)


@pytest.mark.parametrize("points", [5, slow(60)])
def test_a_tolerance(points):
    x = np.linspace(0, 2, points)
    k = np.random.default_rng(1).uniform(1, 4, points)
    sides = {"x_min": spd.Dirichlet(0), "x_max": spd.Flux(1)}
    rod = spd.Elliptic(domain=LINE, boundary=sides, diffusion=xr.DataArray(k, coords={"x": x}))
    resistance = (np.diff(x) * np.diff(np.log(k)) / np.diff(k)).sum()
    assert spd.solve(rod, tolerance=1e-4).at(x=2) == pytest.approx(resistance, rel=1e-4)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (K.rename(x="lon"), "has the dimension 'lon', but can vary only with x, y, t"),
        (K.drop_vars("y"), "no coordinates along y"),
        (K.sel(x=[0.8, 0.9, 2]), "data for x from 0.8 to 2, and none from 0 to 0.8"),
        (K.isel(x=[0, 1]).assign_coords(x=[0, 1.5]), "none from 1.5 to 2"),
        (K.assign_coords(x=1000 * X + 400), "from 100 to 2900, and none from 0 to 2"),
        (HEATING.isel(t=[0, 1]), "none from 0.02 to 0.1"),
        (HEATING.assign_coords(t=np.arange(3).astype("datetime64[D]")), "must hold plain numbers"),
        (K.assign_coords(y=np.abs(Y)), "no value twice"),
        (K.where(K.x != 0.9), "NaN or infinite at y = -1, x = 0.9"),
        (K.isel(x=slice(0)), "empty"),
        (K.astype(str), "must give numbers"),
    ],
)
def test_refusals(array, message):
    with pytest.raises(spd.ProblemError, match=f"source.*{message}"):
        spd.Parabolic(domain=PLATE, boundary=spd.Dirichlet(0), source=array, initial=0, t_end=0.1)
    keys = {"domain": PLATE, "boundary": "u = 0", "initial": 0, "t_end": 0.1}
    with pytest.raises(spd.ProblemError, match=f"parameters.f.*{message}"):
        spd.parse(equation="u_t = Δu + f", parameters={"f": array}, **keys)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"source": HEATING}, r"dimension 't'.*isel"),
        ({"source": list(K)}, "list of DataArrays"),
        ({"source": xr.Dataset({"a": K, "b": K})}, r"variables \['a', 'b'\]"),
        ({"inside": K > 3}, "cannot place the edge"),
        ({"boundary": spd.Dirichlet(K.sel(x=[0.8, 0.9, 2]))}, "x_min.*none at 0"),
    ],
)
def test_refusals_of_a_steady_problem(fields, message):
    with pytest.raises(spd.ProblemError, match=message):
        spd.Elliptic(**{"domain": PLATE, "boundary": spd.Dirichlet(0)} | fields)


def test_an_unbounded_flow_needs_data_upstream():
    def solved(t_end):
        flow = spd.Transport(domain={"x": (1, 2)}, boundary=spd.Unbounded(), velocity=1, initial=K[0], t_end=t_end)
        return spd.solve(flow, n=40)

    assert solved(0.2).at(x=1) == pytest.approx(conductivity(0.8, Y[0]))
    with pytest.raises(spd.ProblemError, match="initial does not cover"):
        solved(2)


@pytest.mark.parametrize("scale", ["1", slow("1 + 1e-9 u^2")], ids=["a class", "the general form"])
def test_rough_data_that_are_finer_than_the_grid_keep_a_barrier_and_a_spot(scale):
    random = np.random.default_rng(1)
    lines = {"x": np.linspace(0, 2, 401), "y": np.linspace(-1, 0.5, 301)}
    k = np.exp(0.5 * random.normal(size=(401, 301)))
    k[207:210] = 1e-4
    f = random.random((401, 301))
    f[133:135, 71:73] = 1e4
    data = {"k": xr.DataArray(k, coords=lines), "f": xr.DataArray(f, coords=lines)}
    sides = {"x_min": "u = 0", "x_max": "u = 1", "y": "u_y = 0"}

    wall = spd.parse(equation=f"div(k ({scale}) grad(u)) = 0", parameters=data, domain=PLATE, boundary=sides)
    resistance = 2 + 0.01 / 1e-4
    assert spd.solve(wall, n=(20, 14)).flux("x_max") == pytest.approx(1.5 / resistance, rel=0.01)

    heated = spd.parse(equation=f"-div(({scale}) grad(u)) = f", parameters=data, domain=PLATE, boundary="u = 0")
    solution = spd.solve(heated, n=(20, 14))
    lost = -sum(solution.flux(side) for side in ("x_min", "x_max", "y_min", "y_max"))
    assert lost == pytest.approx(float(data["f"].integrate(["x", "y"])), rel=0.01)
