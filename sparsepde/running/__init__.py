"""From a problem to a solution."""

from .entry import march, solve

__all__ = ["march", "solve"]
