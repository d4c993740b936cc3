"""From the keys of a problem to its general form."""

import copy
import dataclasses
import math
import pickle

import numpy as np
import pytest
from helpers import assert_close

import sparsepde as spd
from sparsepde.text.formulas.formula import evaluate
from sparsepde.text.formulas.jets import diff
from sparsepde.text.formulas.printing import to_text
from sparsepde.text.formulas.tree import ONE, name

LINE = {"x": (0, 2)}
PAIR = {
    "unknowns": ["u", "v"],
    "equation": ["u_t = u_xx - u v", "v_xx = u"],
    "domain": LINE,
    "boundary": "u = 1; v = 0",
    "initial": {"u": 1},
    "t_end": 1,
}
ROD = {"equation": "u_t = u_xx", "domain": LINE, "boundary": "u = 0", "initial": "x", "t_end": 1}


def texts(relations):
    return [to_text(relation.tree) for relation in relations]


@pytest.mark.parametrize(
    "change",
    [
        {"equation": "u_t + u u_x = u_xx"},
        {"equation": "u_t = u_xx + u_x^2"},
        {"equation": "(1 + u^2) u_t = u_xx"},
        {"equation": "(u^3)_t = u_xx"},
        {"equation": "u_t = u_xx + u_xxt"},
        {"equation": "u_t = u_xx + i conj(u)"},
        {"equation": "u_t = (1 + heaviside(x - 1)) u_xx + (u/(1 + heaviside(x - 1)))_x + u_xx u"},
        {"equation": "u_t = -u_xxxx", "boundary": "u = 0; u_n = 0"},
        {"equation": "u_tt = -u", "boundary": None},
        {"equation": "u_t = x^2 u_xx", "boundary": {"x_max": "u = 0"}},
        {"equation": "u_t + u_x = 0", "boundary": "periodic", "fixed": [("x < 0.1", 1)]},
        {"equation": "u_x = u", "boundary": {"x_min": "u = 1"}, "initial": None, "t_end": None},
        {"equation": "u_t = k u_xx", "parameters": {"k": lambda x: 1 + x}},
        {"equation": "u_t = k u_xx", "parameters": {"k": np.ones(5)}},
        {"equation": "u_t = u_rr", "domain": {"r": (-1, 1)}, "geometry": "cartesian", "initial": "r"},
        {"unknowns": ["f"], "equation": "f_t = f_uu", "domain": {"u": (0, 1)}, "boundary": "f = 0", "initial": "u"},
        {"boundary": "u_n = -u^4"},
        {"boundary": "u_t + u_n = 0"},
        {"boundary": {"x_min": "u = 0", "x_max": "u_xx = 0"}},
    ],
    ids=lambda change: str(next(iter(change.values()))),
)
def test_what_fits_no_class_is_equations(change):
    assert type(spd.parse(**ROD | change)) is spd.Equations


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"equation": ["u_t = u_xx"], "initial": {"u": "x"}}, spd.Parabolic),
        ({"initial": math.sin}, spd.Parabolic),
        ({"initial": np.ones(5), "parameters": {"unused": np.ones(5)}}, spd.Parabolic),
        ({"equation": "u_t = -J_x", "parameters": {"J": "-(1 + u^2) grad(u)"}}, spd.Parabolic),
        ({"equation": "u_t + u_x = 0", "boundary": {"x_min": "u = 0", "x_max": "outflow"}}, spd.Transport),
    ],
)
@pytest.mark.filterwarnings("ignore:.*overshoots at a front")
def test_what_fits_a_class_gets_it(change, kind):
    problem = spd.parse(**ROD | change)
    assert type(problem) is kind
    assert np.isfinite(spd.solve(problem, n=4, steps=4).u).all()
    assert type(spd.Equations(**ROD | change)) is spd.Equations


def test_parts_of_complex_numbers_in_a_scalar_problem():
    problem = spd.manufacture(equation="u_xx = 0", domain=LINE, exact="conj(i x^2) + real(i x + x^3) + imag(2i x^2)")
    assert problem.source(x=1) == pytest.approx(2j - 6 - 4)


