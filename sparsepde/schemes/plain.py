"""Telling the two simplest explicit schemes, which have shortcuts."""

from .base import Scheme
from .theta import Explicit, Theta
from .waves import Leapfrog, Newmark


def is_plainly_explicit(scheme: Scheme) -> bool:
    """Whether it is forward Euler or the leapfrog of waves. A user's subclass may be anything."""
    is_euler = type(scheme) in (Theta, Explicit) and vars(scheme).get("theta", 0) == 0
    is_leapfrog = type(scheme) in (Newmark, Leapfrog) and vars(scheme).get("beta", 0) == 0
    return is_euler or is_leapfrog
