"""What pyamg and SuperLU print, or how they fail, does not reach the user."""

import json
import os
import subprocess
import sys

import numpy as np
import pyamg
import pytest
import scipy.sparse as sp
from helpers import SOLVERS, assert_close

import sparsepde as spd
from sparsepde._support.quiet import _flush_c_streams, without_library_noise
from sparsepde.cli import main


def noisy_for_pyamg():
    """Its couplings of both signs cancel in the sums by which pyamg's interpolation divides."""
    rng = np.random.default_rng(0)
    couplings = rng.choice([-1, 0, 1], (120, 120), p=[0.03, 0.95, 0.02])
    np.fill_diagonal(couplings, 1)
    return sp.csr_matrix(couplings + couplings.T, dtype=float)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_only_json_is_printed(tmp_path, capfd):
    A = noisy_for_pyamg()
    pyamg.ruge_stuben_solver(A, max_coarse=100, max_levels=2)
    _flush_c_streams()
    assert "denominator was zero" in capfd.readouterr().out

    spd.save_matrix(tmp_path / "A.mtx", A)
    assert main(["compare", str(tmp_path / "A.mtx"), "--solvers", "amg", "direct", "--json"]) == 0
    _flush_c_streams()
    printed = capfd.readouterr()
    assert [row["solver"] for row in json.loads(printed.out)["rows"]] == ["amg", "direct"]
    assert printed.err == ""


def test_other_output_is_passed_on(capfd):
    with pytest.raises(KeyError), without_library_noise():
        os.write(1, b"before\nInner denominator was zero.\n")
        with without_library_noise():
            os.write(2, b"from another thread")
        os.write(1, b"after")
        raise KeyError
    os.write(1, b", and later")
    assert tuple(capfd.readouterr()) == ("before\nafter, and later", "from another thread")


@pytest.mark.parametrize("solver", ["auto", "direct", "banded"])
def test_a_singular_graph_is_called_singular(solver, capfd):
    rng = np.random.default_rng(0)
    for size in range(20, 60, 4):
        # Several leaves hang on one node, so their rows are equal.
        edges = np.triu(rng.random((size, size)) < 0.15, 1)
        edges[:, -5:] = False
        edges[0, -5:] = True
        with pytest.raises(spd.ProblemError, match="^The matrix is singular to working precision") as caught:
            spd.linsolve(sp.csr_array(edges + edges.T), np.ones(size), solver)
        assert caught.value.__cause__ is None
    assert tuple(capfd.readouterr()) == ("", "")


UNDER_A_CAP = """
import resource, sys
import scipy.sparse.linalg, sparsepde as spd, sparsepde.cli.output
from sparsepde.cli import main

spd.solve(spd.load("p.toml"), n=12, solver="direct")  # BLAS takes its buffers before the cap.
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 40_000_000, resource.RLIM_INFINITY))
sys.exit(main(["solve", "p.toml", "-n", "40", "--solver", "direct", "--json"]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")
@pytest.mark.slow
def test_lu_under_a_memory_cap(tmp_path):
    cube = "[domain]\nx = [0, 1]\ny = [0, 1]\nz = [0, 1]\n"
    (tmp_path / "p.toml").write_text(f'equation = "laplace(u) = 1"\nboundary = "u = 0"\n{cube}')
    job = subprocess.run([sys.executable, "-c", UNDER_A_CAP], cwd=tmp_path, capture_output=True, text=True, timeout=100)
    failure = json.loads(job.stdout)["failure"]
    assert job.returncode == 1 and failure.startswith("direct ran out of memory")
    assert job.stderr == f"error: {failure}\n"


@pytest.mark.parametrize(
    "error", [RuntimeError("SUPERLU_MALLOC fails for buf"), MemoryError(), SystemError("gstrf had invalid arguments")]
)
def test_auto_turns_to_another_solver_when_lu_does_not_fit(error, monkeypatch):
    problem = spd.Elliptic(domain={"x": (0, 1), "y": (0, 1)}, boundary=spd.Dirichlet(0), diffusion="1 + x y", source=1)
    expected = spd.solve(problem, n=6)

    def fail(*_, **__):
        raise error

    monkeypatch.setattr("sparsepde.solvers.superlu.splu", fail)
    solution = spd.solve(problem, n=6)
    assert expected.solver == "direct" and "fell back from direct (direct ran out of memory" in solution.reason
    assert_close(solution.u, expected.u, 1e-7)


@pytest.mark.skipif("petsc" not in SOLVERS, reason="PETSc is not installed")
def test_an_empty_matrix_does_not_reach_petsc():
    with pytest.raises(spd.ProblemError, match="singular to working precision"):
        spd.linsolve(sp.csr_array((3, 3)), np.ones(3), "petsc")
