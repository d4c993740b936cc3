import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import SOLVERS, assert_close, box, conditions, dense_solution, rough, slow, stretched
from scipy.sparse.linalg import splu

import sparsepde as spd
from sparsepde import solvers
from sparsepde.operators.stencil import Stencil

ALL = SOLVERS
NEED_A_GRID = ["fourier", "fourier-cg", "multigrid"]
ENDS = ["DD", "DN", "ND", "NN", "PP", "RD", "NR"]


def rough_problem(sides, grid, **fields):
    boundary = conditions(sides, rough(grid.shape, 5))
    return spd.Elliptic(domain=grid.domain, boundary=boundary, source=rough(grid.shape, 1, -9, 9), **fields)


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.parametrize("sides", ["RD", "PP", "DNRF", "PPDN", "DRNNPP"])
def test_every_solver_agrees_with_a_dense_solve(both_paths, solver, sides):
    grid = stretched(box(len(sides) // 2), (7, 9, 4)[: len(sides) // 2])
    problem = rough_problem(sides, grid, diffusion=rough(grid.shape), reaction=-rough(grid.shape, 2))
    solution = spd.solve(problem, grid=grid, solver=solver, rtol=1e-11)
    assert_close(solution.u, dense_solution(problem, grid=grid), 1e-8)
    assert solution.iterations >= 1 and solution.residuals[-1] <= 1e-11


@pytest.mark.parametrize("solver", ALL)
def test_nonsymmetric_problems_are_solved_or_refused(solver):
    grid = spd.Grid(box(2), (9, 12))
    problem = rough_problem("DNRD", grid, velocity=(lambda y: y, -1))
    if solver in ("cg", "fourier-cg"):
        with pytest.raises(spd.ProblemError, match="symmetric"):
            spd.solve(problem, grid=grid, solver=solver)
    else:
        assert_close(spd.solve(problem, grid=grid, solver=solver).u, dense_solution(problem, grid=grid), 1e-6)


@pytest.mark.filterwarnings("ignore:The reaction is within")
@pytest.mark.parametrize("uniform", [True, False])
@pytest.mark.parametrize(
    "sides", [*ENDS, *map("".join, itertools.product(ENDS, ENDS)), "DNPPRD", "RRRRRR", "PPPPPP", "NDDNNN"]
)
def test_one_transform_solve_is_exact_for_constant_coefficients(both_paths, sides, uniform):
    ndim = len(sides) // 2
    grid = (spd.Grid if uniform else stretched)(box(ndim), (6, 7, 4)[:ndim])
    for reaction in (-0.7, 31.0):
        problem = rough_problem(sides, grid, diffusion=(2, 0.5, 3)[:ndim], reaction=reaction)
        solution = spd.solve(problem, grid=grid, solver="fourier")
        assert solution.iterations == 1
        assert_close(solution.u, dense_solution(problem, grid=grid), 1e-11)


@pytest.mark.parametrize("sides", ["FDNR", "PPDD", "DDPP"])
def test_one_transform_solve_takes_advection_along_one_axis(both_paths, sides):
    grid = spd.Grid(box(2), (8, 5))
    problem = rough_problem(sides, grid, velocity=(3, 0))
    solution = spd.solve(problem, grid=grid, solver="fourier")
    assert solution.iterations == 1
    assert_close(solution.u, dense_solution(problem, grid=grid), 1e-12)


def test_scaling_takes_the_contrast_out_of_a_smooth_coefficient():
    problem = spd.Elliptic(domain=box(2), boundary=spd.Dirichlet(0), source=1, diffusion=lambda x, y: 10 ** (x * y / 2))
    scaled, plain = (spd.solve(problem, n=64, solver=solvers.FourierCG(scaling=s)).iterations for s in (None, False))
    assert scaled <= 7 and plain >= 20


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.parametrize("sides", ["NN", slow("PP"), "NNPP", slow("FFNN"), slow("PPPP"), slow("NNPPNN")])
@pytest.mark.parametrize("constant", [True, False])
def test_null_space(both_paths, solver, sides, constant):
    grid = spd.Grid(box(len(sides) // 2), (6, 8, 4)[: len(sides) // 2])
    fields = {"domain": grid.domain, "boundary": conditions(sides), "diffusion": 2 if constant else rough(grid.shape)}
    system = spd.discretize(spd.Elliptic(**fields), grid=grid)
    expected = rough(system.size)
    source = system.to_field(system.matrix @ expected / system.mass)
    problem = spd.Elliptic(**fields, source=source, mean=expected @ system.mass / system.mass.sum())
    assert_close(spd.solve(problem, grid=grid, solver=solver, rtol=1e-11).u, system.to_field(expected), 1e-8)


@pytest.mark.parametrize("solver", ["auto", "direct", "gmres", "amg", "sor"])
@pytest.mark.parametrize(("sides", "conservative"), [("NNNN", False), ("FFFF", True)])
def test_null_space_with_advection(solver, sides, conservative):
    fields = {"domain": box(2), "boundary": conditions(sides), "velocity": (lambda y: 2 * y, -1)}
    system = spd.discretize(spd.Elliptic(**fields, conservative=conservative), n=(9, 8))
    expected = rough(system.size)
    problem = spd.Elliptic(
        **fields,
        conservative=conservative,
        source=system.to_field(system.matrix @ expected / system.mass),
        mean=expected @ system.mass / system.mass.sum(),
    )
    assert_close(spd.solve(problem, n=(9, 8), solver=solver, rtol=1e-11).u, system.to_field(expected), 1e-7)


def laplacian(n=12):
    return -spd.operators.laplacian(spd.Grid(box(2), n))


@pytest.mark.parametrize("solver", [name for name in ALL if name not in NEED_A_GRID])
@pytest.mark.parametrize("form", [sp.coo_matrix, sp.csc_array, lambda A: -A, lambda A: 1e-20 * A])
def test_linsolve_reports_the_true_residual(solver, form):
    A, b = form(laplacian()), rough(121) + 1j * rough(121, 1)
    before = A.copy(), b.copy()
    result = spd.linsolve(A, b, solver, rtol=1e-6)
    true = np.linalg.norm(b - A @ result.x) / np.linalg.norm(b)
    assert result.converged and true <= 1e-6 and result.residuals[-1] == pytest.approx(true, rel=1e-3, abs=1e-14)
    assert len(result.residuals) == result.iterations + 1 and result.setup_time > 0 and result.solve_time > 0
    assert (before[0] != A).nnz == 0 and np.array_equal(b, before[1])


@pytest.mark.parametrize("kind", [solvers.CG, solvers.BiCGStab, solvers.GMRES])
@pytest.mark.parametrize("preconditioner", ["amg", "fourier", "seidel", solvers.SOR(omega=1.5), "direct"])
def test_preconditioners_help(kind, preconditioner):
    grid = spd.Grid(box(2), 24)
    problem = rough_problem("DDDN", grid, diffusion=rough(grid.shape))
    plain, helped = (spd.solve(problem, grid=grid, solver=kind(preconditioner=p)) for p in (None, preconditioner))
    assert helped.iterations < plain.iterations / 2
    assert_close(helped.u, plain.u, 1e-5)


class Mine:
    def setup(self, A):
        return splu(A.tocsr().tocsc()).solve


def test_a_solver_of_ones_own_works_everywhere():
    A, b = laplacian(), rough(121)
    for solver in (Mine(), solvers.CG(preconditioner=Mine()), solvers.GMRES(preconditioner=np.linalg.inv(A.toarray()))):
        assert spd.linsolve(A, b, solver).iterations == 1
    heat = spd.Parabolic(domain=box(2), boundary=spd.Neumann(1), initial=lambda x: x, t_end=1)
    for scheme in ("tr-bdf2", "adi"):
        mine, usual = (spd.solve(heat, n=6, steps=40, scheme=scheme, solver=s, rtol=1e-13) for s in (Mine(), "auto"))
        assert mine.solver == "Mine"
        assert_close(mine.u, usual.u, 1e-12)


def test_a_wrong_solver_of_ones_own_is_caught():
    class Wrong:
        def setup(self, A):
            return lambda r: 0 * r

    with pytest.raises(spd.ConvergenceError, match="Wrong stalled"):
        spd.linsolve(laplacian(), rough(121), Wrong())


@pytest.mark.parametrize("kind", [solvers.CG, solvers.BiCGStab, solvers.GMRES, solvers.AMG, solvers.SOR])
def test_no_convergence_carries_the_iterate_and_the_history(kind):
    with pytest.raises(spd.ConvergenceError, match="maxiter") as caught:
        spd.linsolve(laplacian(20), rough(361), kind(maxiter=2))
    assert caught.value.x.shape == (361,) and len(caught.value.residuals) == 3


def test_divergence_and_refusals():
    indefinite = laplacian() - 100 * sp.eye_array(121)
    with pytest.raises(spd.ConvergenceError, match="diverged"):
        spd.linsolve(indefinite, rough(121), "seidel")
    for A, b, solver, message in [
        (indefinite, rough(121), "cg", "definite"),
        (laplacian(), rough(121), "fourier", "grid"),
        (sp.csr_array([[0, 1], [1, 0]]), [1, 2], "jacobi", "diagonal"),
        (laplacian(), rough(5), "auto", "121 numbers"),
        (laplacian() * np.nan, rough(121), "auto", "NaN"),
        (laplacian()[:5], rough(5), "auto", "square"),
    ]:
        with pytest.raises(spd.ProblemError, match=message):
            spd.linsolve(A, b, solver)


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.parametrize("ndim", [1, 2])
def test_resonance_raises_whichever_solver_meets_it(solver, ndim):
    grid = spd.Grid(box(ndim), 10)
    lowest = sum((2 / h * np.sin(np.pi / 20)) ** 2 for h in grid.h)
    problem = spd.Elliptic(domain=grid.domain, boundary=spd.Dirichlet(0), reaction=lowest, source=rough(grid.shape))
    refusal = pytest.raises(spd.ProblemError, match="singular to working precision")
    if solver in ("jacobi", "seidel", "sor"):  # Their iterates grow too slowly to show the null vector.
        refusal = pytest.raises(spd.ConvergenceError, match="stalled|diverged")
    with refusal:
        spd.solve(problem, grid=grid, solver=solver)


@pytest.mark.parametrize("solver", ["auto", "direct", "fourier", "amg"])
def test_the_rounding_floor_counts_as_converged(solver):
    problem = spd.Elliptic(domain=box(1), boundary=spd.Dirichlet(0), source=2, exact=lambda x: x * (1 - x))
    solution = spd.solve(problem, n=200_000, solver=solver)
    assert solution.at_rounding_floor and solution.error() < 1e-6


@pytest.mark.parametrize("n", [8, slow(26)])
def test_splittings_and_their_spectral_radii(n):
    A, mu = laplacian(n), np.cos(np.pi / n)
    for method, omega, radius in (("jacobi", None, mu), ("seidel", None, mu**2), ("sor", 1.9, 0.9)):
        parts = solvers.splitting(A, method, omega)
        assert abs(parts.M - parts.N - A).max() < 1e-10 and sp.triu(parts.M, 1).nnz == 0
        assert parts.spectral_radius() == pytest.approx(radius, rel=1e-6)
    assert solvers.splitting(A, "sor").omega == pytest.approx(2 / (1 + np.sin(np.pi / n)), rel=1e-6)


def test_the_fast_path_builds_no_csr(monkeypatch):
    monkeypatch.setattr(Stencil, "rows_to_csr", lambda *_: pytest.fail("built a CSR matrix"))
    fields = {"domain": box(2), "boundary": spd.Dirichlet(1), "source": lambda x, y: x * y}
    assert spd.solve(spd.Elliptic(**fields), n=200).solver == "fourier"
    assert spd.solve(spd.Elliptic(**fields, diffusion=lambda x: 1 + 9 * x), n=330).solver == "fourier-cg"
    heat = spd.Parabolic(**fields, initial=1, t_end=1e-4)
    assert spd.solve(heat, n=200, steps=2, scheme="adi").solver == "line-sweeps"


@pytest.mark.parametrize("solver", ["direct", "banded"])
def test_a_singular_matrix_is_refused_even_with_compatible_data(solver):
    grid = spd.Grid(box(2), 7)
    A = spd.operators.div_k_grad(grid, rough(grid.shape), "neumann")
    with pytest.raises(spd.ProblemError, match="singular"):
        spd.linsolve(A, A @ rough(64), solver)
