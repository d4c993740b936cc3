"""What each solver is expected to cost on a grid, in milliseconds fitted to benchmarks/auto.py. Only ratios matter.

Throughout, ``size`` is the number of unknowns in thousands, and a table of models is by the number of axes.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support import parallel
from .._support.arrays import cut, peak
from ..mesh.axis import Axis
from ..operators.reading.reduction import normal_form
from ..operators.stencil import Offset, Stencil, step
from ..operators.structure import Structure
from .bases import fixed_ends
from .fourier import SMOOTH
from .multigrid.points import suits_points


class _Linear(NamedTuple):
    """``fixed + slope * x``."""

    fixed: float
    slope: float

    def __call__(self, x: float) -> float:
        return self.fixed + self.slope * x


class _Power(NamedTuple):
    """``factor * x**exponent``."""

    factor: float
    exponent: float

    def __call__(self, x: float) -> float:
        return self.factor * x**self.exponent


class _DirectModel(NamedTuple):
    setup_overhead: float
    factorisation: _Power  # Of the size.
    solve_overhead: float
    substitution: _Power  # Of the size.


class _TransformModel(NamedTuple):
    application: _Linear  # Of the size.
    large_application: _Linear  # The same, from `parallel.LARGE` unknowns on.
    later_solves: float  # Their applications, over the root of those of the first solve.


class _MultigridModel(NamedTuple):
    symmetric_setup: _Linear  # Of the size, as are the next two.
    nonsymmetric_setup: _Linear
    cycle: _Linear
    cycles_with_jumps: _Power  # Of the number of solves.


_DIRECT = {
    2: _DirectModel(
        setup_overhead=0.3,
        factorisation=_Power(1.45, 1.2),
        solve_overhead=0.08,
        substitution=_Power(0.046, 1.2),
    ),
    3: _DirectModel(
        setup_overhead=0.0,
        factorisation=_Power(3.1, 1.8),
        solve_overhead=0.15,
        substitution=_Power(0.045, 1.3),
    ),
}

_TRANSFORMS = {
    # A large 2D grid trades one transform for a compiled sweep.
    2: _TransformModel(application=_Linear(0.085, 0.034), large_application=_Linear(0.4, 0.0125), later_solves=2.7),
    3: _TransformModel(application=_Linear(0.085, 0.025), large_application=_Linear(0.4, 0.018), later_solves=2.1),
}
_LATER_SOLVES_EXPONENT = 0.7  # The applications grow as this power of the number of solves.

_MULTIGRID = {
    2: _MultigridModel(
        symmetric_setup=_Linear(3.5, 0.15),
        nonsymmetric_setup=_Linear(3.5, 0.15),
        cycle=_Linear(0.23, 0.0095),
        cycles_with_jumps=_Power(14, 0.85),
    ),
    3: _MultigridModel(
        symmetric_setup=_Linear(11, 0.5),
        nonsymmetric_setup=_Linear(11, 0.8),
        cycle=_Linear(0.3, 0.042),
        cycles_with_jumps=_Power(35, 0.85),
    ),
}
# The same with `multigrid.points`.
_MULTIGRID_BY_POINTS = {
    2: _MULTIGRID[2]._replace(symmetric_setup=_Linear(13, 0.035), cycle=_Linear(0.8, 0.0055)),
    3: _MULTIGRID[3]._replace(
        symmetric_setup=_Linear(20, 0.07), cycle=_Linear(1.0, 0.008), cycles_with_jumps=_Power(17, 0.85)
    ),
}
_COMPILING_POINTS = {2: 400.0, 3: 1300.0}  # Once in a process. They need no kernels.
_JUMP = 100  # A ratio of neighbouring diffusions from which multigrid needs many more iterations.
_HIGH_CONTRAST = 20  # A ratio of any two diffusions from which it needs a few more.
_CYCLES_AT_LOW_CONTRAST = _Power(9, 0.68)  # Of the number of solves.
_CYCLES_AT_HIGH_CONTRAST = _Power(12, 0.68)

# One extrapolated guess, of the size. Later solves start from these, so iterations grow more slowly than solves.
_GUESS = _Linear(0.16, 0.045)

# How often the transforms are applied in one solve.
_COUNT = _Linear(4, 9)  # Of the root of the condition number less 1.
_COUNT_WITH_OTHER_TERMS = _Linear(10, 9)  # The same, with Robin sides or a shift that varies.
_COUNT_PER_PECLET = 1.5  # What advection adds.
_SCALED_COUNT = 8  # With diagonal scaling: over the root of the condition number that scaling leaves ...
_EXPONENT_WITH_ROBIN = 0.4  # ... and times this power of the contrast, if there are Robin sides,
_EXPONENT_WITH_SHIFT = 0.3  # ... or this, if the shift outweighs the diffusion.
_DIFFUSION_LENGTHS = 5  # Against a shift, advection counts over this many times sqrt(diffusion / shift).
_SAMPLES = 16  # Along each axis, where the diffusions are compared.
_TINY = 1e-300  # Keeps a ratio finite where the diffusion is 0.


def _size(A: Stencil) -> float:
    return A.size / 1000


def direct_cost(A: Stencil, solves: int) -> float:
    """Of one factorisation and ``solves`` substitutions."""
    model = _DIRECT[A.ndim]
    size = _size(A)
    fill = len(A.diagonals) / (2 * A.ndim + 1)  # Relative to the plain five or seven diagonals.
    setup = model.setup_overhead + model.factorisation(size)
    return fill * (setup + solves * model.substitution(size)) + solves * model.solve_overhead


def transform_cost(A: Stencil, count: float, solves: int) -> float:
    """Of a solver that applies the transforms ``count`` times in its first solve."""
    model = _TRANSFORMS[A.ndim]
    size = _size(A)
    application = model.application
    if A.size >= parallel.LARGE:
        application = model.large_application
    later = model.later_solves * math.sqrt(count) * (solves**_LATER_SOLVES_EXPONENT - 1)
    return solves * _GUESS(size) + (count + later) * application(size)


def multigrid_costs(A: Stencil, structure: Structure, solves: int) -> tuple[float, float]:
    """In a process that has compiled what it needs, and in a new one without the kernels."""
    if not suits_points(normal_form(A)):
        return _multigrid_cost(_MULTIGRID[A.ndim], A, structure, solves), math.inf
    cost = _multigrid_cost(_MULTIGRID_BY_POINTS[A.ndim], A, structure, solves)
    return cost, cost + _COMPILING_POINTS[A.ndim]


def _multigrid_cost(model: _MultigridModel, A: Stencil, structure: Structure, solves: int) -> float:
    """Of building the levels, and of the cycles of all the solves."""
    size = _size(A)
    setup = model.nonsymmetric_setup
    if normal_form(A).is_hermitian:
        setup = model.symmetric_setup
    if structure.largest_jump > _JUMP:
        cycles = model.cycles_with_jumps(solves)
    elif structure.contrast < _HIGH_CONTRAST:
        cycles = _CYCLES_AT_LOW_CONTRAST(solves)
    else:
        cycles = _CYCLES_AT_HIGH_CONTRAST(solves)
    return solves * _GUESS(size) + setup(size) + cycles * model.cycle(size)


def transform_count(A: Stencil, structure: Structure) -> float:
    """About how often a solver that rests on the transforms would apply them."""
    A = normal_form(A)
    if A.active is not None or A.is_complex or not math.isfinite(structure.contrast):
        return math.inf
    spread = _tensor_spread(A)
    shift_varies = structure.shift.size > 1
    model = _COUNT
    if shift_varies or structure.robin:
        model = _COUNT_WITH_OTHER_TERMS
    unscaled = model(math.sqrt(structure.contrast * spread - 1))
    if not A.is_hermitian:
        return unscaled + _COUNT_PER_PECLET * _overall_peclet(structure)
    if structure.roughness > SMOOTH or shift_varies:
        return unscaled
    return min(unscaled, _scaled_count(A, structure, spread))


def _scaled_count(A: Stencil, structure: Structure, spread: float) -> float:
    """Scaling removes the contrast only as far as all terms of the operator share it, and not at open sides."""
    count = _SCALED_COUNT * math.sqrt(_unshared_contrast(A, structure) * spread)
    if structure.robin:
        return count * structure.contrast**_EXPONENT_WITH_ROBIN
    if structure.shift.item() > slowest_decay(structure):
        return count * structure.contrast**_EXPONENT_WITH_SHIFT
    return count


def _unshared_contrast(A: Stencil, structure: Structure) -> float:
    """The largest contrast of an axis's diffusion over that of the first axis."""
    some_nodes = tuple(slice(0, n, 1 + n // _SAMPLES) for n in A.box)
    samples = [cut(k, some_nodes) + _TINY for k in structure.diffusion]
    ratios = [k / samples[0] for k in samples]
    return max(ratio.max() / ratio.min() for ratio in ratios)


def _overall_peclet(structure: Structure) -> float:
    """Over the whole box, or over the distance that diffusion covers against the shift, as in one time step."""
    total = 0.0
    shift = structure.shift.min()
    for peclet, k, axis in zip(structure.peclet, structure.diffusion, structure.axes, strict=True):
        cells = math.inf
        if shift > 0:
            cells = _DIFFUSION_LENGTHS * math.sqrt(peak(k) / shift) / axis.h
        total += peclet * np.clip(cells, 1, axis.n)
    return total


def _tensor_spread(A: Stencil) -> float:
    """About the condition number that mixed derivatives add, which the transforms leave out."""
    mixing = 0.0
    for offset in A.diagonals:
        if np.count_nonzero(offset) == 2 and offset > A.centre:
            mixing = max(mixing, _mixing(A, offset))
    if mixing < 1:
        return (1 + mixing) / (1 - mixing)
    return math.inf


def _mixing(A: Stencil, corner: Offset) -> float:
    """The coupling to a corner, relative to the couplings along its two axes."""
    along_axes = math.prod(_strength(A, step(d, 1, A.ndim)) for d, o in enumerate(corner) if o)
    if not along_axes:
        return 1
    return 2 * _strength(A, corner) / math.sqrt(along_axes)


def _strength(A: Stencil, offset: Offset) -> float:
    if offset not in A.diagonals:
        return 0.0
    return peak(A.diagonals[offset])


def slowest_decay(structure: Structure) -> float:
    """A lower estimate of the diffusion's smallest eigenvalue."""
    decay = 0.0
    for k, axis in zip(structure.diffusion, structure.axes, strict=True):
        if np.iscomplexobj(k):
            k = np.abs(k)
        decay += k.min() * _lowest_wavenumber(axis) ** 2
    return float(decay)


def _lowest_wavenumber(axis: Axis) -> float:
    """The longest mode has a quarter of a wave for each fixed end."""
    return fixed_ends(axis) * np.pi / (2 * axis.n * axis.h)
