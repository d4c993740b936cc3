"""From a problem to a solution."""

from .solve import solve

__all__ = ["solve"]
