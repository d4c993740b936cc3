"""The lowest modes of a symmetric problem with no linear solves: each step applies a preconditioner once.

This is the block Davidson method, restarted with the previous step's modes as in LOBPCG (A. Stathopoulos, SIAM J. Sci.
Comput. 29 (2007), 481-514). The block starts at random and is wider than the count, so it has a part along each of the
wanted modes, copies included. Vectors are rows here, so that each is contiguous.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg

from ..._support.arrays import EPS, Array
from ..._support.memory import memory_limit
from ..._support.vectors import combine, norm
from ...operators.base import Operator

Eigenpairs: TypeAlias = tuple[Array, Array]  # The values in order, and a column for each.

_RTOL = 2e-11  # Of a mode's residual. The error of its value goes as the square.
_ROUNDING = 16 * EPS  # Of the diagonal's terms in a residual, which cannot be told from zero below this.
_GUARDS = 2  # Modes beyond the count. They keep the next values from slowing the last wanted one.
_GUARD_RTOL = 1e-2  # Enough for a guard, unless it is ...
_CLOSE = 0.05  # ... within this share of the last wanted value.
_KEPT_BLOCKS = 2  # Of the lowest modes in the basis, at a restart.
_MOST_BLOCKS = 6  # In the basis.
_SHARE_OF_MEMORY = 0.25  # The most for the basis. Lanczos needs a third as much.
_MOST_CANCELLATION = 4  # Beyond it, corrections are made orthogonal in earnest, or rounding would build up.
_INDEPENDENT = 1e-13  # A direction with a smaller share of its energy outside the basis is left out.
_PIECE = 4096  # Columns of the basis that are mixed at a time, in place and within the cache.
_MOST_STEPS = 1000  # Most problems take under 50. Where many more are needed, Lanczos is slower still.


class Definite(NamedTuple):
    """``A v = value M v``, where ``B = A - shift M`` and ``M`` are definite. ``masses`` is the diagonal of ``M``."""

    B: Operator
    shift: float
    times_M: Callable[[Array], Array]
    masses: Array
    precondition: Callable[[Array], Array]


def has_room(size: int, count: int) -> bool:
    """Whether the basis stays well short of the whole space, and of the memory."""
    vectors = _MOST_BLOCKS * (count + _GUARDS)
    needed = vectors * size * np.dtype(float).itemsize
    return 2 * vectors <= size and needed <= _SHARE_OF_MEMORY * memory_limit()


def lowest_by_davidson(problem: Definite, count: int) -> Eigenpairs | None:
    """None if they do not converge."""
    width = count + _GUARDS
    basis = _Basis(problem, width)
    judge = _Judge(problem, width)
    random = np.random.default_rng(0)
    if basis.extend(random.standard_normal((width, problem.B.size)) * np.sqrt(problem.masses)) < width:
        return None

    everything = np.arange(width)
    active = everything
    previous = np.empty((0, 0))
    for _ in range(_MOST_STEPS):
        values, mixtures = basis.ritz_pairs()
        if basis.count + width > basis.capacity:
            basis.restart(mixtures[: _KEPT_BLOCKS * width], previous)
            values, mixtures = basis.ritz_pairs()

        is_close = values[:width] <= (1 + _CLOSE) * values[count - 1]
        active = judge.unsettled(basis.vectors, values, mixtures, active, is_strict=is_close)
        if not (active < count).any():  # A mode rests once it has settled, so all are tested again at the end.
            active = judge.unsettled(basis.vectors, values, mixtures, everything, is_strict=everything < count)
        if not active.size:
            return problem.shift + values[:count], judge.modes[:count].T

        previous = mixtures[active]
        if not basis.extend(judge.residuals[: active.size]):
            return None
    return None


class _Judge:
    """Measures residuals for each unit of mass, so that small cells count as much as they should."""

    def __init__(self, problem: Definite, width: int) -> None:
        self.problem = problem
        self.modes = np.empty((width, problem.B.size))  # Those that were tested last, with unit energy.
        self.residuals = np.empty_like(self.modes)  # Of the unsettled ones among them.
        self._weights = 1 / np.sqrt(problem.masses)
        self._rounding = _ROUNDING * problem.B.diagonal() * self._weights
        self._scratch = np.empty(problem.B.size)

    def unsettled(self, vectors: Array, values: Array, mixtures: Array, tested: Array, is_strict: Array) -> Array:
        """The numbers of the ``tested`` modes that need more steps."""
        modes = np.matmul(mixtures[tested], vectors, out=self.modes[: tested.size])
        rtols = np.where(is_strict, _RTOL, _GUARD_RTOL)
        numbers: list[int] = []
        for k, mode in zip(tested, modes, strict=True):
            residual = self.residuals[len(numbers)]
            self.problem.B.apply(mode, out=residual)
            combine(-values[k], self.problem.times_M(mode), 1, residual, out=residual)
            size = self._norm(residual, self._weights)
            if size > rtols[k] * np.sqrt(values[k]) and size > self._norm(mode, self._rounding):
                numbers.append(k)
        return np.array(numbers, int)

    def _norm(self, vector: Array, weights: Array) -> float:
        return norm(np.multiply(vector, weights, out=self._scratch))


class _Basis:
    """Vectors, with their products in ``B`` and in ``M``.

    They are seldom made orthogonal: a good preconditioner gives corrections that nearly are. The rows of ``_frame`` are
    the mixtures of them that are orthonormal in ``B``. In that product, rounding spares the lowest values.
    """

    def __init__(self, problem: Definite, width: int) -> None:
        self.problem = problem
        self.capacity = capacity = _MOST_BLOCKS * width
        self.count = 0
        self._rows = np.empty((capacity, problem.B.size))
        self._images = np.empty((2 * width, problem.B.size))
        self._energies = np.zeros((capacity, capacity))
        self._masses = np.zeros((capacity, capacity))
        self._frame = np.empty((0, 0))

    @property
    def vectors(self) -> Array:
        return self._rows[: self.count]

    def extend(self, residuals: Array) -> int:
        """By a correction for each residual. Returns how many new directions they bring."""
        first = self.count
        for residual in residuals:
            self._rows[self.count] = self.problem.precondition(residual)
            self.count += 1
        self._measure(first)
        new, cancellation = self._new_directions(first)
        if cancellation > _MOST_CANCELLATION:
            self._replace(first, new)
            self._measure(first)
            new, _ = self._new_directions(first)
        self._frame = np.vstack([_widened(self._frame, self.count), new])
        return len(new)

    def ritz_pairs(self) -> tuple[Array, Array]:
        """The best values within the basis, in order, and the mixture that gives each one's mode."""
        masses = self._masses[: self.count, : self.count]
        inverted, turns = scipy.linalg.eigh(self._frame @ masses @ self._frame.T)
        with np.errstate(divide="ignore"):
            return 1 / inverted[::-1], turns.T[::-1] @ self._frame

    def restart(self, lowest: Array, previous: Array) -> None:
        """Keep only the span of these two sets of mixtures."""
        energies = self._energies[: self.count, : self.count]
        coordinates = self._frame @ energies @ np.vstack([lowest, _widened(previous, self.count)]).T
        turns, _ = np.linalg.qr(coordinates)
        kept = turns.T @ self._frame
        count = len(kept)
        self._masses[:count, :count] = kept @ self._masses[: self.count, : self.count] @ kept.T
        self._energies[:count, :count] = np.eye(count)
        self._replace(0, kept)
        self._frame = np.eye(count)

    def _measure(self, first: int) -> None:
        """The products of the vectors from ``first`` on with all the vectors."""
        count = self.count - first
        for k, vector in enumerate(self.vectors[first:]):
            self.problem.B.apply(vector, out=self._images[k])
            self._images[count + k] = self.problem.times_M(vector)
        products = self._images[: 2 * count] @ self.vectors.T
        for table, new in zip((self._energies, self._masses), np.split(products, 2), strict=True):
            table[first : self.count, : self.count] = new
            table[: self.count, first : self.count] = new.T

    def _new_directions(self, first: int) -> tuple[Array, float]:
        """The mixtures that the vectors from ``first`` on add to the frame, and by how much their terms cancel."""
        energies = self._energies[: self.count, : self.count]
        sizes = np.sqrt(np.abs(np.diag(energies)))
        if not (np.isfinite(sizes).all() and sizes.all()):
            return np.empty((0, self.count)), 0.0
        frame = _widened(self._frame, self.count)
        new = np.diag(1 / sizes)[first:]
        for _ in range(2):  # Twice, against cancellation.
            new = new - (new @ energies @ frame.T) @ frame
            shares, turns = np.linalg.eigh(new @ energies @ new.T)
            is_new = shares > _INDEPENDENT
            new = (turns[:, is_new] / np.sqrt(shares[is_new])).T @ new
        return new, float(np.abs(new * sizes).max(initial=0))

    def _replace(self, first: int, mixtures: Array) -> None:
        """Put these mixtures in the place of the vectors from ``first`` on."""
        last = first + len(mixtures)
        for start in range(0, self.problem.B.size, _PIECE):
            piece = self.vectors[:, start : start + _PIECE]
            piece[first:last] = mixtures @ piece
        self.count = last


def _widened(mixtures: Array, count: int) -> Array:
    """The same mixtures, in a basis that has grown to ``count`` vectors."""
    return np.pad(mixtures, [(0, 0), (0, count - mixtures.shape[1])])
