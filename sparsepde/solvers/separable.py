"""The constant-coefficient relative ``B`` of an operator, and its direct inversion."""

import math
from collections.abc import Sequence

import numpy as np

from .._support import parallel
from .._support.arrays import Array, compact, cut, layer, scaled
from .._support.threaded import slabs_of
from ..errors import NotApplicableError
from ..mesh.axis import Axis, volumes
from ..mesh.geometry import ANGLE
from ..operators.fluxes import stencil_on
from ..operators.lines import Bands, LineSolver, bands
from ..operators.reading.axes import CellAxis, unit_block
from ..operators.reading.sides import Kind
from ..operators.stencil import Stencil, step
from ..operators.structure import Structure
from .bases import Basis, cell_basis, computed_basis, fixed_ends, trigonometric_basis
from .iterations import Inverse
from .regularity import SINGULAR, require_regular, singular
from .transforms import SlabTransforms, Transforms

_COMPUTED_BASIS_LIMIT = 5000  # The longest axis whose block is diagonalised as a dense matrix.
_LARGEST_FAST_PRIME = 7  # Transforms count as equally fast if their lengths have no larger factor.


def needs_own_basis(structure: Structure, d: int) -> bool:
    """Whether sines and cosines fail to diagonalise the diffusion along axis ``d``."""
    axis = structure.axes[d]
    ratios = [ratio for (index, _), ratio in structure.robin.items() if index == d]
    if isinstance(axis, CellAxis):
        return fixed_ends(axis) > 0 or any((ratio != Kind.FIXED_FACE.value).any() for ratio in ratios)
    return any(ratio.any() for ratio in ratios) or not axis.is_plain


def is_separable(A: Stencil) -> bool:
    """Whether ``B`` can be ``A`` itself: constant coefficients, and advection along at most one axis."""
    structure = A.structure
    if structure is None or not structure.complete:
        return False
    if structure.metric is not None:
        if not _separates_in_its_angle(structure):
            return False
    elif len(structure.blocks) < A.ndim:
        return False
    if not structure.has_constant_coefficients:
        return False
    if not structure.sides_match or any(np.iscomplexobj(ratio) for ratio in structure.robin.values()):
        return False
    advective = [peclet for peclet in structure.peclet if peclet > 0]
    if A.null_space is not None or structure.products:
        return not advective
    return len(advective) <= 1


def _separates_in_its_angle(structure: Structure) -> bool:
    """The lines must run along the radius, and a Robin side of the angle would give each ring its own modes."""
    has_robin_rays = any(ratio.any() for (d, _), ratio in structure.robin.items() if d == ANGLE)
    are_alike = all(d in structure.blocks for d in range(len(structure.axes)) if d != ANGLE)
    return are_alike and not has_robin_rays and not any(structure.peclet[ANGLE:])