def test_sides():
    form = spd.Equations(
        unknowns=["w"],
        equation="laplace(laplace(w)) = 1",
        parameters={"M": "laplace(w)"},
        domain={"x": (0, 1), "y": (0, 2), "z": (0, 3)},
        boundary={
            "x_min": "w_nn = 0; w_nnn = 1;",
            "x_max": [{"where": "y < 1", "condition": "w = 0; w_n = 0"}, "M = 0; M_n = 0"],
            "y": "periodic",
            "z": "w = 0; ∂w/∂n = 0",
        },
    )._form
    assert form.periodic == (False, True, False)
    assert list(form.sides) == [(0, 0), (0, 1), (2, 0), (2, 1)]
    (free,) = form.sides[0, 0]
    assert [relation.tree for relation in free.relations] == [diff(name("w"), *"xx"), -diff(name("w"), *"xxx") - ONE]
    clamped, rest = form.sides[0, 1]
    assert (to_text(clamped.where), rest.where, rest.place) == ("y < 1", ONE, "boundary.x_max")
    assert rest.relations[1].tree == diff(rest.relations[0].tree, "x")
    assert [texts(form.sides[2, end][0].relations)[1] for end in (0, 1)] == ["-diff(w, z)", "diff(w, z)"]


def test_an_outflow_has_no_relations():
    boundary = {"x_min": "u = 1", "x_max": "Outflow"}
    form = spd.Equations(**ROD | {"equation": "u_t + u u_x = 0", "boundary": boundary, "initial": 1})._form
    assert [piece.relations for piece in form.sides[0, 1]] == [()]


@pytest.mark.parametrize(
    ("equations", "geometry"),
    [
        (["u_rr + u_r/r = u v", "(r (1 + v^2) v_r)_r / r = u"], "cylindrical"),
        (["u_rr + 2 u_r/r + u u_r = v", "(r^2 v_r)_r / r^2 = u"], "spherical"),
    ],
)
def test_the_geometry_that_equations_spell_out(equations, geometry):
    keys = {"unknowns": ["u", "v"], "equation": equations, "domain": {"r": (0, 3)}}
    problem = spd.Equations(**keys, boundary="u = 0; v = 1")
    assert (problem.geometry, list(problem._form.sides)) == (geometry, [(0, 1)])
    assert list(spd.Equations(**keys, boundary={"r": "u = 0; v = 1", "r_min": "u = 0"})._form.sides) == [(0, 0), (0, 1)]


def test_parameters_written_with_their_arguments():
    def equation(text):
        parameters = {"θ": "1/(1 + h^2)", "K": "(1 + z) θ^3", "a": np.ones(5)}
        keys = {"domain": {"z": (0, 1)}, "boundary": "h = 1", "initial": 1, "t_end": 1, "parameters": parameters}
        return spd.Equations(unknowns=["h"], equation=text, **keys)._form.equations[0].tree

    plain = equation("θ_t = (a K*(h_z + 1))_z")
    assert equation("(θ(h))_t = (a(z) K(h) (h_z + 1))_z") == plain
    assert equation("∂θ/∂t = (a K(θ, z) (h_z + 1))_z") == plain
    for unclear in ("θ(z) h_zz", "K(h_z + 1)", "K'(h) h_zz"):
        with pytest.raises(spd.ProblemError, match="Ambiguous"):
            equation(f"h_t = {unclear}")


def test_arrays_and_functions_from_python():
    def spoiling(u, x):
        u += 1
        return u * x

    k = np.arange(1.0, 6)
    problem = spd.Equations(
        **PAIR
        | {
            "equation": ["u_t = (k u_x)_x + f", "v_xx = g(u)"],
            "parameters": {"k": k, "f": spoiling, "g": lambda u: math.log(u), "unused": np.ones(3)},
            "initial": {"u": [1, 2, 3, 4, 1]},
            "guess": {"v": np.cos},
        }
    )
    k[:] = 0
    form = problem._form
    assert {word: array.values.sum() for word, array in form.arrays.items()} == {
        "k": 15,
        form.initial["u"].tree.value: 11,
    }
    assert problem.parameters["k"].sum() == 15
    assert "'k': <array of shape (5,)>" in repr(problem)

    f, g = (next(node for node in stated.tree.walk() if node.op == "apply") for stated in form.equations)
    points = {"u": np.array([[1.0], [3.0]]), "x": np.array([[2.0, 5.0, 7.0]])}
    assert_close(evaluate(f, points), np.outer([2, 4], [2, 5, 7]), 0)
    assert_close(evaluate(g, points)[:, 0], np.log([1, 3]), 1e-15)
    assert points["u"].tolist() == [[1], [3]]
    assert evaluate(form.guess["v"].tree, {"x": np.zeros(1)}) == 1
    with pytest.raises(spd.ProblemError, match="parameters.g raised ValueError.* at u = -1"):
        evaluate(g, {"u": np.array([1.0, -1.0])})


