import os

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
# Idle BLAS threads spin, and take the cores of the other workers. OMP_NUM_THREADS would stop our own threads too.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The workers' glibc keeps freed arrays for reuse. Fetching their pages anew takes a tenth of some tests' time.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
# Open MPI stays on this machine.
os.environ.update(OMPI_MCA_btl="self,vader", OMPI_MCA_oob_tcp_if_include="lo", OMPI_MCA_plm="isolated")
os.environ.update(OMPI_MCA_ess_singleton_isolated="1")

from sparsepde._support import parallel  # noqa: E402

collect_ignore = ["distributed/on_ranks.py"]  # A script for mpiexec.

# HYPOTHESIS_EXAMPLES=20000 runs the property tests with a far larger budget.
examples = int(os.environ.get("HYPOTHESIS_EXAMPLES", 200))
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=examples, phases=["generate"]
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    """What `auto` picks for a small grid must not depend on the tests that ran before."""
    monkeypatch.setattr("sparsepde.solvers.choice.multigrid_is_loaded", lambda: False)


@pytest.fixture(autouse=True)
def with_the_kernels_at_hand(monkeypatch):
    """Nor may it matter whether a large problem is the first. tests/solvers/test_warmup.py tests the first."""
    monkeypatch.setattr("sparsepde._support.warmup.kernels_are_loaded", lambda: True)


@pytest.fixture(params=["numpy", "kernels"])
def both_paths(request, monkeypatch):
    """Runs a test as small grids run, and again as large ones do: through threaded kernels."""
    if request.param == "kernels":
        monkeypatch.setattr(parallel, "SMALL", 0)
        monkeypatch.setattr(parallel, "LARGE", 0)
        monkeypatch.setattr("sparsepde.solvers.bases._MATRIX_LIMIT", 0)
        monkeypatch.setattr("sparsepde._support.threaded._NODES_IN_CACHE", 100)
        monkeypatch.setattr(parallel, "threads_for", lambda work: 3)
