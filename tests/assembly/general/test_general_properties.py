"""Random equations from the grammar: the Jacobian against differences, and the order against a known solution."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sparsepde as spd

DOMAIN = {"x": (0.1, 1.2), "y": (-0.4, 0.5)}
EXACT = {"a": "1 + sin(2x + 0.3 + {y})/2", "b": "cos(1.5x - 2 {y} + 1)/2 + x/4"}
BOUNDED = ["sin({})", "tanh({})", "1/(1 + ({})^2)", "exp(-({})^2)", "atan({})"]
BUDGET = settings(max_examples=max(1, settings().max_examples // 12))


def formulas(atoms):
    """Smooth and bounded, with modest slopes."""

    def bounded(inner):
        return st.builds(str.format, st.sampled_from(BOUNDED), inner)

    def combined(inner):
        return bounded(st.builds("({}) {} ({})".format, inner, st.sampled_from("+-*"), inner))

    return st.recursive(bounded(st.sampled_from(atoms)), combined, max_leaves=3)


@st.composite
def systems(draw, in_time=False):
    """Diffusion or bending leads in each equation, so that there is one solution."""
    axes = "xy"[: draw(st.integers(1, 2))]
    unknowns = list("ab"[: draw(st.integers(1, 2))])
    values = formulas([*unknowns, *axes])
    with_slopes = formulas([*unknowns, *axes, *(f"{u}_{axis}" for u in unknowns for axis in axes)])
    equations = []
    relations = {f"{axis}_{end}": [] for axis in axes for end in ("min", "max")}
    for u in unknowns:
        axis = draw(st.sampled_from(axes))
        lower = f"({draw(with_slopes)} + ({draw(values)})_{axis})/4 - 9 {u}"
        leading, sides = draw(
            st.sampled_from(
                [
                    (f"div((3 + {draw(with_slopes)}/4) grad({u}))", [u, f"{u}_n + {u}^3", f"{u}_n"]),
                    (f"(3 + {draw(values)}) laplace({u})", [u, f"{u}_n + {u} + {draw(values)}/4"]),
                    (f"laplace({u} + {u}^3 - laplace({u}))", [f"{u}; {u}_n", f"{u}; laplace({u})"]),
                ]
            )
        )
        left = "0"
        if in_time:
            left = draw(st.sampled_from([f"{u}_t", f"({u} + {u}^3)_t", f"(2 + {draw(values)}) {u}_t", f"{u}_tt"]))
        equations.append(f"{left} = {leading} + {lower}")
        for side in relations.values():
            side.append(draw(st.sampled_from(sides)))
    y = "y" if "y" in axes else "0"
    return {
        "unknowns": unknowns,
        "equation": equations,
        "domain": {axis: DOMAIN[axis] for axis in axes},
        "boundary": {side: "; ".join(each) for side, each in relations.items()},
        "exact": {u: EXACT[u].format(y=f"({y})") for u in unknowns},
    }


def assert_is_the_slope(matrix, function, x, rng):
    """Row by row, since the rows have sizes of their own."""
    step = 1e-7 * rng.uniform(-1, 1, len(x))
    difference = (function(x + step) - function(x - step)) / 2
    assert (np.abs(matrix @ step - difference) <= 1e-6 * (abs(matrix) @ np.abs(step))).all()


@BUDGET
@given(systems(), st.sampled_from([2, 4]), st.integers(0, 100))
def test_the_jacobian_is_the_slope_of_the_residual(keys, order, seed):
    rng = np.random.default_rng(seed)
    system = spd.discretize(spd.manufacture(**keys), n=(7, 9)[: len(keys["domain"])], order=order)
    x = rng.uniform(0.5, 1, system.size)
    assert_is_the_slope(-system.jacobian(0, x), lambda x: system.residual(0, x), x, rng)


@pytest.mark.slow
@BUDGET
@given(systems(in_time=True), st.integers(0, 100))
def test_so_is_that_of_an_implicit_stage(keys, seed):
    from sparsepde.assembly.building import general_system
    from sparsepde.assembly.general.balance import Stage, at_speed

    rng = np.random.default_rng(seed)
    problem = spd.manufacture(**keys, t_end=1)
    system = general_system(problem, spd.Grid(problem.domain, 5), None, 2)
    x = rng.uniform(0.5, 1, system.size)
    stage = Stage(0.3, 700.0, rng.uniform(0.5, 1, len(system.balance.evaluate(Stage(0), x).state)))
    slopes = system.balance.linearise(stage, x)
    assert_is_the_slope(at_speed(slopes.residual, 700), lambda x: system.balance.evaluate(stage, x).residual, x, rng)


@pytest.mark.slow
@BUDGET
@given(systems())
def test_the_error_falls_at_second_order(keys):
    problem = spd.manufacture(**keys)
    coarse, fine = (spd.solve(problem, n=n).error() for n in (16, 32))
    assert np.log2(coarse / fine) > 1.7


@pytest.mark.parametrize(
    ("equation", "parameters"),
    [
        ("0 = i u_xx + |u|^2 u + conj(u_x) + real(u)^2", {}),
        ("0 = (1 + i) u_xx + u^3", {}),
        ("0 = (k u_x)_x + f", {"k": lambda x, u: 1 + x * u**2, "f": lambda u: np.exp(u)}),
        ("0 = laplace(k + u - u_xx)", {"k": np.linspace(1, 2, 10) ** 2}),
    ],
    ids=["not analytic", "analytic", "functions", "an array"],
)
def test_complex_terms_and_python_parameters_have_their_slopes_too(equation, parameters):
    rng = np.random.default_rng(0)
    boundary = "u_n + u^2 = 1" + "; u_xxx = 0" * ("laplace" in equation)
    system = spd.discretize(
        spd.Equations(equation=equation, domain={"x": (0, 1)}, boundary=boundary, parameters=parameters), n=9
    )
    x = rng.uniform(0.5, 1, system.size).astype(system.initial().dtype)
    assert_is_the_slope(-system.jacobian(0, x), lambda x: system.residual(0, x), x, rng)
