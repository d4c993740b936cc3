import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.sparse as sp
from helpers import assert_close, assert_order, box, rough, run_stages, slow

import sparsepde as spd

SQUARE = {"x": (-1, 1), "y": (-1, 1)}
PIECES = [{"where": "x <= 0", "condition": "u"}, {"where": "x <= 0.5", "condition": "u + u_n"}, {"condition": "u_y"}]


@pytest.mark.parametrize("scheme", [None, slow("tr-bdf2"), "adi", "leapfrog"])
def test_order_with_pieces_and_a_fixed_region(scheme):
    problem = spd.manufacture(
        equation={None: "0", "leapfrog": "u_tt"}.get(scheme, "u_t") + " = div((2 + x) grad(u))",
        exact="e^x sin(x + 2y" + " - t" * bool(scheme) + ")",
        domain=SQUARE,
        boundary={"y_min": PIECES},
        fixed=[{"where": "x >= 0 and y >= 0", "value": 0}],
        t_end=scheme and 0.1,
    )
    timing = (lambda n: {"steps": n // 2, "scheme": scheme}) if scheme else (lambda n: {})
    assert_order(lambda n: spd.solve(problem, n=n, **timing(n)).error(), (32, 64), 2, 0.2)


def test_the_first_match_wins_and_an_edge_holds_at_its_node():
    problem = spd.Elliptic(
        domain={"x": (0, 1), "y": (0, 1)},
        boundary={
            "x": spd.Neumann(0),
            "y_max": spd.Dirichlet(0),
            "y_min": [
                (lambda x: x <= 0.3, spd.Dirichlet(1)),
                {"where": "x <= 0.7", "condition": spd.Dirichlet(2)},
                spd.Flux(0),
            ],
        },
        fixed=[("x == 0.6 and y == 0.6", 7), (lambda x, y: (x >= 0.6) & (y == 0.6), 9)],
    )
    u, system = spd.solve(problem, n=10).u, spd.discretize(problem, n=10)
    assert u[:8, 0].tolist() == [1] * 4 + [2] * 4 and u[6:, 6].tolist() == [7, 9, 9, 9, 9]
    assert system.size == 110 - 8 - 5 and (system.matrix != system.matrix.T).nnz == 0
    assert (sp.vstack([system.slab(0, 6).matrix, system.slab(6, 11).matrix]) != system.matrix).nnz == 0


def test_a_file_with_pieces(tmp_path):
    (tmp_path / "p.toml").write_text("""
        equation = "laplace(u) = 0"
        fixed = [{ where = "x^2 + y^2 < 0.1", value = 3 }]
        domain = { x = [-1, 1], y = [-1, 1] }
        [boundary]
        x = "u_x = 0"
        y_max = "u = 0"
        y_min = [{ where = "x <= 0", condition = "u = 1" }, { condition = "u_y = 0" }]
    """)
    solution = spd.solve(spd.load(tmp_path / "p.toml"), n=8)
    assert solution.at(x=[0, 0], y=[0, -1]).tolist() == [3, 1] and 1 < solution.at(x=0.5, y=-1) < 3


@pytest.mark.parametrize("scheme", ["explicit", "tr-bdf2", "adi", "fractional-steps"])
def test_schemes_match_their_stages_around_holes(both_paths, scheme):
    problem = spd.Parabolic(
        domain=box(2),
        boundary=[("x + y < 1.4", spd.Dirichlet("x + 99 t")), spd.Robin(1, 2, "y")],
        fixed=[(rough((7, 9), 3) > 1.8, "99 t")],
        initial=rough((7, 9)),
        t_end=0.003,
    )
    with pytest.warns(spd.AccuracyWarning, match="no effect"):
        expected = run_stages(spd.schemes.SCHEMES[scheme](), spd.discretize(problem, n=(6, 8)), 0.001, 3)
        assert_close(spd.solve(problem, n=(6, 8), steps=3, scheme=scheme, rtol=1e-14).u, expected, 1e-12)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"fixed": [("|x - 0.1| < 0.01", 1)]}, "no node"),
        ({"fixed": ["x > 0"]}, "pair"),
        ({"boundary": [("x <= 0", spd.Dirichlet(0))]}, "no condition at x = "),
        ({"boundary": [spd.Periodic()]}, "each piece"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(spd.ProblemError, match=message):
        spd.solve(spd.Elliptic(**{"domain": SQUARE, "boundary": spd.Dirichlet(0)} | fields), n=4)


def test_the_disc_and_the_l_shape():
    disc = spd.Elliptic(geometry="cylindrical", domain={"r": (0, 1)}, boundary=spd.Dirichlet(0))
    assert spd.eigenmodes(disc, 1, n=1000).values[0] == pytest.approx(5.7832, abs=5e-5)
    shape = spd.Elliptic(domain=SQUARE, boundary=spd.Dirichlet(0), fixed=[("x >= 0 and y >= 0", 0)])
    coarse, middle, fine = (spd.eigenmodes(shape, 3, n=n) for n in (40, 80, 160))
    # The corner adds a term in h^(4/3) to the usual h^2.
    powers = np.array([40, 80, 160])[:, None] ** -np.array([0, 4 / 3, 2])
    assert np.linalg.solve(powers, [m.values[0] for m in (coarse, middle, fine)])[0] == pytest.approx(9.6397, abs=1e-4)
    assert fine.values[2] == pytest.approx(2 * np.pi**2, rel=2e-4) and fine[0].at(x=0.5, y=0.5) == 0
    assert [ax.get_title() for ax in coarse.plot()][0].startswith("eigenvalue 9.6")
    plt.close("all")


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"boundary": spd.Neumann(3)},
        {"boundary": spd.Periodic(), "reaction": 90},
        {"boundary": spd.Robin(-4, 1), "capacity": "1 + x^2"},
        {"velocity": (3, "x")},
        {"reaction": "9 i x", "diffusion": ((1, 0.3), (0.3, 1))},
    ],
    ids=str,
)
def test_modes_against_a_dense_solve(fields):
    problem = spd.Parabolic(**{"domain": SQUARE, "boundary": spd.Dirichlet(1), "initial": 0, "t_end": 1} | fields)
    modes, system = spd.eigenmodes(problem, 6, n=20), spd.discretize(problem, n=20)
    expected = np.sort(np.linalg.eigvals(system.matrix.toarray() / system.mass[:, None]).real)[:6]
    assert_close(modes.values.real, expected, 1e-9)
    v = system.to_vector(modes.fields[3])
    assert_close(system.matrix @ v, modes.values[3] * system.mass * v, 1e-7)
    assert "capacity" in fields or 0.01 * system.mass @ np.abs(v) ** 2 == pytest.approx(1)
