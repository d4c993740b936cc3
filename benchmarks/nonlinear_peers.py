"""Nonlinear problems, solved as a practised user of SciPy or py-pde would. Nothing here calls sparsepde.

Each peer is a series of ever more accurate runs. Fields have the unknowns along a first axis, on the free nodes.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.sparse as sp
from peers import kronecker_matrix
from scipy.integrate import BDF, solve_ivp
from scipy.sparse.linalg import LinearOperator, cg, splu

ROBIN = 5.0  # In u_n + ROBIN u = 0.


class Model(NamedTuple):
    """``y_t = diffusion laplace(y) + reaction(*y)``. With no diffusion, ``y_t = laplace(reaction(y) - laplace(y))``."""

    diffusion: tuple[float, ...] | None
    reaction: Callable
    start: np.ndarray
    spacings: tuple[float, ...]
    sides: str
    t_end: float


def second_difference(n, h, sides):
    block = sp.lil_array(sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)))
    if sides == "periodic":
        block[0, -1] = block[-1, 0] = 1
    elif sides != "dirichlet":
        block[0, 1] = block[-1, -2] = 2
    if sides == "robin":
        block[0, 0] = block[-1, -1] = -2 - 2 * h * ROBIN
    return sp.csr_array(block) / h**2


def laplacian(model):
    blocks = [second_difference(n, h, model.sides) for n, h in zip(model.start.shape[1:], model.spacings, strict=True)]
    return sp.csr_array(functools.reduce(sp.kronsum, blocks[::-1]))


def right_side(model):
    L = laplacian(model)
    if model.diffusion is None:
        return lambda t, y: L @ (model.reaction(y)[0] - L @ y)
    blocks = [k * L for k in model.diffusion]
    if len(blocks) == 1:
        return lambda t, y: blocks[0] @ y + model.reaction(y)[0]
    whole = sp.block_diag(blocks, format="csr")
    return lambda t, y: whole @ y + np.concatenate(model.reaction(*y.reshape(len(blocks), -1)))


def jacobian(model):
    """The slopes of the reaction come from complex steps."""
    whole = sp.block_diag([k * laplacian(model) for k in model.diffusion], format="csc")
    nudges = 1e-30j * np.eye(len(model.diffusion))[:, :, None]

    def at(t, y):
        columns = [model.reaction(*(y.reshape(len(nudges), -1) + nudge)) for nudge in nudges]
        rows = [[sp.diags_array(1e30 * rates.imag) for rates in row] for row in zip(*columns, strict=True)]
        return sp.csc_array(whole + sp.block_array(rows))

    return at


class SymmetricBDF(BDF):
    """With SuperLU's symmetric ordering, which halves the fill on these stencils."""

    def __init__(self, *args, **more):
        super().__init__(*args, **more)
        self.lu = functools.partial(
            splu, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
        )


def by_scipy(model, method, rtol):
    options = {"method": method, "rtol": rtol, "atol": rtol}
    if method == "BDF":
        options |= {"method": SymmetricBDF, "jac": jacobian(model)}
    if method == "LSODA":  # A front is pulled by its tiny leading edge, which a loose atol would not see.
        options |= {"lband": 1, "uband": 1, "atol": 1e-3 * rtol}
    rates = right_side(model)

    def run():
        result = solve_ivp(rates, (0, model.t_end), model.start.ravel(), t_eval=[model.t_end], **options)
        assert result.success, result.message
        return result.y[:, -1].reshape(model.start.shape)

    return run


def scipy_series(model, method):
    return (by_scipy(model, method, 10 ** (-power / 2)) for power in range(5, 24))


def pypde_series(model):
    """Compiled RK4, from its longest stable step on. Its cells are centred on the nodes, so sides must be periodic."""
    import numba
    import pde

    shape = model.start.shape[1:]
    bounds = [(-h / 2, (n - 0.5) * h) for n, h in zip(shape, model.spacings, strict=True)]
    grid = pde.CartesianGrid(bounds, shape, periodic=True)
    state = pde.FieldCollection([pde.ScalarField(grid, u) for u in model.start])
    reaction = numba.njit(model.reaction, fastmath=True)
    first, last = model.diffusion[0], model.diffusion[-1]

    class Equation(pde.PDEBase):
        def evolution_rate(self, state, t=0):
            raise NotImplementedError

        def make_evolution_rate(self, state, backend):
            laplace = grid.make_operator("laplace", bc="periodic", backend=backend)

            def of_one(y, t=0):
                out = laplace(y[0]).reshape(y.shape)
                for i in range(y.shape[1]):
                    for j in range(y.shape[2]):
                        out[0, i, j] = first * out[0, i, j] + reaction(y[0, i, j])[0]
                return out

            def of_two(y, t=0):
                a, b, out = laplace(y[0]), laplace(y[1]), np.empty_like(y)
                for i in range(y.shape[1]):
                    for j in range(y.shape[2]):
                        f, g = reaction(y[0, i, j], y[1, i, j])
                        out[0, i, j] = first * a[i, j] + f
                        out[1, i, j] = last * b[i, j] + g
                return out

            return (of_one, of_two)[len(model.start) - 1]

    radius = 4 * max(model.diffusion) * sum(h**-2 for h in model.spacings)
    for k in itertools.count():
        dt = model.t_end / math.ceil(1.1 * 1.3**k * model.t_end * radius / 2.78)
        solver = pde.solvers.base.SolverBase.from_name("runge-kutta", pde=Equation(), backend="numba")
        stepper = solver.make_stepper(state, dt)

        def run(stepper=stepper):
            state.data[...] = model.start
            stepper(state, 0.0, float(model.t_end))
            return state.data.copy()

        yield run


def bratu(n, strength, rtol=1e-10):
    """Newton's method, whose systems CG solves roughly, with the sine transform as its preconditioner."""
    A = sp.csr_array(kronecker_matrix(n, 2))
    line = (2 * n * np.sin(np.pi * np.arange(1, n) / (2 * n))) ** 2
    values = line[:, None] + line - 2 * strength  # About the mean of the source's slope.

    def inverse(r):
        modes = scipy.fft.dstn(r.reshape(values.shape), 1, workers=-1) / values
        return scipy.fft.idstn(modes, 1, workers=-1, overwrite_x=True).ravel()

    M = LinearOperator(A.shape, inverse, dtype=float)
    u = np.zeros(values.size)
    for _ in range(10):
        source = strength * np.exp(u)
        r = source - A @ u
        size = np.linalg.norm(r) / (strength * (n - 1))
        if size <= rtol:
            break
        J = LinearOperator(A.shape, lambda v, source=source: A @ v - source * v, dtype=float)
        u += cg(J, r, rtol=min(0.1, 0.1 * max(size, rtol / size)), M=M)[0]
    return u.reshape(values.shape)
