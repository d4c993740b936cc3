"""Dendy's black-box multigrid, on the operator's diagonals."""

from .cycle import Multigrid

__all__ = ["Multigrid"]
