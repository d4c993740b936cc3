"""Running a command: its printing, its warnings and its exit status."""

import json
import math
import os
import sys
import warnings
from argparse import Namespace
from typing import NamedTuple, TextIO

from ..distributed.world import world
from ..errors import ProblemError, SparsePDEError
from ..solvers import Petsc
from ..solvers.base import solver_name
from .commands import COMMANDS
from .report import Report

# Exit statuses.
_SUCCESS = 0
_NUMERICAL_FAILURE = 1
_BAD_INPUT = 2  # As argparse has it.
_INTERRUPTED = 130  # As shells have it: 128 and the number of SIGINT.


class _Outcome(NamedTuple):
    status: int
    failure: str = ""


def run_and_report(arguments: Namespace) -> int:
    """Run a command, print what it reports, and return the exit status."""
    speaks = _speaks(arguments)

    def say(text: str, stream: TextIO) -> None:
        if speaks:
            _print(text, stream)

    def say_to_people(text: str) -> None:
        if not arguments.json:
            say(text, sys.stdout)

    warned: list[str] = []

    def warn_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in warned:
            warned.append(str(message))
            say(f"warning: {message}", sys.stderr)

    report = Report(say_to_people, {"warnings": warned})
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = warn_once
        outcome = _run(arguments, report)

    if outcome.status != _SUCCESS:
        say(f"error: {outcome.failure}", sys.stderr)
    if arguments.json:
        say(_as_json(outcome, report), sys.stdout)
    return outcome.status


def _run(arguments: Namespace, report: Report) -> _Outcome:
    command = COMMANDS[arguments.command]
    try:
        command(arguments, report)
    except (ProblemError, OSError) as error:
        return _Outcome(_BAD_INPUT, str(error))
    except SparsePDEError as error:
        return _Outcome(_NUMERICAL_FAILURE, str(error))
    except MemoryError:
        return _Outcome(_NUMERICAL_FAILURE, "Out of memory. Use a coarser grid, or another solver.")
    except KeyboardInterrupt:
        return _Outcome(_INTERRUPTED, "Interrupted.")
    return _Outcome(_SUCCESS)


def _speaks(arguments: Namespace) -> bool:
    """Of the ranks of a distributed run, only the first does."""
    may_be_distributed = solver_name(getattr(arguments, "solver", None) or "") == "petsc" and Petsc._is_installed()
    if may_be_distributed:
        return world().rank == 0
    return True


def _print(text: str, stream: TextIO) -> None:
    """Characters that the stream cannot encode are escaped."""
    encoding = stream.encoding or "utf-8"
    printable = text.encode(encoding, "backslashreplace").decode(encoding)
    try:
        print(printable, file=stream, flush=True)
    except BrokenPipeError:  # The reader has had enough, but files may still be due.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())


def _as_json(outcome: _Outcome, report: Report) -> str:
    facts: dict[str, object] = {"status": outcome.status}
    if outcome.status != _SUCCESS:
        facts["failure"] = outcome.failure
    return json.dumps(_plain(facts | report.facts))


def _plain(value: object) -> object:
    """JSON has no arrays, no complex numbers, and no infinity or NaN."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, complex):
        value = {"real": value.real, "imag": value.imag}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