class Separable:
    """``B = -sum(k[d] d^2/dx_d^2) + shift``, with the sides of ``A``.

    All axes but one are diagonalised, by a transform where the axis allows. That leaves a tridiagonal system
    on each line of the last axis, which therefore may be non-uniform or have Robin sides at no extra cost.
    If ``exact``, ``B`` is ``A``, and the line axis may also carry advection. With an angle, the lines are radii,
    and the angle's eigenvalues fall along them as ``1/r^2``.
    """

    def __init__(self, A: Stencil, k: Sequence[complex], shift: complex, exact: bool) -> None:
        assert A.structure is not None
        self.A = A
        self.structure = A.structure
        self.axes = A.structure.axes
        self.k = k
        self.shift = shift
        self.exact = exact
        self.line_axis = self._pick_line_axis()

    def _pick_line_axis(self) -> int | None:
        """The axis that is solved along lines, or None if all are diagonalised."""
        if self.structure.metric is not None:
            return 0
        if self.exact and self.structure.products:
            return None
        awkward = [d for d in range(self.A.ndim) if needs_own_basis(self.structure, d) or self._advects(d)]
        if awkward:
            return max(awkward, key=lambda d: (self._advects(d), self.axes[d].rows))
        if self.structure.compact or self.A.size < parallel.LARGE or self.A.is_complex or self.shift.real < 0:
            return None
        candidates = [axis for axis in self.axes if not axis.periodic]
        if not candidates:
            return None
        # A sweep is cheaper than a transform, above all if the interval count has a large prime factor.
        return max(candidates, key=_transform_slowness).index

    def _advects(self, d: int) -> bool:
        return self.exact and self.structure.peclet[d] > 0

    def _factor(self, d: int) -> Array | complex:
        """That of the unit block of axis ``d``."""
        metric = self.structure.metric
        if metric is None or d != ANGLE:
            return self.k[d]
        return self.k[d] * metric.gradient * metric.divergence

    def _unit_bands(self, d: int) -> Bands:
        """The block of axis ``d`` for a diffusion of 1, with its Robin ends."""
        ratios = [self.robin_ratio(d, end) for end in (0, 1)]
        return bands(unit_block(self.axes, d, ratios), d)

    def robin_ratio(self, d: int, end: int) -> float:
        """The constant ``a / b`` that ``B`` has on a side. An approximation leaves out one that feeds the solution."""
        ratio = float(np.mean(self.structure.robin.get((d, end), 0.0)).real)
        if self.structure.metric is not None and d == ANGLE:  # For each radian, at the mean radius.
            ratio *= float(np.mean(1 / self.structure.metric.gradient))
        if self.exact:
            return ratio
        return max(ratio, 0)

    def floats(self, d: int) -> bool:
        """Whether constants are in the null space of axis ``d``'s block."""
        axis = self.axes[d]
        return axis.periodic or all(axis.has_end(end) and self.robin_ratio(d, end) == 0 for end in (0, 1))

    def diagonal(self) -> Array:
        """That of ``B``, on the box."""
        rates = [compact(self._factor(d) * self._unit_bands(d).main / axis.weight) for d, axis in enumerate(self.axes)]
        return scaled(np.asarray(sum(rates, self.shift)), volumes(self.axes))

    def inverse(self, scaling: Array | None = None, precision: type = np.float64) -> Inverse:
        """``S inv(B) S``, with the diagonal ``scaling`` on the box as ``S``. It takes `Method`'s scratch vector.

        The transforms of a large grid need no more than that ``precision``.
        """
        A = self.A
        line = self.line_axis
        in_slabs = line == 0 and A.ndim > 1 and len(slabs_of(A.box)) > 1 and not A.is_complex
        work = A.size * (not in_slabs)  # Threads share the slabs, and not each transform.
        bases = {d: self._basis(d, work) for d in range(A.ndim) if d != line}
        spectrum = self._spectrum(bases)
        if line is None:
            solve_modes = self._divide(spectrum)
            weights = 1 / volumes(self.axes)
        else:
            solve_modes = self._sweep(line, spectrum)
            weights = 1 / volumes(self.axes, line)
        if scaling is not None:
            weights = scaled(scaling, weights)

        transforms = Transforms(list(bases.values()), weights, scaling)
        if in_slabs:
            transforms = SlabTransforms(list(bases.values()), weights, scaling, A.box, precision)

        def inverse(r: Array, scratch: Array | None = None) -> Array:
            if A.active is not None:  # It is then shorter than the box.
                scratch = None
            modes = transforms.analysed(A.to_box(r), scratch)
            return A.from_box(transforms.synthesised(solve_modes(modes)))

        # Unlike a division, a sweep does not show a resonance.
        if self.exact and line is not None and self._may_resonate() and A.null_space is None:
            require_regular(A, inverse)
        return inverse

    def _may_resonate(self) -> bool:
        return not self.structure.has_no_growth or self._has_opposed_terms()

    def _has_opposed_terms(self) -> bool:
        """Whether the terms of an eigenvalue may cancel."""
        return bool(self.structure.products) or any(term.real < 0 for term in (self.shift, *self.k))

    def _basis(self, d: int, work: int) -> Basis:
        axis = self.axes[d]
        if not needs_own_basis(self.structure, d):
            if isinstance(axis, CellAxis):
                is_fixed = [self.robin_ratio(d, end) > 0 for end in (0, 1)]
                return cell_basis(axis, is_fixed, work)
            return trigonometric_basis(axis, work)
        if axis.rows > _COMPUTED_BASIS_LIMIT:
            raise NotApplicableError("Two axes that are too long to diagonalise are non-uniform or have Robin sides.")
        return computed_basis(axis, self._unit_bands(d), self.floats(d))

    def _spectrum(self, bases: dict[int, Basis]) -> Array:
        """The eigenvalues of the shift and the diagonalised axes together."""
        terms = {d: self._factor(d) * basis.eigenvalues for d, basis in bases.items()}
        if not self.structure.compact:
            return sum(terms.values()) + (np.full((1,) * self.A.ndim, self.shift) + self._products(bases))
        # The fourth-order scheme averages each term along all the other axes.
        averages = [1 - axis.h**2 / 12 * bases[d].eigenvalues for d, axis in enumerate(self.axes)]
        unaveraged = sum(terms[d] / average for d, average in enumerate(averages))
        return np.asarray((unaveraged + self.shift) * math.prod(averages))

    def _products(self, bases: dict[int, Basis]) -> Array | complex:
        """The eigenvalues of the structure's products of blocks, which only an exact ``B`` has."""
        total: Array | complex = 0
        if self.exact:
            for group, factor in self.structure.products.items():
                total = total + factor * math.prod(bases[d].eigenvalues for d in group)
        return total

    def _divide(self, spectrum: Array) -> Inverse:
        """The solve for the modes, if all axes are diagonalised."""
        if self.A.null_space is not None and self.shift == 0:
            if not all(self.k):
                raise singular()
            spectrum = np.where(spectrum == 0, np.inf, spectrum)  # The constant mode is left out.
        else:
            self._require_no_resonance(spectrum)
        reciprocals = 1 / spectrum
        if np.isrealobj(reciprocals):
            return lambda modes: np.multiply(modes, reciprocals, out=modes)
        return lambda modes: np.multiply(modes, reciprocals)

    def _require_no_resonance(self, spectrum: Array) -> None:
        sizes = np.abs(spectrum)
        scale = abs(self.shift)
        if self._has_opposed_terms():  # What is left of them has the rounding of the largest.
            scale = sizes.max()
        if not (sizes > SINGULAR * scale).all():
            raise singular()

    def _sweep(self, d: int, spectrum: Array) -> Inverse:
        """The solve for the modes, each of which is a tridiagonal system along axis ``d``."""
        ndim = self.A.ndim
        axis = self.axes[d]
        if self.exact:
            lower, main, upper = self.structure.blocks[d]
        else:
            lower, main, upper = (self.k[d] * band for band in self._unit_bands(d))
        main = main + scaled(spectrum, axis.weight)
        box = list(spectrum.shape)
        box[d] = axis.rows
        if self.floats(d) and self.shift == 0 and not spectrum.all() and not self._advects(d):
            if self.A.null_space is None or not all(self.k):
                raise singular()
            # The line of the constant mode is singular: pin its first node.
            main = np.broadcast_to(main, box).copy()
            first = layer(d, slice(0, 1), ndim)
            main[first] += np.where(cut(spectrum, first) == 0, self.k[d], 0) / axis.h**2
        diagonals = {step(d, -1, ndim): lower, step(d, 0, ndim): main, step(d, 1, ndim): upper}
        lines = Stencil(box, diagonals, stencil_on(self.axes, {}).periodic)
        return LineSolver(lines, d, compiled=ndim > 1 and math.prod(box) >= parallel.LARGE)


def _transform_slowness(axis: Axis) -> int:
    return max(_LARGEST_FAST_PRIME, _largest_prime_factor(axis.n))


def _largest_prime_factor(n: int) -> int:
    divisor = 2
    while divisor * divisor <= n:
        if n % divisor:
            divisor += 1
        else:
            n //= divisor
    return n
