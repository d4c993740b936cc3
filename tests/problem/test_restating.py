"""The four classes in the general form: an exact solution must make every tree vanish."""

import math

import numpy as np
import pytest
import sympy
from helpers import box, manufactured, rough, smooth, t, x, y

import sparsepde as spd
from sparsepde.problem.restating import form_of
from sparsepde.text.formulas.formula import evaluate
from sparsepde.text.formulas.jets import Jet
from sparsepde.text.formulas.tree import ONE, name

SYMBOLS = {"x": x, "y": y, "t": t}


def values_of(form, tree, u, points):
    """With the derivatives of the SymPy expression ``u`` for those of the unknown."""
    expanded = form.calculus.expanded(tree)
    known = dict(points)
    for jet in form.calculus.jets(expanded):
        slope = sympy.diff(u, *(SYMBOLS[letter] for letter in jet.along)) if jet.along else u
        known[jet.word] = sympy.lambdify((x, y, t), slope)(points["x"], points["y"], points["t"])
    plain = {word: f"v{i}" for i, word in enumerate(known)}
    renamed = expanded.substituted({word: name(other) for word, other in plain.items()})
    return evaluate(renamed, {plain[word]: values for word, values in known.items()})


def assert_solves(problem, u):
    form = form_of(problem)
    points = {"x": rough(5, 0, 0, 1), "y": rough(5, 1), "t": np.float64(0.3)}
    assert np.abs(values_of(form, form.equations[0].tree, u, points)).max() < 1e-7
    for (d, end), (piece,) in [(key, pieces[-1:]) for key, pieces in form.sides.items()]:
        axis = form.axes[d]
        on_side = points | {axis: np.full(5, form.domain[axis][end])}
        assert np.abs(values_of(form, piece.relations[0].tree, u, on_side)).max() < 1e-12
    return form


@pytest.mark.parametrize(
    ("kind", "sides", "fields"),
    [
        (spd.Elliptic, "FRNF", {"conservative": True}),
        (spd.Parabolic, "NFFD", {"capacity": 2 + x * t}),
        (spd.Wave, "RNPP", {"damping": 1 + y}),
    ],
)
def test_callables_and_every_kind_of_side(kind, sides, fields):
    u = smooth(2, sides, moving=kind is not spd.Elliptic)
    problem = manufactured(kind, u, sides, k=(1 + x * y, 2 + x), velocity=(1 + x + y, -x * y), reaction=x, **fields)
    form = assert_solves(problem, u)
    assert form.kind.value == kind.__name__
    assert len(form.sides) == 4 - sides.count("P")
    assert (bool(form.initial), bool(form.initial_rate)) == (kind is not spd.Elliptic, kind is spd.Wave)


def test_the_capacity_of_a_wave_multiplies_its_damping():
    fields = {"capacity": "1 + x", "damping": 3, "source": "(1 + x) (2 + 6 t)", "initial": 0, "t_end": 1}
    assert_solves(spd.Wave(domain=box(2), boundary=spd.Neumann(0), **fields), t**2)


def test_a_nonlinear_tensor_and_its_flux():
    problem = spd.Elliptic(
        domain=box(2),
        diffusion=(("1 + u", "x / 4"), ("x / 4", 2)),
        source="-(y^2 + 3 x / 4)",
        boundary={"x_min": spd.Flux("-y"), "x_max": spd.Flux("(1 + y) y + 1/4"), "y": spd.Dirichlet("x y")},
    )
    assert_solves(problem, x * y)


def test_data_arrays_regions_and_pieces():
    k = rough((4, 5))
    problem = spd.Elliptic(
        domain=box(2),
        diffusion=k,
        boundary={"x": [("y < 1", spd.Dirichlet(1)), spd.Robin(1, "y - 1.5")], "y": spd.Neumann(0)},
        fixed=[("x > 0.9", lambda x: math.sin(x))],
        guess=3,
        mean=2,
    )
    form = form_of(problem)
    ((word, array),) = form.arrays.items()
    assert np.array_equal(array.values, k) and word in form.equations[0].tree.names
    assert (form.guess["u"].tree.value, form.mean, form.initial, form.exact) == (3, {"u": 2}, {}, {})
    points = {"x": np.array([0.5, 1.0])}
    assert evaluate(form.regions[0].where, points).tolist() == [0, 1]
    assert evaluate(form.regions[0].values["u"].tree, points) == pytest.approx(np.sin(points["x"]))

    _, given, rest = form.sides[0, 1]
    assert evaluate(given.where, {"y": np.array([1.2, 1.5])}).tolist() == [0, 1]
    assert form.calculus.jets(form.calculus.expanded(given.relations[0].tree)) == [Jet("u")]
    assert rest.where == ONE


def test_transport_keeps_only_the_sides_that_were_given():
    problem = spd.Transport(
        domain=box(2),
        velocity=(2, "x"),
        source="x",
        initial="x + y",
        t_end=1,
        boundary={"x_min": spd.Dirichlet("y - 2t")},
    )
    assert list(assert_solves(problem, x + y - 2 * t).sides) == [(0, 0)]


def test_the_unknown_and_the_axes_keep_their_names():
    problem = spd.parse(
        unknowns=["T"], equation="T_t = (T T_s)_s", domain={"s": (0, 1)}, boundary="T = 1", initial=1, t_end=1
    )
    form = form_of(problem)
    assert isinstance(problem, spd.Parabolic) and form is form_of(problem)
    assert form.equations[0].tree.names == {"T", "s", "t"}
    assert (form.unknowns, list(form.initial)) == (("T",), ["T"])
