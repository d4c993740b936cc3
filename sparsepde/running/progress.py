"""The progress bar."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_DELAY = 1.0


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


@contextlib.contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. tqdm is loaded only when the bar appears."""
    watched = _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
    shown, due = watched if wanted is None else wanted, time.monotonic() + (0 if wanted else _DELAY)
    bar: Any = None

    def report(share: float) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(min(share, 1) - bar.n)
        elif shown and time.monotonic() >= due:
            from tqdm import tqdm

            bar = tqdm(total=1, initial=share, leave=bool(wanted), bar_format="{l_bar}{bar}| {elapsed}<{remaining}")

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
