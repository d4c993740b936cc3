"""Keeping BLAS to the calling thread. Its own threads spin between calls, and would take the cores from ours."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

_LOCK = threading.Lock()
_HOLDERS: list[Any] = []  # For each caller, the one limit that the first of them set.


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def on_one_thread() -> Iterator[None]:
    """The setting holds for the whole process, so the last caller to leave restores it."""
    with _LOCK:
        if _HOLDERS:
            _HOLDERS.append(_HOLDERS[0])
        else:
            _HOLDERS.append(_libraries().limit(limits=1))
    try:
        yield
    finally:
        with _LOCK:
            limit = _HOLDERS.pop()
            if not _HOLDERS:
                limit.restore_original_limits()
