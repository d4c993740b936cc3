"""Any combination of grid, sides, coefficients, scheme and solver agrees with a dense solve, or refuses."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import SOLVERS, conditions
from hypothesis import event, given
from hypothesis import strategies as st

import sparsepde as spd

EPS = np.finfo(float).eps
RTOL = 1e-11
ENDS = ["DD", "DN", "ND", "NN", "PP", "RD", "NR", "RR", "FD", "FF"]
SCHEMES = {
    spd.Parabolic: ["tr-bdf2", "explicit", "implicit", "crank-nicolson", "adi", "fractional-steps"],
    spd.Wave: ["leapfrog", "newmark"],
    spd.Transport: ["quickest", "upwind", "implicit-upwind", "lax-wendroff", "one-sided-3"],
}
SOLVER = st.sampled_from([*SOLVERS, spd.solvers.Multigrid(coarsest=2)]).map(
    lambda solver: spd.solvers.SOLVERS[solver](maxiter=300) if solver in ("jacobi", "seidel", "sor") else solver
)


def read_only(values):
    values.flags.writeable = False
    return values


FORMS = [
    lambda v: float(v.flat[0]),
    lambda v: v,
    lambda v: v.astype(np.float32),
    lambda v: np.ceil(v).astype(int) if 1 < np.abs(v).max() < 1e15 else v,
    read_only,
    np.asfortranarray,
    lambda v: np.repeat(v, 2, axis=0)[::2],
]


@st.composite
def cases(draw, kind):
    ndim, rng = draw(st.integers(1, 3)), np.random.default_rng(draw(st.integers(0, 999)))
    counts = [draw(st.sampled_from([1, 2, 3, 4, 7])) for _ in range(ndim)]
    lengths = [draw(st.sampled_from([1, 1, 2.5, 1e-2, 1e2])) for _ in range(ndim)]
    steps = [rng.uniform(0.5, 1, n) if draw(st.booleans()) else np.ones(n) for n in counts]
    grid = spd.Grid.from_coords(
        **{
            name: length * np.append(0, h.cumsum()) / h.sum()
            for name, length, h in zip("xyz", lengths, steps, strict=False)
        }
    )
    scale = 10.0 ** draw(st.sampled_from([0, 0, -20, -7, 7, 20]))

    def field(size, low=0.5):
        return draw(st.sampled_from(FORMS))(size * rng.uniform(low, 2, grid.shape))

    def maybe(size, low):
        return field(size, low) if draw(st.booleans()) else 0

    rate = scale * sum((n / length) ** 2 for n, length in zip(counts, lengths, strict=True))
    ends = [draw(st.sampled_from(["DD", "PP"] if kind is spd.Transport else ENDS)) for _ in range(ndim)]
    fields = {
        "domain": grid.domain,
        "boundary": conditions("".join(ends), maybe(1, -2)),
        "source": maybe(rate, -2),
        "reaction": maybe(-scale, -1),
        "velocity": tuple(maybe(scale / length, -2) for length in lengths) if draw(st.booleans()) else 0,
        "conservative": draw(st.booleans()),
    }
    if kind is not spd.Transport:
        fields["diffusion"] = tuple(field(scale) for _ in lengths) if draw(st.booleans()) else field(scale)
    if draw(st.integers(0, 5)) == 0:
        fields[draw(st.sampled_from(["source", "reaction"]))] = scale * (-1 + 1j)
    if kind is not spd.Elliptic:
        step = draw(st.sampled_from([0.05, 0.4, 30])) / (np.sqrt(rate) if kind is spd.Wave else rate)
        fields |= {"initial": field(1, -2), "t_end": 2 * step}
    return kind(**fields), {"grid": grid, "advection": draw(st.sampled_from([None, "upwind", "fitted"]))}


def solved(problem, **options):
    try:
        return spd.solve(problem, rtol=RTOL, **options)
    except spd.SparsePDEError as error:
        event(type(error).__name__)
        return None


def conditioning(A):
    return np.linalg.cond(A) if len(A) else 1


@pytest.mark.filterwarnings("ignore::sparsepde.AccuracyWarning")
@given(cases(spd.Elliptic), SOLVER)
def test_steady(case, solver):
    problem, options = case
    solution, system = solved(problem, solver=solver, **options), spd.discretize(problem, **options)
    A, b = system.matrix.toarray(), system.rhs()
    condition = conditioning(A)
    if solution is None:
        assert solver not in ("auto", "direct", "banded") or condition > 1e11
    elif condition < 1e13:
        expected = system.to_field(np.linalg.solve(A, b))
        assert np.abs(solution.u - expected).max() <= 30 * RTOL * condition * np.abs(expected).max()
    else:  # A null space: the equations must hold up to a uniform source.
        x = system.to_vector(solution.u)
        left_over = A @ x - b
        left_over = left_over - system.mass * left_over.sum() / system.mass.sum()
        assert np.abs(left_over).max() <= 1e-7 * np.abs(b).max() + 1e3 * EPS * (np.abs(A) @ np.abs(x)).max()


@pytest.mark.parametrize("kind", SCHEMES)
@given(data=st.data(), solver=SOLVER)
def test_in_time(kind, data, solver):
    (problem, options), name = data.draw(cases(kind)), data.draw(st.sampled_from(SCHEMES[kind]))
    options["advection"] = None if kind is spd.Transport else options["advection"]
    with warnings.catch_warnings(action="ignore", category=spd.AccuracyWarning):
        solution = solved(problem, scheme=name, solver=solver, steps=2, **options)
        if solution is None:
            return
        system, dt = spd.discretize(problem, **options), problem.t_end / 2
        state, condition, size = system.initial(), 1, 0
        for t in (0, dt) if system.size else ():
            levels = [state]
            for stage in spd.schemes.SCHEMES[name]().stages(system, dt, t):
                b = stage.right @ levels[-1] + sum(m @ levels[j] for j, m in stage.earlier.items()) + stage.load
                left = (sp.eye_array(len(b)) if stage.left is None else stage.left).toarray()
                if kind is spd.Wave:  # u and dt u_t are of one size.
                    units = np.repeat([1, dt], system.size)
                    levels.append(np.linalg.solve(left := left * units[:, None] / units, b * units) / units)
                else:
                    levels.append(np.linalg.solve(left, b))
                condition, size = max(condition, conditioning(left)), max(size, np.abs(levels[-1][: system.size]).max())
            state = levels[-1]
    expected = system.to_field(state[: system.size], problem.t_end)
    size = max(size, np.abs(expected).max(), np.abs(system.initial()).max(initial=0))
    assert np.abs(solution.u - expected).max() <= 1e3 * RTOL * condition * size
