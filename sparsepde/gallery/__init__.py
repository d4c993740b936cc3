"""The five reference problems and a few model problems, ready to solve. Each is also a problem file."""

import tomllib
from pathlib import Path
from typing import cast

from .._support.checks import one_of
from ..problem.problems import Elliptic, Parabolic, Problem, Transport, Wave
from ..text.keys import NumberOrFormula
from ..text.problem_files import load

__all__ = [
    "anisotropic_heat",
    "cauchy_transport",
    "checkerboard",
    "inflow_transport",
    "plucked_string",
    "poisson",
    "rotating_pulse",
    "stationary_elliptic",
    "text",
    "titles",
    "variable_heat",
]

_FOLDER = Path(__file__).parent


def titles() -> dict[str, str]:
    """The names of the problems, each with a line about it.

    Examples
    --------
    >>> import sparsepde as spd
    >>> spd.gallery.titles()["poisson"]
    "Poisson's equation on the unit square"
    """
    found = {}
    for file in sorted(_FOLDER.glob("*.toml")):
        keys = tomllib.loads(file.read_text("utf-8"))
        found[file.stem] = keys["title"]
    return found


def text(name: str) -> str:
    """The text of a problem's file, to read or to start from.

    Parameters
    ----------
    name : str
        One of the names that `titles` lists.
    """
    one_of("example", name, titles())
    return _file(name).read_text("utf-8")


def _file(name: str) -> Path:
    return _FOLDER / f"{name}.toml"


def _load(name: str, **parameters: NumberOrFormula) -> Problem:
    return cast(Problem, load(_file(name), parameters))


def anisotropic_heat(a: NumberOrFormula = 1, b: NumberOrFormula = 1, mu: NumberOrFormula = 1) -> Parabolic:
    """``u_t = a u_xx + b u_yy + f`` on ``[0, pi]^2``; ``u = sin x sin y sin(mu t)``.

    Parameters
    ----------
    a, b : float or str
        The diffusion along ``x`` and along ``y``.
    mu : float or str
        The angular frequency of the solution.
    """
    return cast(Parabolic, _load("anisotropic_heat", a=a, b=b, mu=mu))


def variable_heat() -> Parabolic:
    """``u_t = div(k grad u)`` on the unit square with cold sides and ``k = 1 + 4 x y``."""
    return cast(Parabolic, _load("variable_heat"))


def cauchy_transport(a: NumberOrFormula = 1) -> Transport:
    """``u_t + a u_x = 0`` on the whole line; ``u = (x - a t)^2``.

    Parameters
    ----------
    a : float or str
        The velocity.
    """
    return cast(Transport, _load("cauchy_transport", a=a))


def inflow_transport() -> Transport:
    """``u_t - 4 u_x = x`` with inflow on the right; ``u = sin(4 t + x) - x^2 / 8``."""
    return cast(Transport, _load("inflow_transport"))


def stationary_elliptic() -> Elliptic:
    """``u_xx + u_yy = -2 u_x - 3 u`` on ``[0, pi/2]^2``; ``u = exp(-x) cos x cos y``."""
    return cast(Elliptic, _load("stationary_elliptic"))


def poisson() -> Elliptic:
    """``-lap u = f`` on the unit square; ``u = exp(x) x (1 - x) y (1 - y)``."""
    return cast(Elliptic, _load("poisson"))


def checkerboard(contrast: NumberOrFormula = 1e4) -> Elliptic:
    """``-div(k grad u) = 1``, with squares of ``k = 1`` and ``k = contrast`` that do not fit any usual grid.

    Parameters
    ----------
    contrast : float or str
        The ratio of the two conductivities.
    """
    return cast(Elliptic, _load("checkerboard", contrast=contrast))


def plucked_string(c: NumberOrFormula = 1, damping: NumberOrFormula = 0.2) -> Wave:
    """``u_tt + damping u_t = c^2 u_xx`` from a triangle at rest.

    Parameters
    ----------
    c : float or str
        The speed of the waves.
    damping : float or str
        The coefficient of ``u_t``.
    """
    return cast(Wave, _load("plucked_string", c=c, damping=damping))


def rotating_pulse() -> Transport:
    """``u_t - y u_x + x u_y = 0``: a Gaussian turns about the origin."""
    return cast(Transport, _load("rotating_pulse"))
