"""Large grids go slab by slab, and must give what the whole box gives."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import sparsepde as spd
from sparsepde._support import blas, parallel, threaded

BOX = {"x": (0, 1), "y": (0, 0.7), "z": (-1, 0.2)}
SIDES = [
    spd.Dirichlet(0),
    {"x": spd.Robin(1, 2, 0), "y": spd.Periodic(), "z_min": spd.Neumann(0), "z_max": spd.Dirichlet(0)},
]


@pytest.fixture(autouse=True)
def in_many_slabs(monkeypatch):
    monkeypatch.setattr(parallel, "LARGE", 0)
    monkeypatch.setattr(parallel, "threads_for", lambda work: 3)
    monkeypatch.setattr(threaded, "_NODES_IN_CACHE", 150)
    monkeypatch.setattr(threaded, "_SHARED_FROM", 0)
    monkeypatch.setattr(threaded, "_TESTED_IN_SLABS", 0)


def system_with(**fields):
    return spd.discretize(spd.Elliptic(domain=BOX, **fields), n=(17, 7, 9))


@pytest.mark.parametrize("boundary", [*SIDES, spd.Periodic()])
def test_a_first_residual_and_the_magnitudes_are_those_of_the_matrix(boundary):
    system = system_with(
        boundary=boundary, diffusion="2 + sin(3x + y z)", velocity=("y", 1, 0), fixed=[("x + y < 0.3", 0)]
    )
    x, b = np.random.default_rng(0).normal(size=(2, system.size))
    A = system.stencil()
    np.testing.assert_allclose(A._residual(x, b), b - system.matrix @ x, rtol=0, atol=1e-11)
    assert "packed" not in vars(A)
    np.testing.assert_allclose(A.magnitudes(x), abs(system.matrix) @ abs(x), rtol=1e-14)


@pytest.mark.parametrize("boundary", SIDES)
def test_the_transforms_invert_constant_coefficients(boundary):
    system = system_with(boundary=boundary, diffusion=(1, 3, 0.2))
    x = np.random.default_rng(0).normal(size=system.size)
    np.testing.assert_allclose(spd.solvers.Fourier().setup(system.stencil())(system.matrix @ x), x, rtol=0, atol=1e-12)


@pytest.mark.parametrize("k", [1, 1e-45, 1e45])
@pytest.mark.parametrize("boundary", SIDES)
def test_single_precision_limits_neither_the_tolerance_nor_the_units(boundary, k):
    system = system_with(boundary=boundary, diffusion=f"{k} (2 + sin(3x + y z))")
    b = np.random.default_rng(0).normal(size=system.size)
    prepared = spd.solvers.FourierCG().prepare(system.stencil())
    result = prepared.solve(b, rtol=1e-13)
    assert result.iterations < 16
    assert np.linalg.norm(b - system.matrix @ result.x) <= 1e-13 * np.linalg.norm(b)
    M = prepared.aspreconditioner()
    np.testing.assert_allclose(M @ (3 * b), 3 * (M @ b), rtol=1e-10)


def test_assembly_gives_the_matrix_of_the_definition():
    system = system_with(boundary=SIDES[1], diffusion=("2 + sin(3x + y z)", "1 + z^2", 3), reaction="-x")
    assert abs(system.matrix - system.defining_matrix(0)).max() < 1e-11


def test_a_fault_in_the_last_slab_is_found():
    with pytest.raises(spd.ProblemError, match="source is NaN or infinite at x = 0.94"):
        system_with(boundary=spd.Dirichlet(0), source=lambda x, y: np.where(x > 0.9, np.nan, y)).rhs()


def test_the_last_to_leave_gives_blas_its_threads_back():
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    first = blas.on_one_thread()
    second = blas.on_one_thread()
    with threadpool_limits(2, "blas"):
        before = threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == before
