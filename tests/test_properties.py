"""Any combination of grid, sides, coefficients, scheme and solver agrees with a dense solve, or is duly refused."""

import numpy as np
import pytest
from helpers import SOLVERS, conditions
from hypothesis import given
from hypothesis import strategies as st
from refusals import RTOL, STATIONARY, STATIONARY_MAXITER, assert_due, due_in_time, due_when_steady

import sparsepde as spd

pytestmark = pytest.mark.filterwarnings("ignore::sparsepde.AccuracyWarning")

EPS = np.finfo(float).eps
ENDS = ["DD", "DN", "ND", "NN", "PP", "RD", "NR", "RR", "FD", "FF"]
SCHEMES = {
    spd.Parabolic: ["tr-bdf2", "explicit", "implicit", "crank-nicolson", "adi", "fractional-steps"],
    spd.Wave: ["leapfrog", "newmark"],
    spd.Transport: ["quickest", "upwind", "implicit-upwind", "lax-wendroff", "one-sided-3"],
}
# Only Newmark's scheme uses the solver, and leapfrog's search for its stable range makes each refusal slow.
DRAWN_SCHEMES = SCHEMES | {spd.Wave: ["newmark", "leapfrog", "newmark"]}


def with_few_iterations(solver):
    if solver in STATIONARY:
        return spd.solvers.SOLVERS[solver](maxiter=STATIONARY_MAXITER)
    return solver


def name_of(solver):
    return getattr(solver, "name", solver)


SOLVER = st.sampled_from([*SOLVERS, spd.solvers.Multigrid(coarsest=2)]).map(with_few_iterations)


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


def conditioning(A):
    return np.linalg.cond(A) if len(A) else 1


def check_steady(problem, options, solver):
    system = spd.discretize(problem, **options)
    try:
        solution = spd.solve(problem, solver=solver, rtol=RTOL, **options)
    except spd.SparsePDEError as error:
        assert_due(error, due_when_steady(system, name_of(solver)))
        return

    A = system.matrix.toarray()
    b = system.rhs()
    condition = conditioning(A)
    if condition < 1e13:
        expected = system.to_field(np.linalg.solve(A, b))
        assert np.abs(solution.u - expected).max() <= 30 * RTOL * condition * np.abs(expected).max()
    else:  # A null space: the equations must hold up to a uniform source.
        x = system.to_vector(solution.u)
        left_over = A @ x - b
        left_over = left_over - system.mass * left_over.sum() / system.mass.sum()
        assert np.abs(left_over).max() <= 1e-7 * np.abs(b).max() + 1e3 * EPS * (np.abs(A) @ np.abs(x)).max()


def two_dense_steps(system, scheme, dt):
    """The last state, the worst condition number of a stage, and the largest value of ``u`` on the way."""
    state = system.initial()
    condition = 1
    largest = 0
    if system.size == 0:
        return state, condition, largest
    units = np.ones(len(state))
    units[system.size :] = dt  # A wave's u and dt u_t are of one size.
    for t in (0, dt):
        levels = [state]
        for stage in spd.schemes.SCHEMES[scheme]().stages(system, dt, t):
            b = stage.right @ levels[-1] + sum(m @ levels[j] for j, m in stage.earlier.items()) + stage.load
            if stage.left is None:
                levels.append(b)
            else:
                left = stage.left.toarray() * units[:, None] / units
                levels.append(np.linalg.solve(left, b * units) / units)
                if t == 0:  # The second step has the same matrices.
                    condition = max(condition, conditioning(left))
            largest = max(largest, np.abs(levels[-1][: system.size]).max())
        state = levels[-1]
    return state, condition, largest


def check_in_time(problem, options, scheme, solver):
    system = spd.discretize(problem, **options)
    dt = problem.t_end / 2
    try:
        solution = spd.solve(problem, scheme=scheme, solver=solver, steps=2, rtol=RTOL, **options)
    except spd.SparsePDEError as error:
        assert_due(error, due_in_time(system, scheme, dt, name_of(solver)))
        return

    state, condition, largest = two_dense_steps(system, scheme, dt)
    expected = system.to_field(state[: system.size], problem.t_end)
    size = max(largest, np.abs(expected).max(), np.abs(system.initial()).max(initial=0))
    assert np.abs(solution.u - expected).max() <= 1e3 * RTOL * condition * size


@given(cases(spd.Elliptic), SOLVER)
def test_steady(case, solver):
    problem, options = case
    check_steady(problem, options, solver)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SCHEMES)
@given(data=st.data(), solver=SOLVER)
def test_in_time(kind, data, solver):
    problem, options = data.draw(cases(kind))
    scheme = data.draw(st.sampled_from(DRAWN_SCHEMES[kind]))
    if kind is spd.Transport:
        options["advection"] = None
    check_in_time(problem, options, scheme, solver)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_meets_every_scheme(solver):
    """Random draws miss some of these pairs."""
    options = {"n": 5}
    line = {"domain": {"x": (0, 1)}, "boundary": conditions("DD"), "source": 1}
    check_steady(spd.Elliptic(**line), options, solver)
    for kind, schemes in SCHEMES.items():
        problem = kind(**line, initial=1, t_end=0.01)
        for scheme in schemes:
            check_in_time(problem, options, scheme, solver)
