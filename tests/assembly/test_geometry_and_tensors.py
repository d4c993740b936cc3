import contextlib

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import (
    SOLVERS,
    assert_close,
    assert_order,
    box,
    conditions,
    dense_solution,
    rough,
    run_stages,
    slow,
    stretched,
)

import sparsepde as spd

ROUND = [("cylindrical", {"r": (0, 1)}), ("spherical", {"r": (0, 1)}), ("cylindrical", {"r": (0, 1), "z": (0, 2)})]


@pytest.mark.parametrize(("geometry", "domain"), [*ROUND, ("spherical", {"r": (0.5, 1)})])
@pytest.mark.parametrize("scheme", [None, "tr-bdf2", "adi", "leapfrog"])
def test_order_in_round_bodies_with_variable_k_on_a_stretched_grid(geometry, domain, scheme):
    left = {None: "0", "leapfrog": "u_tt"}.get(scheme, "u_t")
    problem = spd.manufacture(
        equation=f"{left} = div((1 + r^2) grad(u)) - r u_r - u",
        exact="cos(2 r^2" + " + z" * ("z" in domain) + " - t" * bool(scheme) + ")",
        geometry=geometry,
        domain=domain,
        boundary={"r_max": "u + u_n"},
        t_end=scheme and 0.05,
    )
    timing = (lambda n: {"steps": n // 2, "scheme": scheme}) if scheme else (lambda n: {})
    assert_order(lambda n: spd.solve(problem, grid=stretched(domain, n), **timing(n)).error(), (40, 80), 2)


@pytest.mark.parametrize(("geometry", "domain"), ROUND)
def test_conservation_in_round_bodies(geometry, domain):
    grid = stretched(domain, 9)
    boundary = {"r": spd.Flux(2)} | ({"z": spd.Flux(0)} if "z" in domain else {})
    problem = spd.Parabolic(
        geometry=geometry,
        domain=domain,
        boundary=boundary,
        diffusion=rough(grid.n),
        initial=rough(grid.shape),
        source=3,
        t_end=1,
    )
    solution = spd.solve(problem, grid=grid, steps=5, save_at=0)
    area, volume = (4, 4 / 3) if geometry == "spherical" else np.array([2, 1]) * len(domain)
    assert solution.integral() - solution.integral(t=0) == pytest.approx(np.pi * (2 * area + 3 * volume), rel=1e-12)
    A = spd.discretize(problem, grid=grid).matrix
    assert (A != A.T).nnz == 0


@pytest.mark.parametrize(
    ("equation", "geometry"),
    [
        ("u_rr + u_r/r = -4", "cylindrical"),
        ("(r u_r)_r / r = -4", "cylindrical"),
        ("1/r^2 * (r^2 u_r)_r = -6", "spherical"),
    ],
)
def test_the_geometry_follows_from_the_equation(equation, geometry):
    problem = spd.parse(equation=equation, exact="1 - r^2", domain={"r": (0, 1)}, boundary="u = 0")
    assert problem.geometry == geometry and spd.solve(problem, n=7).error() < 1e-14


TENSORS = {
    2: "[[2 + x, 0.5 + x y / 4], [0.5 + x y / 4, 1 + y]]",
    3: "[[2, 0.5, -z], [0.5, 1 + y, 0.3], [-z, 0.3, 1]]",
}


@pytest.mark.parametrize("uniform", [True, False])
@pytest.mark.parametrize("boundary", ["u", "u_n", {"x": "u + u_n", "y_min": "u_n"}], ids=str)
@pytest.mark.parametrize(("ndim", "scheme"), [(2, None), (2, "adi"), slow(2, "tr-bdf2"), (3, None), slow(3, "adi")])
@pytest.mark.slow
def test_order_with_a_tensor(ndim, scheme, boundary, uniform):
    problem = spd.manufacture(
        equation=f"{'u_t' if scheme else 'u'} = div({TENSORS[ndim]} grad(u))",
        exact="e^x sin(x + 2y" + " + z" * (ndim == 3) + " - 3t" * bool(scheme) + ")",
        domain=box(ndim),
        boundary=boundary,
        t_end=scheme and 0.1,
    )

    def error(n):
        grid = (spd.Grid if uniform else stretched)(box(ndim), n)
        return spd.solve(problem, grid=grid, **({"steps": n, "scheme": scheme} if scheme else {})).error()

    assert_order(error, (24, 48) if ndim == 2 else (12, 24), 2, 0.2, at_least=True)


def test_mixed_derivatives_in_text_and_the_textbook_stencil():
    problem = spd.manufacture(equation="u_xx + (1 + x y / 4) u_xy + 2 u_yy = 0", exact="sin(x + y^2)", domain=box(2))
    assert_order(lambda n: spd.solve(problem, n=n).error(), (16, 32), 2)
    grid = spd.Grid(box(2), (5, 6))
    A = spd.discretize(
        spd.Elliptic(domain=box(2), boundary=spd.Dirichlet(0), diffusion=((1, 0.3), (0.3, 1))), grid=grid
    ).matrix
    assert_close(
        -A.toarray(), (spd.operators.laplacian(grid) + 0.6 * spd.operators.mixed_derivative(grid)).toarray(), 1e-14
    )


def tensor_heat(sides, grid, **fields):
    ndim, mixed = grid.ndim, rough(grid.shape, 1, -0.4, 0.4)
    K = tuple(tuple(1 + d if d == e else mixed for e in range(ndim)) for d in range(ndim))
    fields = {"diffusion": K, "initial": rough(grid.shape), "t_end": 0.003} | fields
    return spd.Parabolic(domain=grid.domain, boundary=conditions(sides, "sin(x + 99 t)"), **fields)


@pytest.mark.parametrize("sides", ["DFFD", "PPFD", "FFDDPP"])
def test_a_tensor_is_symmetric_and_assembles_in_slabs(sides):
    grid = stretched(box(len(sides) // 2), 5)
    system = spd.discretize(tensor_heat(sides, grid), grid=grid)
    A, slabs = system.matrix, [system.slab(0, 2), system.slab(2, system.planes)]
    assert abs(A - A.T).max() < 1e-13 and np.linalg.eigvalsh(A.toarray())[0] > 0
    assert abs(sp.vstack([slab.matrix for slab in slabs]) - A).max() < 1e-13
    assert_close(np.concatenate([slab.rhs(1) for slab in slabs]), system.rhs(1), 1e-14)


@pytest.mark.parametrize("capacity", [1, "1 + 99 t"])
@pytest.mark.parametrize("sides", ["DNRD", "PPFD", "DNDDPP"])
def test_craig_sneyd_matches_its_stages_and_is_stable(both_paths, sides, capacity):
    grid = stretched(box(len(sides) // 2), 5)
    problem = tensor_heat(sides, grid, capacity=capacity, source="x t")
    expected = run_stages(spd.schemes.ADI(), spd.discretize(problem, grid=grid), 0.001, 3)
    assert_close(spd.solve(problem, grid=grid, steps=3, scheme="adi").u, expected, 1e-12)


@pytest.mark.parametrize("ndim", [2, 3])
def test_craig_sneyd_has_no_step_limit(ndim):
    K = tuple(tuple(1 if d == e else 0.99 for e in range(ndim)) for d in range(ndim))
    report = spd.stability(tensor_heat("DD" * ndim, spd.Grid(box(ndim), 5), diffusion=K), n=5, scheme="adi", dt=9)
    assert report.dt_range == (0, np.inf) and report.spectral_radius < 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_takes_tensors_cylinders_and_holes(solver):
    problem = spd.Elliptic(
        geometry="cylindrical",
        domain={"r": (0, 1), "z": (0, 2)},
        diffusion=((2, "r / 2"), ("r / 2", 1)),
        boundary={"r": spd.Flux(1), "z_min": [("r < 0.5", spd.Dirichlet(1)), spd.Flux(0)], "z_max": spd.Dirichlet(0)},
        fixed=[("r < 0.3 and |z - 1| < 0.2", 5)],
    )
    with pytest.raises(spd.ProblemError, match="cannot take") if solver == "fourier" else contextlib.nullcontext():
        assert_close(
            spd.solve(problem, n=(9, 12), solver=solver, rtol=1e-11).u, dense_solution(problem, n=(9, 12)), 1e-8
        )


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"diffusion": ((1, 0.5), (0.2, 1))}, {}, "mirror"),
        ({"diffusion": ((1, 2), (2, 1))}, {}, "semidefinite"),
        ({"diffusion": ((1, 0.5), (0.5, 1))}, {"scheme": "fractional-steps"}, "cannot take mixed derivatives"),
        ({"geometry": "spherical"}, {}, "has the axis r"),
        ({"domain": {"r": (0, 1)}}, {}, "needs geometry"),
        (
            {
                "domain": {"r": (0, 1)},
                "geometry": "spherical",
                "boundary": {"r": spd.Flux(0), "r_min": spd.Dirichlet(1)},
            },
            {},
            "r = 0",
        ),
    ],
)
def test_refusals(fields, options, message):
    with pytest.raises(spd.ProblemError, match=message):
        spd.solve(
            spd.Parabolic(**{"domain": box(2), "boundary": spd.Dirichlet(0), "initial": 0, "t_end": 1} | fields),
            n=4,
            **options,
        )
