"""Whether numba has compiled the kernels before, found without loading it. A wrong answer costs only time."""

import functools
import hashlib
import os
import sys
from pathlib import Path

_KERNELS = Path(os.path.abspath(__file__)).parents[1] / "kernels"
_WITNESS = "multigrid"  # It takes longest to compile, and brings most of the others with it.


@functools.cache
def is_filled() -> bool:
    pattern = f"{_WITNESS}.*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
    try:
        installed = (_KERNELS / f"{_WITNESS}.py").stat().st_mtime
        return any(index.stat().st_mtime >= installed for folder in folders() for index in folder.glob(pattern))
    except OSError:
        return False


def folders() -> list[Path]:
    """Where numba may keep them. The last is for a read-only install."""
    name = f"{_KERNELS.name}_{hashlib.sha1(os.fsencode(_KERNELS), usedforsecurity=False).hexdigest()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, name)]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_KERNELS / "__pycache__", Path(users, "numba", name)]