def test_a_run_goes_on_from_a_solution():
    keys = {"unknowns": ["u", "v"], "equation": ["u_t = v", "v_t = -u"], "domain": LINE}
    first = spd.Equations(**keys, initial={"u": "x", "v": 0}, t_end=0.3)
    halfway = spd.solve(first, n=3, steps=6)
    x = halfway.grid.coords[0]
    for initial in (halfway, {"v": halfway["v"], "u": halfway["u"].u}):
        end = spd.solve(dataclasses.replace(first, initial=initial, t_start=0.3, t_end=0.5), n=3, steps=4)
        assert_close(end.u, np.outer([np.cos(0.5), -np.sin(0.5)], x), 1e-3)


def test_an_axis_may_be_called_u():
    keys = {"equation": "f_t = f_uu", "domain": {"u": (0, 1)}, "exact": "u^2 + 2t", "t_end": 1}
    assert spd.solve(spd.manufacture(unknowns=["f"], **keys), n=4, steps=2).error() < 1e-9


def test_regions_and_means():
    form = spd.Equations(**PAIR, fixed=[{"where": "x < 0.5", "value": {"u": "t"}}, ("x > 1", {"v": 2, "u": 3})])._form
    assert [(to_text(where), texts(values.values())) for where, values in form.regions] == [
        ("x < 0.5", ["t"]),
        ("x > 1", ["2", "3"]),
    ]
    assert spd.Equations(**PAIR | {"boundary": "u = 1; v_n = 0", "mean": {"v": "1/4"}})._form.mean == {"v": 0.25}


