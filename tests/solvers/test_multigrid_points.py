"""The multigrid that relaxes node by node, against its explicit matrices."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import slow
from scipy.sparse.linalg import spsolve, spsolve_triangular

import sparsepde as spd
from sparsepde._support import parallel
from sparsepde.native.flat import programs
from sparsepde.operators.given import as_operator
from sparsepde.operators.stencil import Stencil
from sparsepde.solvers import Multigrid
from sparsepde.solvers.multigrid.coarsening import coarse_box
from sparsepde.solvers.multigrid.cycle import VCycle
from sparsepde.solvers.multigrid.points import fields
from sparsepde.solvers.multigrid.points.coarsest import BandedCholesky
from sparsepde.solvers.multigrid.points.cycle import PointCycle
from sparsepde.solvers.multigrid.points.layout import copy
from sparsepde.solvers.multigrid.points.sweeps import Sweeps

SIDES = {"x_min": spd.Dirichlet(1), "x_max": spd.Robin(2, 1, 0), "y": spd.Neumann(0), "z": spd.Dirichlet(0)}
SINGLE = 2e-6  # What a few dozen operations in single precision may lose.


@pytest.fixture(autouse=True)
def as_on_a_large_grid(monkeypatch):
    """With several slabs and several pieces in each."""
    monkeypatch.setattr(parallel, "LARGE", 0)
    monkeypatch.setattr(parallel, "threads_for", lambda work: 3)
    monkeypatch.setattr(programs, "_PIECE", 32)


def rough(x, y, z=0.3):
    return np.exp(np.sin(5 * x + 2 * y) + z * np.cos(3 * y)) * np.where(x + 0.6 * y + 0.2 * z > 0.7, 300, 1)


def system_on(n, **given):
    domain = {axis: (0, count / n[0]) for axis, count in zip("xyz", n, strict=False)}
    sides = {side: condition for side, condition in SIDES.items() if side[0] in domain}
    stated = {"boundary": sides, "diffusion": rough, "source": "1 + x y"} | given
    return spd.discretize(spd.Elliptic(domain=domain, **stated), n=n)


def cycle_in(prepared):
    return prepared.method.iteration.cycle


def whole(upper):
    return upper.like(upper.transpose().diagonals | upper.diagonals).tocsr()


def interpolation(level):
    box = level.layout.box
    nodes = np.indices(box).reshape(len(box), -1)
    P = sp.lil_array((level.size, level.coarse_operator.size))
    for way in itertools.product((-1, 0, 1), repeat=len(box)):
        shares = np.ones(box)
        if any(way):
            copy(level.layout.getting(fields.shares(way), shares))
        targets = nodes + np.array(way)[:, None]
        is_coarse = ((targets % 2 == 1) & (targets > 0) & (targets < np.array(box)[:, None])).all(axis=0)
        columns = np.ravel_multi_index(targets[:, is_coarse] // 2, level.coarse_operator.box)
        P[np.flatnonzero(is_coarse), columns] = shares.ravel()[is_coarse]
    return P.tocsr()


def explicit_cycle(A, levels, b):
    if not levels:
        return spsolve(A.tocsc(), b)
    level, *coarser = levels
    ranks = {colour: rank for rank, colour in enumerate(Sweeps(level.pattern).order)}
    order = np.argsort([ranks[tuple((1 + i) % 2 for i in node)] for node in np.ndindex(level.layout.box)])
    P = interpolation(level)[order]
    A = A[order][:, order]
    x = np.zeros(len(b))
    for _ in range(2):
        x += spsolve_triangular(sp.tril(A, format="csr"), b[order] - A @ x)
    x += P @ explicit_cycle(P.T @ A @ P, coarser, P.T @ (b[order] - A @ x))
    for _ in range(2):
        x += spsolve_triangular(sp.triu(A, format="csr"), b[order] - A @ x, lower=False)
    return x[np.argsort(order)]


GRIDS = [
    ((61, 38), {}),
    ((38, 27), {"diffusion": (("2 + x", "0.6 y"), ("0.6 y", 3)), "boundary": spd.Dirichlet(0), "reaction": "-40 x"}),
    ((40, 33), {"fixed": [("(x - 0.4)^2 + (y - 0.3)^2 < 0.03", 2)]}),
    slow((37, 12, 9), {}),
]


@pytest.mark.parametrize(("n", "given"), GRIDS)
def test_levels_are_galerkin_and_a_cycle_is_seidel_around_them(n, given):
    A = system_on(n, **given).stencil()
    cycle = PointCycle(A, coarsest=100)
    assert len(cycle.levels) > 1
    matrix = A.filled().tocsr()
    coarse = cycle.scale * matrix
    for level in cycle.levels:
        P = interpolation(level)
        coarse = P.T @ coarse @ P
        assert abs(whole(level.coarse_operator) - coarse).max() < 1e-13 * abs(coarse).max()

    b = 1e30 * np.random.default_rng(0).normal(size=A.size)
    expected = A.from_box(explicit_cycle(matrix, cycle.levels, A.to_box(b).ravel()).reshape(A.box))
    np.testing.assert_allclose(cycle(b), expected, rtol=0, atol=SINGLE * np.abs(expected).max())


@pytest.mark.parametrize("n", [(22, 15), slow((12, 9, 14))])
def test_the_interpolation_is_that_of_the_line_cycle_and_keeps_constants(n):
    """The coarse nodes of that one are the even ones, so it gets the box backwards, with an even number of nodes."""
    n = tuple(count | 1 for count in n)
    A = system_on(n, boundary=spd.Neumann(0)).stencil()
    P = interpolation(PointCycle(A.plus_diagonal(1e-3), coarsest=10**6).levels[0])
    backwards = A.like({tuple(-step for step in offset): np.flip(values) for offset, values in A.diagonals.items()})
    by_lines = VCycle(backwards.plus_diagonal(1e-3), coarsest=A.size - 1).levels[0].transfer
    assert by_lines.coarse_box == coarse_box(A.box, (True,) * len(n))
    np.testing.assert_allclose(P.toarray(), np.flip(by_lines.tocsr().toarray()), atol=SINGLE)
    np.testing.assert_allclose(P.sum(axis=1), 1, atol=1e-4)


@pytest.mark.parametrize("box", [(5, 9), (7, 2), (3, 6, 4), (2, 2, 5)])
def test_the_band_is_the_matrix(box):
    random = np.random.default_rng(0)
    upper = {offset: -random.random(box) for offset in fields.Pattern.full(len(box)).stored}
    upper[(0,) * len(box)] = 27 + random.random(box)
    for offset, d in itertools.product(upper, range(len(box))):
        if offset[d]:
            np.moveaxis(upper[offset], d, 0)[-(offset[d] > 0)] = 0
    A = Stencil(box, upper, [False] * len(box))
    b = random.random(box)
    np.testing.assert_allclose(whole(A) @ BandedCholesky(A, floats=False)(b).ravel(), b.ravel(), rtol=1e-12)


@pytest.mark.parametrize(("n", "given"), [*GRIDS, ((50, 41), {"boundary": spd.Neumann(0), "source": "cos(pi x)"})])
@pytest.mark.parametrize("unit", [1, 1e-40, 1e40 * (1 + 2j)])
def test_a_solve_reaches_double_precision_in_any_unit(n, given, unit):
    system = system_on(n, **given)
    A = system.stencil()
    if "source" in given:
        A = as_operator(system.matrix, A.box)
    b = system.matrix @ (unit * np.random.default_rng(0).random(system.size))
    prepared = Multigrid(coarsest=100).prepare(A)
    result = prepared.solve(b, rtol=1e-13)
    assert isinstance(cycle_in(prepared), PointCycle)
    assert result.iterations < 22
    assert np.linalg.norm(b - system.matrix @ result.x) <= 1e-13 * np.linalg.norm(b)


@pytest.mark.parametrize("k", [1e-60, 1e60])
def test_the_size_of_the_matrix_does_not_matter(k):
    def solved(k):
        system = system_on((48, 40), diffusion=lambda x, y: k * rough(x, y), boundary=spd.Dirichlet(0))
        return Multigrid(coarsest=100).prepare(system.stencil()).solve(system.rhs())

    assert solved(k).iterations == solved(1).iterations
    np.testing.assert_allclose(k * solved(k).x, solved(1).x, rtol=1e-7)


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    system = system_on((61, 38))
    shared = spd.linsolve(system.stencil(), system.rhs(), "multigrid").x
    monkeypatch.setattr(parallel, "threads_for", lambda work: 1)
    np.testing.assert_array_equal(spd.linsolve(system.stencil(), system.rhs(), "multigrid").x, shared)


def test_a_failed_solve_hands_back_its_last_iterate():
    system = system_on((61, 38))
    b = system.rhs()
    with pytest.raises(spd.ConvergenceError, match="reached maxiter") as failure:
        spd.linsolve(system.stencil(), b, Multigrid(maxiter=5, coarsest=100))
    assert failure.value.residuals[-1] < 1e-3
    assert np.linalg.norm(b - system.matrix @ failure.value.x) < 1e-3 * np.linalg.norm(b)


def test_looking_for_a_better_cycle_does_not_disturb_the_iteration():
    system = system_on((61, 38))
    b = system.rhs()
    prepared = Multigrid(coarsest=100).prepare(system.stencil())
    expected = prepared.solve(b).residuals[1:6]
    norms = prepared.method.iteration(system.stencil(), None, b, np.zeros_like(b), b.copy(), 0)
    for wanted, norm in zip(expected, norms, strict=False):
        assert norm / np.linalg.norm(b) == pytest.approx(wanted, rel=1e-12)
        cycle_in(prepared).next_change()
    assert next(norms) > 0


def test_other_methods_get_a_preconditioner_that_is_linear():
    A = system_on((40, 33)).stencil()
    M = Multigrid(coarsest=100).prepare(A).aspreconditioner()
    first, second = np.random.default_rng(0).random((2, A.size))
    np.testing.assert_allclose(M @ (first + second), M @ first + M @ second, rtol=1e-12)


@pytest.mark.parametrize(
    "given",
    [
        {"diffusion": (1, 30)},
        {"diffusion": "1e12 if (x - 0.5)^2 + (y - 0.4)^2 < 0.05 else 1"},
        {"boundary": {"x": spd.Periodic(), "y": spd.Dirichlet(0)}},
    ],
    ids=["a weak axis", "beyond single precision", "periodic"],
)
def test_lines_take_what_points_cannot(given):
    assert isinstance(cycle_in(Multigrid(coarsest=100).prepare(system_on((48, 40), **given).stencil())), VCycle)


def test_lines_take_over_from_points_in_a_strip_with_a_weak_axis():
    system = system_on((96, 128), diffusion=(1, "1e4 if abs(x - 0.5) < 0.05 else 1"), boundary=spd.Dirichlet(0))
    prepared = Multigrid(coarsest=100).prepare(system.stencil())
    assert isinstance(cycle_in(prepared), PointCycle)
    b = system.rhs()
    result = prepared.solve(b)
    assert isinstance(cycle_in(prepared), VCycle)
    assert result.iterations < 25
    assert np.linalg.norm(b - system.matrix @ result.x) <= 1e-8 * np.linalg.norm(b)


@pytest.mark.slow
@pytest.mark.parametrize("cubes", [(13.1, 12.4, 14.3), (7.3, 8.1, 6.6)])
def test_small_cubes_need_few_iterations(cubes):
    def board(x, y, z):
        return np.where(sum(np.floor(count * s) for count, s in zip(cubes, (x, y, z), strict=True)) % 2, 1e4, 1)

    system = system_on((40, 40, 40), diffusion=board, boundary=spd.Dirichlet(0))
    assert spd.linsolve(system.stencil(), system.rhs(), "multigrid").iterations < 25
