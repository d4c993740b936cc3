"""Eigenmodes against dense eigenvalues, and against the symbols of periodic problems."""

import numpy as np
import pytest
import scipy.linalg

import sparsepde as spd
from sparsepde.studies.spectrum import search

# Coarse grids keep the dense eigenvalues quick.
pytestmark = pytest.mark.filterwarnings("ignore:The cell Peclet number")


@pytest.fixture
def no_dense_solve(monkeypatch):
    monkeypatch.setattr(search, "_DENSE_LIMIT", 0)
    monkeypatch.setattr(search, "AFFORDABLE_DENSE", 0)


def box(ndim, length=1, **fields):
    defaults = {"domain": dict.fromkeys("xyz"[:ndim], (0, length)), "boundary": spd.Periodic()}
    return spd.Parabolic(initial=0, t_end=1, **defaults | fields)


def random_case(seed):
    """A problem with advection, and the options that discretize it."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    ndim = pick(1, 2, 2, 3)
    axes = "xyz"[:ndim]
    fields = {"boundary": {}, "velocity": []}
    for axis in axes:
        sides = [spd.Dirichlet(0), spd.Neumann(0), spd.Robin(rng.uniform(-2, 4), 1), spd.Flux(0)]
        if rng.random() < 0.45:
            fields["boundary"][axis] = spd.Periodic()
            speed = rng.uniform(-60, 60)
        else:
            fields["boundary"] |= {f"{axis}_min": pick(*sides), f"{axis}_max": pick(*sides)}
            speed = rng.uniform(-12, 12)
        other = pick(*axes)
        fields["velocity"].append(pick(0, speed, speed, f"{speed} cos(2 pi {other})", f"{speed} ({other} - 0.5)"))
    fields["velocity"] = tuple(fields["velocity"])
    fields["conservative"] = pick(False, True)
    fields["reaction"] = pick(0, 0, 30, "40 sin(5x)", "-80 i x^2")
    fields["capacity"] = pick(1, 1, 1, "1 + 3x", 1 + 0.5j, "2 + i sin(2 pi x)")
    fields["diffusion"] = pick(1, 1, "1 + x^2", 1 + 0.7j)
    if ndim == 2 and rng.random() < 0.2:
        fields["diffusion"] = ((1, 0.5), (0.5, 2))
    if rng.random() < 0.15:
        fields["fixed"] = [(" and ".join(f"|{axis} - 0.5| < 0.15" for axis in axes), 0)]
    advection = pick("central", "upwind", "fitted")
    if isinstance(fields["diffusion"], complex):
        advection = "central"
    return box(ndim, **fields), {"n": {1: 150, 2: 14, 3: 6}[ndim], "advection": advection}


def assert_lowest_modes(problem, count, **options):
    modes = spd.eigenmodes(problem, count, **options)
    system = spd.discretize(problem, **options)
    A = system.matrix.toarray()
    M = system.mass_matrix().toarray()
    dense = scipy.linalg.eigvals(np.linalg.solve(M, A))
    tolerance = 1e-7 * np.sort(np.abs(dense))[count]
    np.testing.assert_allclose(modes.values.real, np.sort(dense.real)[:count], rtol=0, atol=tolerance)

    vectors = np.array([system.to_vector(field) for field in modes.fields])
    for value, v in zip(modes.values, vectors, strict=True):
        copies = np.abs(modes.values - value) < tolerance
        assert copies.sum() <= (np.abs(dense - value) < 2 * tolerance).sum()
        assert np.linalg.cond(vectors[copies]) < 100
        assert np.linalg.norm(A @ v - value * M @ v) < 10 * tolerance * np.linalg.norm(M @ v)
    return modes


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_random_problems_with_advection(seed, no_dense_solve):
    problem, options = random_case(seed)
    assert_lowest_modes(problem, 1 + seed, **options)


HELD = spd.Dirichlet(0)
CYLINDER = {"domain": {"r": (0, 1), "z": (0, 1)}, "boundary": {"r_max": HELD, "z": spd.Periodic()}}
KINDS = {
    "rotation": (box(2, boundary=HELD, velocity=("40 (y - 0.5)", "40 (0.5 - x)")), {"n": 16}),
    "pipe": (box(2, geometry="cylindrical", velocity=(0, "40 (1 - r^2)"), **CYLINDER), {"n": 14}),
    "stretched": (box(1, velocity=80), {"grid": spd.Grid.from_coords(x=np.linspace(0, 1, 150) ** 1.5)}),
    "fourth order": (box(2, diffusion=(1 + 0.2j, 0.1), reaction=3j, capacity=2 - 1j), {"n": 14, "order": 4}),
    "symmetric fourth order": (box(3), {"n": 6, "order": 4}),
    "a side that feeds a thin skin": (
        box(1, boundary=spd.Robin(-3, 1), diffusion="1 if x < 0.002 else 0.001"),
        {"n": 200},
    ),
    "nanometres": (box(2, 1e-9, diffusion=1e-2, velocity=(1e9, 0), capacity=1e-6), {"n": 14}),
    "ages": (box(2, 1e3, diffusion=1e-11, velocity=(1e-12, 0), capacity=1e6), {"n": 14}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_operator(kind, no_dense_solve):
    problem, options = KINDS[kind]
    assert_lowest_modes(problem, 7, **options)


def test_a_complex_spectrum():
    modes = spd.eigenmodes(box(2, diffusion=0.01, velocity=(1, 0)), 9, n=64)
    decay = 0.01 * (128 * np.sin(np.pi / 64)) ** 2
    turn = 64j * np.sin(np.pi / 32)
    expected = [0, decay, decay, decay + turn, decay - turn, *[2 * decay + turn, 2 * decay - turn] * 2]
    np.testing.assert_allclose(modes.values, expected, rtol=0, atol=1e-9)
    assert not modes.fields[:3].imag.any()


@pytest.mark.parametrize("ndim, n", [(1, 100), (3, 6)])
def test_a_complex_spectrum_on_a_line_and_in_a_cube(ndim, n, no_dense_solve):
    problem = box(ndim, diffusion=0.01, velocity=(1, 0, 0)[:ndim])
    modes = assert_lowest_modes(problem, 7, n=n)
    assert modes.values[-1] == pytest.approx(modes.values[-2].conjugate())
    assert modes.values[-2].imag > 5


def test_all_copies_are_found_orthogonal_and_the_same_each_time():
    modes = spd.eigenmodes(box(3), 19, n=8)
    first = (16 * np.sin(np.pi / 8)) ** 2
    np.testing.assert_allclose(modes.values, np.repeat([0, first, 2 * first], [1, 6, 12]), rtol=0, atol=1e-9)
    vectors = modes.fields[:, :-1, :-1, :-1].reshape(19, -1)
    np.testing.assert_allclose(vectors @ vectors.T / 8**3, np.eye(19), rtol=0, atol=1e-9)
    np.testing.assert_array_equal(spd.eigenmodes(box(3), 19, n=8).fields, modes.fields)


def test_equal_real_parts_go_by_frequency(no_dense_solve):
    modes = spd.eigenmodes(box(1, boundary=HELD, capacity=1j), 4, n=200)
    np.testing.assert_allclose(modes.values, -1j * (400 * np.sin(np.pi * np.arange(1, 5) / 400)) ** 2, rtol=1e-9)


@pytest.mark.parametrize("n", [200, 400])
def test_modes_that_grow_along_a_flow_keep_their_digits(n):
    problem = box(1, boundary=spd.Neumann(0), velocity=48)
    modes = spd.eigenmodes(problem, 4, n=n)
    A = spd.discretize(problem, n=n).matrix
    mass = spd.discretize(problem, n=n).mass
    beside = np.sqrt(A.diagonal(1) * A.diagonal(-1) / (mass[1:] * mass[:-1]))
    expected = scipy.linalg.eigvalsh_tridiagonal(A.diagonal() / mass, beside)[:4]
    np.testing.assert_allclose(modes.values, expected, rtol=0, atol=1e-7)
    np.testing.assert_allclose(modes.fields[0], 1, rtol=1e-6)


# The shortest waves of Schrödinger's equation linger longest away from an absorber.
ABSORBER = box(1, boundary=HELD, diffusion=1j, reaction="-50 x^2")


def test_a_search_in_doubt_falls_back_on_all_eigenvalues(monkeypatch):
    monkeypatch.setattr(search, "_TALLEST", 100)  # To give up sooner.
    assert_lowest_modes(ABSORBER, 3, n=310)


def test_a_search_in_doubt_warns_if_the_grid_is_too_large_for_that():
    with pytest.warns(spd.AccuracyWarning, match="may not be the lowest by real part"):
        assert len(spd.eigenmodes(ABSORBER, 3, n=4000)) == 3
