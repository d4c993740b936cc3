import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

from sparsepde import parallel  # noqa: E402


@pytest.fixture(params=["numpy", "kernels"])
def both_paths(request, monkeypatch):
    """Runs a test as small grids run, and again as large ones do: through threaded kernels."""
    if request.param == "kernels":
        monkeypatch.setattr(parallel, "SMALL", 0)
        monkeypatch.setattr(parallel, "LARGE", 0)
        monkeypatch.setattr(parallel, "threads_for", lambda work: 3)
