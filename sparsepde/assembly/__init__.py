"""From a problem and a grid to ``mass * du/dt + matrix @ u = rhs(t)``."""

from .system import System, discretize

__all__ = ["System", "discretize"]
