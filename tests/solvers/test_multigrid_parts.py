"""The kernels of multigrid against their matrices, and its counts where conductors touch or are small."""

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import assert_close, box, conditions, rough, slow

import sparsepde as spd
from sparsepde._support import parallel
from sparsepde.errors import NotApplicableError
from sparsepde.operators.base import SparseOperator
from sparsepde.operators.given import as_operator
from sparsepde.solvers import Multigrid
from sparsepde.solvers.multigrid import cycle, wavefront
from sparsepde.solvers.multigrid.algebraic import AlgebraicCycle
from sparsepde.solvers.multigrid.relaxation import Relaxation
from sparsepde.solvers.multigrid.transfer import Transfer, lines_shape


def stencil(sides, n, **fields):
    grid = spd.Grid(box(len(n)), n)
    fields = {"diffusion": 100 ** rough(grid.shape, 0, 0, 1), "reaction": -1} | fields
    problem = spd.Elliptic(domain=grid.domain, boundary=conditions(sides, 1.0), **fields)
    return as_operator(spd.discretize(problem, n=n).operator())


@pytest.mark.parametrize("slabs", [1, 2, 5])
@pytest.mark.parametrize("is_coarse", [False, True])
@pytest.mark.parametrize(
    ("sides", "n"),
    [("DNRD", (43, 6)), ("PPDD", (41, 6)), ("DNDDND", (21, 10, 4)), ("PPPPDD", (20, 4, 4)), ("PPDDDD", (22, 5, 4))],
)
def test_a_sweep_is_block_seidel_however_it_is_shared(monkeypatch, sides, n, is_coarse, slabs):
    A = stencil(sides, n)
    if is_coarse:
        A = Transfer(A, (True,) * A.ndim, rough=True).coarse_operator(A)
    monkeypatch.setattr(parallel, "threads_for", lambda work: slabs)
    monkeypatch.setattr(wavefront, "_BAND_NODES", 1)
    relaxation = Relaxation(A, symmetric=True, is_isotropic=True)
    matrix = A.tocsr().toarray()
    shape = lines_shape(A.box)
    colour = np.zeros(shape, int)
    for number, lines in enumerate(relaxation.colours):
        colour[lines] = number
    lower = matrix * (colour.reshape(-1, 1) >= colour.reshape(1, -1))
    b = np.random.default_rng(0).random(shape)
    x = np.full(shape, np.nan)
    residual = np.zeros(shape)

    relaxation.forwards(b, x, residual)
    expected = np.linalg.solve(lower, b.ravel())
    left_over = b.ravel() - matrix @ expected
    assert_close(x.ravel(), expected, 1e-12)
    assert_close(residual.ravel(), left_over, 1e-10)

    relaxation.backwards(b, x)
    assert_close(x.ravel(), expected + np.linalg.solve(lower.T, left_over), 1e-12)


@pytest.mark.parametrize("fields", [{}, {"diffusion": 1}, {"velocity": (3, -2, 1)}])
@pytest.mark.parametrize("coarsened", [(True, True, True), (True, False, True), (False, True, False)])
@pytest.mark.parametrize("n", [(7, 6, 9), (3, 8, 2), (4, 3, 4)])
def test_the_galerkin_product_is_that_of_the_matrices(n, coarsened, fields):
    A = stencil("DNDDND", n, **fields)
    for _ in range(2):
        axes = tuple(wanted and length > 1 for wanted, length in zip(coarsened, A.box, strict=True))
        transfer = Transfer(A + A.transpose(), axes, rough=True)
        P = transfer.tocsr()
        coarse = transfer.coarse_operator(A)
        assert_close(coarse.tocsr().toarray(), (P.T @ A.tocsr() @ P).toarray(), 1e-13)
        A = coarse


def test_the_galerkin_product_of_constant_weights_on_long_lines():
    A = stencil("DDDD", (5, 5000), diffusion=1)
    transfer = Transfer(A, (True, True), rough=False)
    P = transfer.tocsr()
    expected = P.T @ A.tocsr() @ P
    assert abs(transfer.coarse_operator(A).tocsr() - expected).max() < 1e-13 * expected.max()


def test_paths_conduct_in_parallel_and_their_links_in_series():
    from sparsepde.kernels.multigrid import conductances

    resistances = np.array([1, 2, -4, 8, 3, np.inf, 5, 6], np.float32)
    paths = np.array([[0, -1, -1], [1, 2, -1], [3, 4, 5]])
    result = np.empty((1, 1, 2), np.float32)
    conductances(resistances, paths, np.array([0, 0, 2]), result)
    assert result.ravel() == pytest.approx([1 + 1 / 6, 1 / 4 + 1 / 11])


