"""The two operations that take most of the time of a right side. On large real arrays each is one compiled loop."""

from collections.abc import Sequence
from functools import cache, cached_property
from importlib.util import find_spec
from types import ModuleType

import numpy as np
import scipy.sparse as sp

from ..._support import parallel
from ..._support.arrays import Array
from ...text.formulas.tree import Node

MOST_FACTORS = 3  # Of a term of a `Polynomial`.
MOST_ARRAYS = 8  # Of a `Polynomial`. A kernel is compiled for one number of them.
_SHORTEST_MEAN_RUN = 4  # With shorter runs of like rows, SciPy's product is the quicker.
_SWEPT_AT_ONCE = 1024  # Rows. They stay in the cache for all the passes of a wide stencil.
_REAL = np.dtype(float)


def is_worth_compiling(size: int) -> bool:
    """A right side is evaluated so often that loading the kernels pays earlier than elsewhere."""
    return 2 * size >= parallel.SMALL and _has_numba()


@cache
def _has_numba() -> bool:
    return find_spec("numba") is not None


def run_in_blocks(kernel: str, out: Array, *arguments: object) -> Array:
    formulas = _kernels()
    size = out.size
    parallel.run(getattr(formulas, kernel), -(-size // formulas.BLOCK), size, *arguments, out)
    return out


@cache
def _kernels() -> ModuleType:
    from ...kernels import formulas

    return formulas


def _fits_a_kernel(values: Array, size: int) -> bool:
    return type(values) is np.ndarray and values.size == size and values.dtype == _REAL and values.flags.carray


class Product:
    """A matrix, as a function that a tree can apply. It also takes several vectors, as rows."""

    def __init__(self, matrix: sp.csr_array) -> None:
        self.matrix = matrix
        self.rows, self.columns = matrix.shape

    def __call__(self, values: Array, out: Array | None = None) -> Array:
        """The result is in ``out`` only if that suits the kernel."""
        if getattr(values, "shape", ()) != (self.columns,):
            if np.ndim(values) == 2:
                return (self.matrix @ values.T).T
            values = np.broadcast_to(values, self.columns)
        if self.runs is None or not _fits_a_kernel(values, self.columns):
            return self.matrix @ values
        if out is None or not _fits_a_kernel(out, self.rows):
            out = np.empty(self.rows)
        for runs in self.runs:
            parallel.run(_kernels().product_by_runs, len(runs), self.rows, runs, *self._arrays, values, out)
        return out

    @cached_property
    def runs(self) -> list[Array] | None:
        """Tables of runs of rows that share a stencil. None if there are too many.

        Where most rows have the same, a first table sweeps over all that lie between them, since long loops are quick.
        """
        if not is_worth_compiling(self.rows) or self.matrix.dtype != float:
            return None
        self.matrix.sort_indices()
        models = np.empty(self.rows, np.int64)
        _kernels().find_models(*self._arrays, 0, models)
        runs = _runs(models)
        if len(runs) * _SHORTEST_MEAN_RUN > self.rows:
            return None
        longest = runs[runs[:, 1] == runs[:, 1].max()]
        usual = int(longest[len(longest) // 2, 2])  # The first lies along a side.
        _kernels().find_models(*self._arrays, usual, models)
        runs = _runs(models)
        like_it = np.flatnonzero(models == usual)
        if 2 * len(like_it) < self.rows:
            return [runs]
        starts = np.arange(like_it[0], like_it[-1] + 1, _SWEPT_AT_ONCE)
        sweep = np.column_stack([starts, np.diff(starts, append=like_it[-1] + 1), np.full_like(starts, usual)])
        tables = [sweep, runs[runs[:, 2] != usual]]
        if self.rows < parallel.LARGE:  # One thread takes them, in their order.
            return [np.concatenate(tables)]
        return tables

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return self.matrix.indptr.astype(np.int64), self.matrix.indices.astype(np.int64), self.matrix.data


def _runs(models: Array) -> Array:
    starts = np.flatnonzero(np.diff(models, prepend=-1))
    return np.column_stack([starts, np.diff(starts, append=len(models)), models[starts]])


def matrix_of(node: Node) -> sp.csr_array | None:
    """That which the node applies, if any."""
    if node.op == "apply" and isinstance(node.args[0].value, Product):
        return node.args[0].value.matrix
    return None


class Polynomial:
    """A sum of terms, each a weight times some of its arguments, which ``factors`` lists by their position."""

    def __init__(self, weights: Sequence[float], factors: Sequence[Sequence[int]]) -> None:
        self.weights = np.array(weights, float)
        self.factors = factors
        self._table = np.array([[*each, *[-1] * (MOST_FACTORS - len(each))] for each in factors], np.int64)

    def __call__(self, *arrays: Array, out: Array | None = None) -> Array:
        """The result is in ``out`` only if that suits the kernel."""
        size = getattr(arrays[0], "size", 1)
        if not (is_worth_compiling(size) and all(_fits_a_kernel(each, size) for each in arrays)):
            return self._term_by_term(arrays)
        if out is None or not _fits_a_kernel(out, size):
            out = np.empty(size)
        padded = arrays + arrays[:1] * (MOST_ARRAYS - len(arrays))
        return run_in_blocks("polynomial", out, self.weights, self._table, padded)

    def _term_by_term(self, arrays: Sequence[Array]) -> Array:
        terms = []
        for weight, factors in zip(self.weights, self.factors, strict=True):
            term = weight
            for factor in factors:
                term = term * arrays[factor]
            terms.append(term)
        return sum(terms[1:], terms[0])
