import re

import numpy as np
import pytest
from helpers import assert_close, assert_order

import sparsepde as spd
from sparsepde.text.keys import KEYS

LINE, SQUARE = {"x": (0, 1)}, {"x": (0, 1), "y": (0.5, "pi/2")}
MIXED = {"x_min": "u_x - (1 + y) u", "x_max": "2 u_n", "y_min": "3u", "y_max": "u + u_y"}


@pytest.mark.parametrize(
    ("equation", "kind"),
    [
        ("u_xx + u_yy = 0", spd.Elliptic),
        ("-div((1 + x y) grad(u)) + u = 3x", spd.Elliptic),
        ("(1 + x^2) u_xx + e^(x y) u_yy - u_x = u", spd.Elliptic),
        ("-(2 + x) Δu = 1", spd.Elliptic),
        ("x u + 2u_t - u_yy = ((1 + x) u_x)_x - y u_y", spd.Parabolic),
        ("(1 + x t) ∂u/∂t = ∇·(y ∇u) - div([x, y^2] u)", spd.Parabolic),
        ("u_t + (x u)_x + y u_y = (1 + x) laplace(u)", spd.Parabolic),
        ("u_t = (1 + y) d/dx(e^x u_x + x u + x^2) + u_{yy} + dot([1, x], grad(u))", spd.Parabolic),
        ("-u_tt - x u_t + (1 + x)^2 (u_xx + u_yy) = u", spd.Wave),
        ("(1 + t x) u_tt = ∂²u/∂x² + diff(y u_y, y)", spd.Wave),
    ],
)
def test_equations_mean_what_they_say(equation, kind):
    """The source comes from carrying out the derivatives; the matrix comes from the conversion."""
    timing = {} if kind is spd.Elliptic else {"t_end": 0.2}
    exact = "e^x sin(x + 2y" + (")" if kind is spd.Elliptic else " - t)")
    problem = spd.manufacture(equation=equation, exact=exact, domain=SQUARE, boundary=MIXED, **timing)
    assert type(problem) is kind
    assert_order(lambda n: spd.solve(problem, n=n, **({"steps": n} if timing else {})).error(), (24, 48), 2)


def test_a_coefficient_outside_the_derivative_is_not_one_inside():
    ends = {"x_min": "u = 0", "x_max": "u = 1"}
    for k, inside in (("1 + x", np.log(1.5) / np.log(2)), ("1 if x < 1/2 else 100", 100 / 101)):
        for equation, middle in (("k u_xx = 0", 0.5), ("div(k grad(u)) = 0", inside), ("(k u_x)_x = 0", inside)):
            problem = spd.parse(equation=equation, domain=LINE, boundary=ends, parameters={"k": k})
            assert spd.solve(problem, n=200).at(x=0.5) == pytest.approx(middle, abs=1e-6)


def test_a_wave_meets_a_layer():
    problem = spd.parse(
        equation="u_tt = c^2 u_xx",
        parameters={"c": "1 if x < 0 else 3", "pulse": "exp(-50 (x + 1)^2)"},
        initial="pulse",
        initial_rate="100 (x + 1) pulse",
        domain={"x": (-3, 6)},
        boundary="u = 0",
        t_end=2,
    )
    assert spd.solve(problem, n=1800).at(x=[-1, 3]) == pytest.approx([0.5, 1.5], abs=0.01)


def test_a_second_derivative_of_a_power():
    problem = spd.parse(equation="u_t = (u^2)_xx", domain=LINE, boundary="u_x = 0", initial=1, t_end=1)
    assert problem.diffusion(u=3) == 6


def test_a_degenerate_coefficient():
    problem = spd.manufacture(equation="u_t = x^2 u_xx", exact="sin(2x + t)", domain=LINE, t_end=1)
    assert spd.solve(problem, n=40).error() < 2e-4


def test_signs_of_conditions_and_classes_of_equations():
    problem = spd.parse(equation="u'' = 0", domain=LINE, boundary={"x_min": "2 u_x = 6", "x_max": "u = 1 - u_n"})
    assert problem.boundary["x_min"].g == -3
    assert_close(spd.solve(problem, n=2).u, np.array([-5, -3.5, -2]), 1e-14)
    flow = spd.parse(equation="2u_t + (x u)_x = 4", domain=LINE, boundary="Periodic", initial=0, t_end="1/2")
    assert (type(flow), flow.conservative, flow.source, flow.velocity(x=1), flow.t_end) == (
        spd.Transport,
        True,
        2,
        0.5,
        0.5,
    )


