"""The names of solvers and schemes, as people spell them."""

import re
from collections.abc import Iterable, Mapping

# The textbook's and the libraries' names for ours.
SOLVER_ALIASES = {
    "gauss-seidel": "seidel",
    "liebmann": "jacobi",
    "thomas": "banded",
    "dst": "fourier",
    "spsolve": "direct",
    "pyamg": "amg",
}
SCHEME_ALIASES = {
    "backward-euler": "implicit",
    "btcs": "implicit",
    "forward-euler": "explicit",
    "ftcs": "explicit",  # Except for transport, which has a scheme of that name.
    "peaceman-rachford": "adi",
}


def own_name(name: str, names: Iterable[str], aliases: Mapping[str, str]) -> str:
    """The one of ``names`` that is meant, whatever the letter case and the separators; or else ``name`` itself."""
    meanings = {own: own for own in names} | dict(aliases)
    for spelling, own in meanings.items():
        if _letters(spelling) == _letters(name):
            return own
    return name


def _letters(name: str) -> str:
    return re.sub(r"[\s_\-‐‑–]", "", name.casefold())
