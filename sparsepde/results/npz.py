"""The ``.npz`` format, which `load_solution` reads back. ``docs/files.md`` lists its members."""

import contextlib
import json
import math
from pathlib import Path
from types import NoneType
from typing import Any
from zipfile import ZipFile

import numpy as np

from .._support.arrays import Array
from .._support.checks import one_of
from .._support.files import FilePath, existing_file
from .._support.memory import require_memory
from ..errors import ProblemError
from ..mesh.geometry import POWERS
from ..mesh.grid import Grid
from .fields import Fields

FORMAT = "sparsepde-solution"
VERSION = 1

# Limits on what an archive unpacks to, so that a small file cannot fill the memory.
_MOST_BYTES = 64e9
_MOST_EXPANSION = 100  # Of a compressed archive. Ours are not compressed.
_HARMLESS_BYTES = 2e8  # Up to here, any expansion is allowed.

# The attributes of a `Solution` that are stored as JSON, with the types that each may have.
_FACTS: dict[str, tuple[type, ...]] = {
    "t": (int, float, NoneType),
    "dt": (int, float, NoneType),
    "scheme": (str, NoneType),
    "geometry": (str,),
    "steps": (int,),
    "iterations": (int,),
    "setups": (int,),
    "solver": (str,),
    "reason": (str,),
    "at_rounding_floor": (bool,),
}
_RESIDUAL_HISTORIES = ("residuals", "newton_residuals")

# What a member may hold, as NumPy's letters for the kinds of dtype.
_TEXT = "U"
_INTEGERS = "iu"
_REALS = "f"
_REAL_OR_COMPLEX = "fc"


def write_npz(solution: Fields, path: Path) -> None:
    """Write all of a `Solution` but its problem."""
    grid = solution.grid
    facts = {name: getattr(solution, name) for name in _FACTS}
    facts["axes"] = grid.names

    members: dict[str, Any] = {"format": FORMAT, "version": VERSION, "facts": json.dumps(facts)}
    for name in _RESIDUAL_HISTORIES:
        members[name] = np.array(getattr(solution, name), float)
    members["u"] = solution.u
    members["times"] = solution.times
    members["history"] = solution.history.reshape(-1, *solution.u.shape)
    members.update(zip(grid.names, grid.coords, strict=True))
    if solution.rate is not None:
        members["rate"] = solution.rate
    # An exact solution that is singular at some node or time must not keep the result from being saved.
    with contextlib.suppress(ProblemError):
        members["exact"] = np.array([solution.exact(t) for t in [*solution.times, None]])
    np.savez(path, **members)


def read_npz(path: FilePath) -> dict[str, Any]:
    """The attributes of the `Solution` in a file."""
    file = existing_file(path)
    try:
        with ZipFile(file) as archive:
            _check_size(archive, file)
            _check_format(archive, file)
            return _read_solution(archive)
    except ProblemError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and json each have errors of their own for damaged data.
        raise ProblemError(f"{file} is truncated, damaged or not a saved solution: {error!r:.200}.") from error


def _check_size(archive: ZipFile, file: Path) -> None:
    size = sum(info.file_size for info in archive.infolist())
    plausible_size = max(_HARMLESS_BYTES, _MOST_EXPANSION * file.stat().st_size)
    if size > _MOST_BYTES or size > plausible_size:
        raise ProblemError(f"{file} unpacks to {size / 1e9:.3g} GB, beyond the limit for a saved solution of its size.")
    require_memory(f"Reading {file}", size, "Read it on a larger machine.")


def _check_format(archive: ZipFile, file: Path) -> None:
    if not _has_member(archive, "format") or str(_read_array(archive, "format", _TEXT)) != FORMAT:
        raise ProblemError(f"{file} is an archive, but not a solution saved by sparsepde.")
    version = int(_read_array(archive, "version", _INTEGERS))
    if version != VERSION:
        raise ProblemError(f"{file} has format version {version}, and this sparsepde reads {VERSION}. Use a newer one.")


def _read_solution(archive: ZipFile) -> dict[str, Any]:
    facts = _read_facts(archive)
    coords = {name: _read_array(archive, name, _REALS) for name in facts["axes"]}
    grid = Grid.from_coords(**coords)
    times = _read_array(archive, "times", _REALS)
    fields = _read_fields(archive, grid, times)

    attributes = {name: facts[name] for name in _FACTS}
    for name in _RESIDUAL_HISTORIES:
        attributes[name] = _read_array(archive, name, _REALS).tolist()
    if "exact" in fields:
        attributes["_saved_exact"] = {"u": fields["exact"]}
    return attributes | {
        "grid": grid,
        "times": times,
        "u": fields["u"],
        "history": fields["history"],
        "rate": fields.get("rate"),
    }


def _read_facts(archive: ZipFile) -> dict[str, Any]:
    facts = json.loads(str(_read_array(archive, "facts", _TEXT)))
    wrong = [name for name, types in _FACTS.items() if not isinstance(facts[name], types)]
    if wrong:
        raise ValueError(f"bad {', '.join(wrong)}")
    one_of("geometry", facts["geometry"], POWERS)
    return facts


def _read_fields(archive: ZipFile, grid: Grid, times: Array) -> dict[str, Array]:
    """Those of the members with values on the grid that the archive has."""
    shapes = {
        "u": grid.shape,
        "history": (*times.shape, *grid.shape),
        "rate": grid.shape,
        "exact": (len(times) + 1, *grid.shape),
    }
    fields = {name: _read_array(archive, name, _REAL_OR_COMPLEX) for name in shapes if _has_member(archive, name)}
    if any(values.shape != shapes[name] for name, values in fields.items()):
        raise ValueError("the fields do not fit the grid")
    return fields


def _has_member(archive: ZipFile, name: str) -> bool:
    return f"{name}.npy" in archive.namelist()


def _read_array(archive: ZipFile, name: str, kinds: str) -> Array:
    """A member. Its header is checked first, because NumPy allocates whatever a header asks for."""
    npy = np.lib.format
    with archive.open(f"{name}.npy") as member:
        if npy.read_magic(member) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(member)
        else:
            shape, _, dtype = npy.read_array_header_2_0(member)

        claimed_bytes = math.prod(shape) * dtype.itemsize
        if dtype.kind not in kinds or claimed_bytes > archive.getinfo(f"{name}.npy").file_size:
            raise ValueError(f"{name} claims to be {dtype} of shape {shape}")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)
