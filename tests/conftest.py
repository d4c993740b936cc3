import os

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

from sparsepde import parallel  # noqa: E402

# HYPOTHESIS_EXAMPLES=20000 runs the property tests with a far larger budget.
examples = int(os.environ.get("HYPOTHESIS_EXAMPLES", 200))
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=examples)
settings.load_profile("seeded")


@pytest.fixture(params=["numpy", "kernels"])
def both_paths(request, monkeypatch):
    """Runs a test as small grids run, and again as large ones do: through threaded kernels."""
    if request.param == "kernels":
        monkeypatch.setattr(parallel, "SMALL", 0)
        monkeypatch.setattr(parallel, "LARGE", 0)
        monkeypatch.setattr(parallel, "threads_for", lambda work: 3)
