"""Any names for unknowns and axes, and the ways to spell their derivatives."""

import dataclasses
import pickle

import numpy as np
import pytest
from helpers import assert_close

import sparsepde as spd
from sparsepde.problem.problems import unknowns_of
from sparsepde.text.expressions import formula_of
from sparsepde.text.formulas.jets import diff, div_part
from sparsepde.text.formulas.printing import to_text
from sparsepde.text.formulas.tree import name

UNKNOWNS = ["T", "ψ", "c", "c_A", "c1", "n", "e", "I", "j", "sh"]
AXES = ["x", "θ", "age"]


def read(text):
    tree, _ = formula_of(None, text, UNKNOWNS, AXES, "cartesian")
    return tree


@pytest.mark.parametrize(
    ("text", "unknown", "along"),
    [
        ("T_t", "T", "t"),
        ("T_θθ", "T", "θ θ"),
        ("T_thetatheta", "T", "θ θ"),
        ("T_thetat", "T", "θ t"),
        ("psi_x", "ψ", "x"),
        ("ψ_agex", "ψ", "age x"),
        ("ψ_age_age", "ψ", "age age"),
        ("c_A", "c_A", ""),
        ("c_A_xx", "c_A", "x x"),
        ("c_{A}_x", "c_A", "x"),
        ("c₁_xx", "c1", "x x"),
        ("n_x", "n", "x"),
        ("e", "e", ""),
        ("I_t", "I", "t"),
        ("sh", "sh", ""),
        ("T_{xx}", "T", "x x"),
        ("T''", "T", "x x"),
        ("T‴", "T", "x x x"),
        ("(T')'", "T", "x x"),
        ("∂T/∂t", "T", "t"),
        ("dc_A/dage", "c_A", "age"),
        ("d²T/dxdθ", "T", "x θ"),
        ("∂³ψ/∂x²∂θ", "ψ", "x x θ"),
        ("d^4T/dx^4", "T", "x x x x"),
        ("d²/dx²(T)", "T", "x x"),
        ("∂/∂θ T_x", "T", "x θ"),
        ("(T)_{xθ}", "T", "x θ"),
        ("diff(T, theta)", "T", "θ"),
    ],
)
def test_spellings_of_a_derivative(text, unknown, along):
    assert read(text) == diff(name(unknown), *along.split())


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Δψ", "laplace(psi)"),
        ("∆ T", "laplace(T)"),
        ("∇²c_A", "div(grad(c_A))"),
        ("2πΔT_θθ", "2 pi laplace(T_thetatheta)"),
        ("Δ²T", "laplace(laplace(T))"),
        ("ΔΔT", "laplace(laplace(T))"),
        ("∇⁴T", "laplace(laplace(T))"),
        ("∇T·∇c", "T_x c_x + T_θ c_θ + T_age c_age"),
        ("2j", "2*j"),
        ("T(1 - T)", "T*(1 - T)"),
        ("(x^3)_xx T", "6 x T"),
    ],
)
def test_spellings_of_a_formula(text, plain):
    assert read(text) == read(plain)


def test_derivatives_stay_nested():
    T, c = name("T"), name("c")
    inner = c * c - div_part(diff(c, "x"), "x")
    tree, _ = formula_of(None, "laplace(c c - laplace(c)) + (T c)_t", ["T", "c"], ["x"], "cartesian")
    assert tree == div_part(diff(inner, "x"), "x") + diff(T * c, "t")
    assert to_text(read("(heaviside(x))_x")) == "diff(heaviside(x), x)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T_y", "'T_y' is no parameter and no derivative. The variables are x, θ, age, t"),
        ("v_x", "Is 'v' missing from unknowns"),
        ("Txx", "mean 'T_xx'"),
        ("∂T/∂y", "along an axis or in t"),
        ("(T c)_y", "along an axis or in t"),
        ("diff(T, c)", "along an axis or in t"),
        ("dT/dx^3", "orders above and below"),
        ("grad^2(T)", "Ambiguous"),
        ("T'(0)", "Ambiguous"),
        ("T_n", "only on a side"),
        ("grad(T)", "A vector cannot be used"),
    ],
)
def test_unclear_derivatives(text, message):
    with pytest.raises(spd.ProblemError, match=message):
        read(text)


def test_a_subscript_that_reads_in_two_ways():
    with pytest.raises(spd.ProblemError, match=r"Ambiguous: this may be along x, y or along xy|xy or along x, y"):
        formula_of(None, "u_xy", ["u"], ["x", "y", "xy"], "cartesian")


@pytest.mark.parametrize("axis", ["S", "θ", "lambda", "n", "e", "tt", "x_1"])
def test_a_scalar_class_whatever_the_names(axis):
    def rod(unknown, axis):
        return spd.parse(
            unknowns=[unknown],
            equation=f"{unknown}_t = (k diff({unknown}, {axis}))_{axis} - {unknown}^3".replace("_tt", "_{tt}"),
            parameters={"k": f"1 + {axis}^2"},
            domain={axis: (0.2, 1)},
            boundary={f"{axis}_min": f"{unknown} = t", f"{axis}_max": f"diff({unknown}, {axis}) + {unknown} = 2"},
            initial=f"sin(3 {axis})",
            t_end=0.1,
        )

    if axis == "tt":
        with pytest.raises(spd.ProblemError, match="Ambiguous: this may be along"):
            rod("T", axis)
        return
    problem = rod("T", axis)
    assert type(problem) is spd.Parabolic
    assert_close(spd.solve(problem, n=6, steps=2).u, spd.solve(rod("u", "x"), n=6, steps=2).u, 1e-12)


def test_a_scalar_problem_keeps_its_words():
    problem = spd.parse(
        unknowns=["T"], equation="-q_S = 1", parameters={"q": "-u T_S", "u": 3}, domain={"S": (0, 1)}, boundary="T = 0"
    )
    assert (type(problem), problem.diffusion) == (spd.Elliptic, 3)
    for same in (dataclasses.replace(problem, source=2), pickle.loads(pickle.dumps(problem))):
        assert unknowns_of(same) == ("T",)
        assert to_text(formula_of(same, "q", ["T"], ["S"], "cartesian")[0]) == "-3*diff(T, S)"
    assert "wording" not in repr(problem)


def test_any_axes_from_python():
    plate = spd.Elliptic(
        domain={"S": (0, 1), "θ": (0, 2)}, boundary=spd.Dirichlet(lambda θ, S: S - 2 * θ), source="0 S"
    )
    S, θ = spd.Grid(plate.domain, (3, 4)).mesh()
    assert_close(spd.solve(plate, n=(3, 4)).u, S - 2 * θ, 1e-12)


@pytest.mark.parametrize("axis", ["t", "part", "x_min", "2x", "", 3])
def test_names_that_no_axis_can_have(axis):
    with pytest.raises(spd.ProblemError, match="cannot be the name of an axis"):
        spd.Grid({axis: (0, 1)}, 2)


def test_a_function_may_spell_a_name_either_way():
    problem = spd.Equations(
        unknowns=["ψ"],
        equation="ψ_θθ = f",
        parameters={"f": lambda psi, theta: psi - theta},
        domain={"θ": (0, 1)},
        boundary={"theta": "ψ = 0"},
    )
    tree, _ = formula_of(problem, "f", ["ψ"], ["θ"], "cartesian")
    function, *arguments = tree.args
    assert arguments == [name("ψ"), name("θ")]
    assert function.value(np.array([5.0]), np.array([2.0])) == 3
