"""The first large problem of a process does without the kernels, and later ones get them."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import slow
from scipy.sparse.linalg import splu

import sparsepde as spd
from sparsepde._support import kernel_cache, parallel, vectors, warmup
from sparsepde.operators import lines
from sparsepde.operators.stencil import Stencil
from sparsepde.solvers import direct
from sparsepde.solvers.choice import choices
from sparsepde.solvers.dissection import plane_order
from sparsepde.solvers.linear_work import LinearWork
from sparsepde.solvers.superlu import on_the_diagonal

SQUARE = {"domain": {"x": (0, 1), "y": (0, 1)}, "boundary": spd.Dirichlet(0), "source": 1}
ROUGH = "1e4 if sin(20x) sin(20y) > 0 else 1"
N = 160  # Just over `parallel.SMALL`.


@pytest.fixture
def new_process(monkeypatch):
    monkeypatch.setattr(warmup, "kernels_are_loaded", lambda: False)
    monkeypatch.setattr(warmup, "_tally", warmup._Tally())
    monkeypatch.setattr(kernel_cache, "is_filled", lambda: False)


def operator(n, **fields):
    return spd.discretize(spd.Elliptic(**SQUARE | {"diffusion": ROUGH} | fields), n=n).stencil()


def picked(A, solves=1):
    return next(choices(A, solves)).solver.name


def test_the_first_problem_is_factorised_and_the_next_is_not(new_process):
    solution = spd.solve(spd.Elliptic(**SQUARE, diffusion=ROUGH), n=N)
    assert solution.solver == "direct"
    assert "before the compiled kernels would be ready" in solution.reason

    A = operator(N)
    LinearWork("direct", 1e-8).prepare(A)
    assert picked(A) == "multigrid"


def test_linsolve_counts_as_a_problem(new_process):
    A = operator(N)
    assert spd.linsolve(A, np.ones(A.size)).solver == "direct"
    spd.linsolve(A, np.ones(A.size), "direct")
    assert picked(A) == "multigrid"


def test_smaller_problems_before_it_do_not_count(new_process):
    for n in (16, 16, 100, N):
        assert spd.solve(spd.Elliptic(**SQUARE, diffusion=ROUGH), n=n).solver == "direct"


def test_long_work_goes_to_the_kernels_at_once(new_process):
    assert warmup.affords(N**2, 1)
    picked(operator(N), solves=5000)
    assert not warmup.affords(N**2, 1)


def test_a_far_larger_problem_gets_the_kernels(new_process):
    assert warmup.affords(512**2, 1)
    assert not warmup.affords(1024**2, 1)


def test_many_set_ups_in_one_run_come_to_the_kernels(new_process):
    A = operator(N)
    names = [picked(A) for _ in range(60)]
    assert names[0] == "direct"
    assert names[-1] == "multigrid"


@pytest.mark.slow
def test_a_factorisation_gives_way_if_the_solves_go_on(new_process, monkeypatch):
    monkeypatch.setattr(warmup, "_ALLOWANCE", 100)
    A = operator(N)
    prepared = spd.solvers.Auto().prepare(A)
    results = [prepared.solve(np.ones(A.size)) for _ in range(20)]
    assert results[0].solver == "direct"
    assert results[-1].solver == "multigrid"
    assert "kernels" not in results[-1].reason


@pytest.mark.slow
def test_a_named_solver_is_honoured(new_process):
    assert spd.solve(spd.Elliptic(**SQUARE, diffusion=ROUGH), n=N, solver="multigrid").solver == "multigrid"


@pytest.mark.slow
def test_loops_change_to_kernels_when_the_allowance_is_spent(new_process, monkeypatch):
    monkeypatch.setattr(parallel, "LARGE", 0)
    A = Stencil([6, 7], {(0, -1): -np.ones((1, 1)), (0, 0): np.full((1, 1), 3.0)}, [False, False])
    x = np.random.default_rng(0).random(A.size)
    b = A.tocsr() @ x
    sweep = lines.LineSolver(A, 1, compiled=True)
    for compiled in (False, True):
        np.testing.assert_allclose(A @ x, b, rtol=0, atol=1e-14)
        np.testing.assert_allclose(sweep(A.to_box(b.copy())).ravel(), x, rtol=0, atol=1e-14)
        assert ("packed" in vars(A)) == compiled
        assert isinstance(sweep._sweep, lines.Thomas) == compiled
        assert vectors._compiled(x) == compiled
        warmup.end()


@pytest.mark.parametrize(
    "problem, options",
    [
        slow(f"Elliptic(**square, diffusion={ROUGH!r})", ""),
        slow("Elliptic(**square, diffusion='1 + 9 x y')", ""),
        slow("Elliptic(**square)", ""),
        slow(f"Parabolic(**square, diffusion={ROUGH!r}, initial=0, t_end=1)", "steps=5"),
    ],
)
def test_a_new_process_does_not_load_numba(problem, options, tmp_path):
    script = f"""
