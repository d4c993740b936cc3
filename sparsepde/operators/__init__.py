"""The operator toolkit: 1D blocks, Kronecker products and differential operators as `scipy.sparse` arrays."""

from .base import Operator
from .calculus import (
    advection,
    derivative,
    div_k_grad,
    divergence,
    gradient,
    laplacian,
    mixed_derivative,
    unknown_coords,
    weights,
)
from .kronecker import banded, from_banded, kron, kron_sum, lift, to_banded

__all__ = [
    "Operator",
    "advection",
    "banded",
    "derivative",
    "div_k_grad",
    "divergence",
    "from_banded",
    "gradient",
    "kron",
    "kron_sum",
    "laplacian",
    "lift",
    "mixed_derivative",
    "to_banded",
    "unknown_coords",
    "weights",
]