def test_manufacture_fixes_the_mean_and_refuses_what_is_not_periodic():
    problem = spd.manufacture(equation="laplace(u) = 0", exact="3 + x^3 y", domain=SQUARE, boundary="u_n")
    assert spd.solve(problem, n=64).error() < 1e-3
    with pytest.raises(spd.ProblemError, match="not periodic"):
        spd.manufacture(equation="u_xx = u", exact="x", domain=LINE, boundary="periodic")


TEXT = """\
# Стержень
equation = "u_tt = μ^2 u_xx"
initial = "sin(x)"
initial_rate = "-μ cos(x)"
exact = "sin(x - μt)"
t_end = 1

[parameters]
μ = 2

[domain]
x = [0, "2π"]

[boundary]
x_min = "u = -sin(μ t)"
x_max = "u_x = cos(μ t)"
"""


def load(tmp_path, content, **options):
    path = tmp_path / "p.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return spd.load(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace(" ", "\u00a0").replace("-", "−"),
        TEXT.replace("μt", "mu t").replace("μ", "mu").replace("π", "pi").encode("cp1251"),
        "format = 1\n" + TEXT,
    ],
    ids=range(9),
)
def test_files_as_editors_save_them(tmp_path, content):
    assert np.array_equal(*(spd.solve(load(tmp_path, c), n=16).u for c in (content, TEXT)))


@pytest.mark.parametrize(
    ("right", "typo", "place"),
    [
        ("μ^2 u_xx", "μ u_xx", "line 2, equation"),
        ('"sin(x)"', '"1.001 sin(x)"', "line 3, initial"),
        ('"-μ cos', '"μ cos', "line 4, initial_rate"),
        ("u = -sin", "u = sin", "line 15, boundary.x_min"),
        ("u_x = cos", "u_x = -cos", "line 16, boundary.x_max"),
    ],
)
def test_a_typo_is_found_by_the_exact_solution(tmp_path, right, typo, place):
    with pytest.warns(spd.AccuracyWarning, match=f"p.toml, {place}: the exact solution") as caught:
        load(tmp_path, TEXT.replace(right, typo))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("equation", "equaton", "line 2.*mean 'equation'"),
        ("x_max", "xmax", "line 16.*mean 'x_max'"),
        ('x_max = "u_x = cos(μ t)"', "", "no condition for x_max"),
        ("t_end = 1\n\n[parameters]", "[parameters]\nt_end = 1", "move it above"),
        ("t_end = 1", "", "'t_end' is missing"),
        ("t_end = 1", "t_end = 0,5", "line 6.*decimal point"),
        ("t_end = 1", "t_end = pi", "quotes"),
        ("t_end = 1", "t_end = true", "finite number"),
        ("t_end = 1", "t_end = 1\nformat = 2", "format 1, not 2"),
        ("t_end = 1", "t_end = " + "[" * 5000, "nested"),
        ("t_end = 1", "a." * 5000 + "a = 1", "nested"),
        ("t_end = 1", "#" * 300_000, "limit"),
        ('"2π"', "0,5", "pair"),
        ("u_tt =", "u_t =", "takes no initial_rate"),
        ("u_tt =", "utt =", "mean 'u_tt'"),
        ("u_tt =", "u_tt -", "Expected '='"),
        ("μ^2 u_xx", "-u_xx", "diffusion must not be negative"),
        ('"u = -sin(μ t)"', '"periodc"', "mean 'periodic'"),
        ('"u = -sin(μ t)"', "0", "relation in quotes"),
        ("μ = 2", "μ = 2\nx = 1", "name of a parameter"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_files_name_the_cause(tmp_path, right, wrong, message):
    with pytest.raises(spd.ProblemError, match=message):
        load(tmp_path, TEXT.replace(right, wrong))


def test_parameters_can_be_changed(tmp_path):
    assert load(tmp_path, TEXT, parameters={"mu": "1 + 2"}).diffusion == 9
    with pytest.raises(spd.ProblemError, match="mean 'mu'"):
        load(tmp_path, TEXT, parameters={"muu": 3})


@pytest.mark.parametrize("function", [spd.parse, spd.manufacture])
def test_each_key_is_described(function):
    headings = re.findall(r"(?m)^ *(\w[\w, ]*) : ", function.__doc__)
    described = ", ".join(headings).split(", ")
    assert sorted(described) == sorted(KEYS)