def test_a_problem_is_immutable_and_can_be_copied():
    problem = spd.Equations(**PAIR | {"parameters": {"L": 2}, "domain": {"x": (0, "L")}, "t_end": "L^2"})
    with pytest.raises(dataclasses.FrozenInstanceError, match="t_end"):
        problem.t_end = 3
    for same in (problem, pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert (same.unknowns, same.t_start, same.t_end, same._form.equations) == (
            ("u", "v"),
            0,
            4,
            problem._form.equations,
        )
        longer = dataclasses.replace(same, parameters={"L": 3})
        assert (longer.domain["x"], longer.t_end) == ((0, 3), 9)
    assert dataclasses.replace(problem, t_end=7)._form.span == (0, 7)
    assert repr(problem).startswith("Equations(unknowns=['u', 'v'], equation=['u_t = u_xx - u v', 'v_xx = u']")


FILE = """\
unknowns = ["u", "v"]
equation = [
    "u_t = a u_xx - u v",  # The first.
    "v_tt = v_xx + u",
]
initial = { u = 1, v = "x" }
t_end = 1

[parameters]
a = 2

[domain]
x = [0, 1]

[boundary]
x_min = "u = 1; v = 0"
x_max = "u_n = 0; v = 1"
"""


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('["u", "v"]', '["u"]', "line 2, equation: It has 2 equations for 1 unknown .*List all the unknowns"),
        ('"v"]', '"v", "w"]', r"line 2, equation: It has 2 equations for 3 unknowns \(u, v, w\)"),
        ('"v"]', '"u"]', "line 1, unknowns: 'u' is given twice"),
        ('"v"]', '"x"]', "line 1, unknowns: 'x' cannot be the name of an unknown, since it is that of an axis"),
        ('"v"]', '"t"]', "unknowns: .* that of the time"),
        ('"v"]', '"u_x"]', "unknowns: .* reads as a derivative"),
        ('["u", "v"]', '"u, v"', "unknowns: 'u, v' cannot be the name"),
        ('["u", "v"]', "[]", "unknowns: This must be a list"),
        ("a = 2", "v = 2", "line 10, parameters.v: .* that of an unknown. Rename"),
        ("a = 2", "a = 2\nv_t = 1", "line 11, parameters.v_t: .* reads as a derivative"),
        ("a = 2", "a = 2\nμ = 1\nmu = 2", "line 12, parameters.mu: 'mu' is given twice"),
        ("a u_xx", "a_x u_xx", r"line 3, equation\[0\]: a_x is no parameter, and a is constant"),
        ("v_tt = v_xx + u", "x = 1", r"line 4, equation\[1\]: This equation has no unknown"),
        (' - u v",  # The first.\n    "v_tt = v_xx + u', '", "u_x = 1', "line 1, unknowns: v is in no equation"),
        ("v_tt", "v_ttt", r"line 4, equation\[1\]: v has 3 derivatives in time.* Add an unknown for v_t"),
        ("v_xx", "v_nn", r"line 4, equation\[1\]: .* only on a side"),
        ("+ u", "+ u; u = 1", "separates only the relations of a side"),
        (', v = "x"', "", r"line 6, initial: .* Add \{ v = \.\.\. \}"),
        ('{ u = 1, v = "x" }', "1", "line 6, initial: This must be a table by unknown"),
        ("{ u = 1,", "{ u = 1, w = 2,", "line 6, initial.w: Unknown name of an unknown 'w'. Valid: u, v"),
        ('v = "x"', 'v = "1 - u"', "line 6, initial.v: It depends on u"),
        ('v = "x"', "v = [1, 2]", "line 6, initial.v: This must be a finite number or a formula"),
        ("t_end = 1", "t_end = 1\ninitial_rate.u = 0", "line 8, initial_rate.u: u has no second time derivative"),
        ("t_end = 1", "t_end = 1\nguess.v = 0", "line 8, guess.v: v has a time derivative"),
        ("t_end = 1", 'fixed = [["x < 1", 2]]\nt_end = 1', "line 7, fixed: This must be a table by unknown"),
        ('"u = 1; v = 0"', '"periodic"', 'line 16, boundary.x_min: "periodic" must hold on both'),
        ('"u = 1; v = 0"', '"u = 1; periodic"', "line 16, boundary.x_min: .* must stand alone"),
        ('"u = 1; v = 0"', '"u = 1, v = 0"', 'line 16, boundary.x_min: .* separated by ";"'),
        ('"u = 1; v = 0"', '["u = 1", "v = 0"]', 'line 16, boundary.x_min: A list holds pieces.* by ";"'),
        ('"u = 1; v = 0"', '"u = 1; x = 0"', "line 16, boundary.x_min: The condition must contain u or v"),
        ('"u = 1; v = 0"', '"u = 1"', "line 16, boundary.x_min: x_min has 1 relation, but needs 2"),
        ('"u = 1; v = 0"', '"unbounded"', "line 16, boundary.x_min: .* only for the linear transport"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_name_the_place_and_the_cure(tmp_path, right, wrong, message):
    path = tmp_path / "p.toml"
    path.write_text(FILE.replace(right, wrong), encoding="utf-8")
    with pytest.raises(spd.ProblemError, match=f"p.toml, .*{message}"):
        spd.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t_end": 1}, "t_end: .* steady, and takes no t_end"),
        ({"initial": 0}, "initial: .* steady"),
        ({"equation": "u_xx = u u_x + t"}, "equation: It uses t"),
        ({"boundary": "u_t = 1"}, "boundary.x: It uses t"),
        ({"equation": "u_t = u_t + u_xx", "initial": 0, "t_end": 1}, "equation: Its time derivatives cancel"),
        ({"equation": "laplace(u) = u u_r", "domain": {"r": (0, 1)}}, "equation: With the axis r, add geometry"),
        ({"equation": "u_SS = u u_r", "domain": {"S": (0, 1), "r": (0, 1)}}, 'domain: .* add geometry = "cartesian"'),
        ({"equation": "u_xx = Δ u", "parameters": {"Δ": 2}}, "equation: Ambiguous: write Δ"),
        ({"parameters": {"k": lambda y: y}}, "parameters.k: Unknown argument"),
    ],
)
def test_mistakes_in_a_steady_problem(change, message):
    with pytest.raises(spd.ProblemError, match=f"^{message}"):
        spd.parse(**{"equation": "u_xx = u u_x", "domain": LINE, "boundary": "u = 0"} | change)


def test_a_fault_that_only_values_show_names_the_file(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text(FILE.replace("a u_xx", "floor(i x) u_xx"), encoding="utf-8")
    with pytest.raises(spd.ProblemError, match="p.toml: A function in this formula takes no complex numbers"):
        spd.load(path)