def test_the_algebraic_cycle_is_seidel_around_a_coarse_solve():
    matrix = stencil("DNRD", (30, 25)).tocsr()
    algebraic = AlgebraicCycle(SparseOperator(matrix))
    (level,) = algebraic._levels
    A = matrix.toarray()
    P = level.P.toarray()
    b = np.random.default_rng(0).random(len(A))
    x = np.linalg.solve(np.tril(A), b)
    x += P @ np.linalg.solve(P.T @ A @ P, P.T @ (b - A @ x))
    x += np.linalg.solve(np.triu(A), b - A @ x)
    assert_close(algebraic(b), x, 1e-10)


def checkerboard_at_points(cubes, n):
    """With k taken at the midpoints of the faces, which joins cubes by single links along their edges."""
    nodes = np.arange(1, n) / n
    difference = sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(n, n - 1))
    matrix = 0
    for axis in range(3):
        coords = [nodes] * 3
        coords[axis] = (np.arange(n) + 0.5) / n
        parity = sum(np.floor(count * x) for count, x in zip(cubes, np.ix_(*coords), strict=True)) % 2
        blocks = [sp.eye_array(n - 1)] * 3
        blocks[axis] = difference
        gradient = sp.kron(sp.kron(blocks[0], blocks[1]), blocks[2], format="csr")
        matrix = matrix + gradient.T @ sp.diags_array(np.where(parity == 0, 1e4, 1).ravel()) @ gradient
    return matrix


@pytest.mark.parametrize(
    ("cubes", "n"), [((7.3, 7.3, 7.3), 40), slow((8.5, 7.5, 6.6), 64), slow((12.7, 11.3, 9.9), 96)]
)
def test_cubes_that_touch_along_their_edges(cubes, n):
    matrix = checkerboard_at_points(cubes, n)
    assert spd.linsolve(matrix, np.ones((n - 1) ** 3), "multigrid", grid_shape=(n - 1,) * 3).iterations < 25


def mixture(n, **fields):
    table = np.where(np.random.default_rng(0).random((n + 1, n + 1)) < 0.5, 1e4, 1)

    def k(x, y):
        return table[np.int64(n * x + 0.25), np.int64(n * y + 0.25)]

    square = {"domain": {"x": (0, 1), "y": (0, 1)}, "boundary": spd.Dirichlet(0), "source": 1}
    return spd.discretize(spd.Elliptic(diffusion=k, **square | fields), n=n)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"boundary": spd.Neumann(0), "source": "cos(pi x)"},
        {"boundary": spd.Periodic(), "source": "sin(2 pi x)"},
    ],
)
def test_a_random_mixture_gets_algebraic_levels_and_keeps_them(fields):
    system = mixture(160, **fields)
    prepared = Multigrid().prepare(system.operator())
    b = system.rhs()
    first = prepared.solve(b)
    assert first.iterations < 60
    assert np.linalg.norm(b - system.matrix @ first.x) <= 1e-8 * np.linalg.norm(b)
    assert prepared.solve(b).iterations < 20


def test_small_conductors_are_handed_over_from_a_coarse_level():
    def balls(x, y, z):
        return np.where(sum((11.1 * s % 1 - 0.5) ** 2 for s in (x, y, z)) < 0.09, 1e4, 1)

    problem = spd.Elliptic(domain=dict.fromkeys("xyz", (0, 1)), boundary=spd.Dirichlet(0), source=1, diffusion=balls)
    assert spd.solve(problem, n=48, solver="multigrid").iterations < 25


@pytest.mark.parametrize("error", [NotApplicableError, MemoryError])
def test_the_plain_cycle_goes_on_if_algebraic_levels_cannot_be_built(monkeypatch, error):
    def refuse(A):
        raise error

    monkeypatch.setattr(cycle, "AlgebraicCycle", refuse)
    system = mixture(128)
    assert spd.linsolve(system.operator(), system.rhs(), "multigrid").iterations > 60


def test_a_sound_cycle_is_kept_at_any_tolerance(monkeypatch):
    monkeypatch.delattr(cycle.VCycle, "_handed_over")
    assert spd.solve(spd.gallery.checkerboard(), n=200, solver="multigrid", rtol=1e-14).iterations < 40