import sys
import sparsepde as spd
square = dict(domain=dict(x=(0, 1), y=(0, 1)), boundary=spd.Dirichlet(0), source=1)
spd.solve(spd.{problem}, n=512, {options})
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})


def test_kernels_in_the_cache_are_worth_loading_sooner(new_process, monkeypatch):
    A = operator(512, diffusion=("exp(5 sin(90x) sin(90y))", 1))
    assert picked(A) == "direct"
    monkeypatch.setattr(warmup, "_tally", warmup._Tally())
    monkeypatch.setattr(kernel_cache, "is_filled", lambda: True)
    assert picked(operator(N)) == "direct"
    assert picked(A) == "multigrid"


@pytest.mark.slow
def test_the_cache_is_found_where_numba_puts_it(monkeypatch, tmp_path):
    spd.solve(spd.Elliptic(**SQUARE), n=64, solver="multigrid")
    assert kernel_cache.is_filled.__wrapped__()

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert not kernel_cache.is_filled.__wrapped__()
    subprocess.run([sys.executable, "-c", "import sparsepde.kernels.multigrid"], check=True)
    assert list(tmp_path.iterdir()) == kernel_cache.folders()


PLANES = {
    "plain": {},
    "periodic": {"boundary": spd.Periodic(), "reaction": -1},
    "a tensor": {"diffusion": ((1, 0.3), (0.3, 1)), "boundary": {"x": spd.Periodic(), "y": spd.Dirichlet(0)}},
    "a hole": {"fixed": [("x < 0.3 and y > 0.6", 0)]},
    "a flow": {"velocity": (5, -3)},
    "complex": {"reaction": 40j},
    "indefinite": {"diffusion": 1, "reaction": 2900},
}


@pytest.mark.parametrize("kind", PLANES)
@pytest.mark.parametrize("n", [(20, 20), (23, 14), (13, 31)])
def test_a_dissected_plane_is_solved(kind, n, monkeypatch):
    monkeypatch.setattr(direct, "_DISSECTED_FROM", 0)
    A = operator(n, **PLANES[kind])
    b = np.random.default_rng(0).random(A.size).astype(A.dtype)
    expected = np.linalg.solve(A.tocsr().toarray(), b)
    x = spd.solvers.Direct().setup(A)(b)
    np.testing.assert_allclose(x, expected, rtol=0, atol=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize("kind", ["plain", "periodic"])
def test_dissection_fills_in_less_than_minimum_degree(kind):
    A = operator(N, **PLANES[kind])
    matrix = A.tocsr()
    order = plane_order(A)
    dissected = splu(matrix[order][:, order].tocsc(), **on_the_diagonal("NATURAL", 0))
    assert dissected.nnz < splu(matrix.tocsc(), **on_the_diagonal("MMD_AT_PLUS_A", 0)).nnz
