import numpy as np
import pytest
import scipy.sparse as sp
import sympy
from helpers import SPACE, assert_close, assert_order, box, conditions, manufactured, rough, smooth, stretched

import sparsepde as spd

SIDES = ["DN", "RF", "PP", "DDDD", "NRFD", "PPRN", "DNRFPP"]


def variable(ndim, sides, base):
    """A positive coefficient that is periodic where it must be."""
    lengths = [high - low for low, high in box(ndim).values()]
    return base + sum(sympy.sin(2 * sympy.pi * s / length + 1) for s, length in zip(SPACE, lengths, strict=False)) / 6


@pytest.mark.parametrize("uniform", [True, False])
@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize("sides", SIDES)
def test_second_order_up_to_corners(sides, conservative, uniform):
    ndim = len(sides) // 2
    problem = manufactured(
        spd.Elliptic,
        smooth(ndim, sides),
        sides,
        k=tuple(variable(ndim, sides, 1 + d) for d in range(ndim)),
        velocity=tuple(variable(ndim, sides, 1 - d) for d in range(ndim)),
        reaction=-variable(ndim, sides, 2),
        conservative=conservative,
    )

    def error(n):
        counts = (n, n + n // 2, n)[:ndim]
        grid = spd.Grid(problem.domain, counts) if uniform else stretched(problem.domain, counts)
        return spd.solve(problem, grid=grid).error()

    assert_order(error, (12, 24) if ndim == 3 else (32, 64), 2)


@pytest.mark.parametrize(("advection", "order"), [("upwind", 1), ("fitted", 2)])
@pytest.mark.parametrize("conservative", [False, True])
def test_order_of_upwinded_problems(advection, order, conservative):
    problem = manufactured(spd.Elliptic, smooth(2), "FNDR", velocity=(3 + SPACE[1], -2), conservative=conservative)
    assert_order(lambda n: spd.solve(problem, n=n, advection=advection).error(), (64, 128), order)


@pytest.mark.parametrize("sides", SIDES)
def test_matrix_is_canonical_and_exactly_symmetric(sides):
    ndim = len(sides) // 2
    grid = stretched(box(ndim), (5, 6, 4)[:ndim])
    problem = spd.Elliptic(domain=box(ndim), boundary=conditions(sides), diffusion=rough(grid.shape), reaction=-1)
    A = spd.discretize(problem, grid=grid).matrix
    assert isinstance(A, sp.csr_array) and A.has_canonical_format and A.data.all()
    assert (A != A.T).nnz == 0 and np.linalg.eigvalsh(A.toarray())[0] > 0


def test_textbook_rows_and_half_cells():
    problem = spd.Parabolic(
        domain={"x": (0, 2)},
        boundary={"x_min": spd.Dirichlet(lambda t: t), "x_max": spd.Robin(3, 2, 8)},
        capacity=5,
        source=1,
        initial=0,
        t_end=1,
    )
    system = spd.discretize(problem, n=4)
    assert system.matrix.toarray()[1:].tolist() == [[-4, 8, -4, 0], [0, -4, 8, -4], [0, 0, -4, 7]]
    assert system.mass.tolist() == [5, 5, 5, 2.5]
    assert system.rhs(0.5).tolist() == [3, 1, 1, 8.5]
    assert system.to_field([1, 2, 3, 4], 0.5).tolist() == [0.5, 1, 2, 3, 4]


def test_corners_take_the_mean_and_dirichlet_wins():
    boundary = {"x_min": spd.Dirichlet(1), "y_min": spd.Dirichlet(3), "x_max": spd.Neumann(5), "y_max": spd.Flux(1)}
    u = spd.solve(spd.Elliptic(domain=box(2), boundary=boundary), n=4).u
    assert (u[0, 0], u[-1, 0], u[0, -1]) == (2, 3, 1)
    cube = {"x": spd.Dirichlet(1), "y": spd.Dirichlet(2), "z": spd.Dirichlet(6)}
    assert spd.solve(spd.Elliptic(domain=box(3), boundary=cube), n=1).u[0, 0, 0] == 3


def test_robin_with_no_derivative_is_dirichlet():
    problem = spd.Elliptic(
        domain=box(1), boundary={"x_min": spd.Robin(2, 0, 3), "x_max": spd.Robin(1, lambda x: x - 1, 4)}
    )
    assert_close(spd.solve(problem, n=5).u, np.linspace(1.5, 4, 6), 1e-14)


@pytest.mark.parametrize("sides", [*SIDES, "PPPP"])
def test_slabs_stack_to_the_whole_system(sides):
    ndim = len(sides) // 2
    grid = stretched(box(ndim), (7, 4, 3)[:ndim])
    problem = spd.Parabolic(
        domain=box(ndim),
        boundary=conditions(sides, rough(grid.shape, 3)),
        diffusion=rough(grid.n),
        velocity=(lambda x, t: x - t,) * ndim,
        capacity=rough(grid.shape, 1),
        source=rough(grid.shape, 2),
        conservative=True,
        initial=0,
        t_end=1,
    )
    system = spd.discretize(problem, grid=grid)
    slabs = [system.slab(*planes) for planes in ((0, 1), (1, 4), (4, system.planes))]
    assert (sp.vstack([slab.matrix_at(0.3) for slab in slabs]) != system.matrix_at(0.3)).nnz == 0
    assert np.array_equal(np.concatenate([slab.rhs(0.3) for slab in slabs]), system.rhs(0.3))
    assert np.array_equal(np.concatenate([slab.mass for slab in slabs]), system.mass)


def test_outside_itself_a_slab_only_probes_its_data():
    seen = []
    sizes = []

    def record(x, y):
        sizes.append(np.broadcast(x, y).size)
        if np.size(y) >= 9999:  # At all the nodes along y.
            seen.extend(np.ravel(x))
        return 1 + x * y

    problem = spd.Elliptic(domain=box(2), boundary=spd.Dirichlet(record), diffusion=record, source=record)
    slab = spd.discretize(problem, n=(100, 10_000)).slab(40, 50)
    assert slab.matrix.shape == (99_990, 99 * 9999) and slab.rhs().shape == (99_990,)
    assert min(seen) >= 0.40 and max(seen) <= 0.51
    assert max(sizes) < 120_000


def test_changing_what_a_system_hands_out_does_not_change_it():
    system = spd.discretize(spd.Elliptic(domain=box(1), boundary=spd.Dirichlet(1)), n=3)
    system.matrix.data[:] = system.rhs()[:] = system.mass[:] = 0
    assert system.matrix.data.all() and system.rhs().all() and system.mass.all()


def test_a_derivative_condition_gives_the_advection_on_its_side_too():
    """A one-sided difference there would not be exact for a parabola."""
    problem = manufactured(spd.Elliptic, SPACE[0] ** 2 + 1, "RN", velocity=(1.5,))
    assert spd.solve(problem, n=5).error() < 1e-13
