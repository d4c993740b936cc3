"""The last level, by Cholesky's factors in a band. At its size those are many times quicker to make than SuperLU's."""

import math

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ...._support import blas
from ...._support.arrays import Array
from ....errors import NotApplicableError
from ....operators.stencil import Stencil


class BandedCholesky:
    """Of the stencil's centre and the diagonals after it. One that ``floats`` is held at its stiffest node."""

    def __init__(self, A: Stencil, floats: bool) -> None:
        self._box = A.box
        self._longest_first = np.argsort(np.negative(A.box), kind="stable")
        band = self._band(A)
        if floats:
            band[0, band[0].argmax()] *= 2
        with blas.on_one_thread():
            self._factor, failed_at = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed_at:
            raise NotApplicableError("The coarsest level is not definite.")

    def _band(self, A: Stencil) -> Array:
        """Row ``k`` has each column's entry that lies so far below the diagonal."""
        lengths = [A.box[d] for d in self._longest_first]
        strides = np.empty(A.ndim, int)
        strides[self._longest_first] = [math.prod(lengths[place + 1 :]) for place in range(A.ndim)]
        band = np.zeros((1 + strides.sum(), A.size), order="F")
        for offset, values in A.diagonals.items():
            if offset >= A.centre:
                distance = int(np.dot(offset, strides))
                band[abs(distance)] += np.roll(self._flat(values), min(distance, 0))
        return band

    def _flat(self, values: Array) -> Array:
        return np.broadcast_to(values, self._box).transpose(self._longest_first).ravel()

    def __call__(self, b: Array) -> Array:
        """Both are on the box."""
        x, _ = dpbtrs(self._factor, self._flat(b), lower=1)
        return x.reshape(np.take(self._box, self._longest_first)).transpose(np.argsort(self._longest_first))
