"""The schemes that take part, by their labels."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ...errors import ProblemError
from ...problem.traits import Kind
from ...schemes.base import SCHEMES, Scheme, SchemeLike, as_scheme, schemes_for

Schemes: TypeAlias = SchemeLike | Sequence[SchemeLike] | Mapping[str, SchemeLike]


def labelled(schemes: Schemes, kind: Kind) -> dict[str, Scheme]:
    """A name labels itself, and an object has its ``name``. Namesakes are numbered."""
    if isinstance(schemes, Mapping):
        pairs = [(str(label), as_scheme(scheme, kind)) for label, scheme in schemes.items()]
    elif isinstance(schemes, str) or not isinstance(schemes, Sequence):
        pairs = [_with_label(schemes, kind)]
    else:
        pairs = [_with_label(scheme, kind) for scheme in schemes]
    if not pairs:
        raise ProblemError("schemes is empty. Name at least one, or leave it out to compare all.")

    chosen: dict[str, Scheme] = {}
    for name, scheme in pairs:
        label = name
        count = 1
        while label in chosen:
            count += 1
            label = f"{name} ({count})"
        chosen[label] = scheme
    return chosen


def _with_label(given: SchemeLike, kind: Kind) -> tuple[str, Scheme]:
    scheme = as_scheme(given, kind)
    if isinstance(given, str):
        return given, scheme
    if scheme.name == Scheme.name:  # A subclass that has no name of its own.
        return type(scheme).__name__, scheme
    return scheme.name, scheme


def built_in(kind: Kind) -> dict[str, Scheme]:
    """All of them, with those for that kind first. Only a run shows which of the others take a problem."""
    schemes = [as_scheme(name, kind) for name in (*schemes_for(kind), *SCHEMES)]
    return {scheme.name: scheme for scheme in schemes}
