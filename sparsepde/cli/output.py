"""Running a command: its printing, its warnings and its exit status."""

import json
import math
import os
import sys
import warnings
from argparse import Namespace
from typing import Any, TextIO

from ..distributed.world import world
from ..errors import ProblemError, SparsePDEError
from ..solvers import Petsc
from .commands import COMMANDS, Report


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:  # The reader has had enough, but files may still be due.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _plain(value: Any) -> Any:
    """JSON has no arrays, and no infinity or NaN."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _speaks(arguments: Namespace) -> bool:
    """Of the ranks of a distributed run, only the first does."""
    shares = getattr(arguments, "solver", None) == "petsc" and Petsc._is_installed()
    return not shares or world().rank == 0


def run_and_report(arguments: Namespace) -> int:
    speaks = _speaks(arguments)

    def say(text: str, stream: TextIO) -> None:
        if speaks:
            _print(text, stream)

    report = Report(lambda text: None if arguments.json else say(text, sys.stdout), {"warnings": []})

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in report.facts["warnings"]:
            report.facts["warnings"].append(str(message))
            say(f"warning: {message}", sys.stderr)

    status, failure = 0, ""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show_warning
        try:
            COMMANDS[arguments.command](arguments, report)
        except (SparsePDEError, OSError) as error:
            status, failure = 2 if isinstance(error, ProblemError | OSError) else 1, str(error)
        except MemoryError:
            status, failure = 1, "Out of memory. Use a coarser grid, or another solver."
        except KeyboardInterrupt:
            status, failure = 130, "Interrupted."
    if status:
        say(f"error: {failure}", sys.stderr)
    if arguments.json:
        say(
            json.dumps(_plain({"status": status, **({"failure": failure} if status else {}), **report.facts})),
            sys.stdout,
        )
    return status
