"""The same problems, solved as a practised user of each peer would. Nothing here calls sparsepde.

All are on the unit square or cube with zero sides, and return the field on the inner nodes.
"""

import functools

import numpy as np
import scipy.fft
import scipy.sparse as sp
from scipy.linalg import solve_banded


def inner_nodes(n, ndim):
    return np.meshgrid(*[np.arange(1, n) / n] * ndim, indexing="ij", sparse=True)


def sample(function, n, ndim):
    return np.broadcast_to(function(*inner_nodes(n, ndim)), (n - 1,) * ndim)


def kronecker_matrix(n, ndim, k=None):
    """-div(k grad u), with k at the midpoints of the faces, or with its own exact ``on_faces`` if it has them."""
    identity = sp.eye_array(n - 1, format="csr")
    difference = n * sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(n, n - 1), format="csr")

    def lift(block, axis):
        blocks = [block if d == axis else identity for d in range(ndim)]
        return functools.reduce(lambda a, b: sp.kron(a, b, format="csr"), blocks)

    if k is None:
        return sp.csr_matrix(sum(lift(difference.T @ difference, axis) for axis in range(ndim)))
    total = 0
    for axis in range(ndim):
        coords = [(np.arange(n) + 0.5) / n if d == axis else np.arange(1, n) / n for d in range(ndim)]
        if hasattr(k, "on_faces"):
            faces = k.on_faces(coords, 1 / n, axis)
        else:
            faces = np.broadcast_to(k(*np.meshgrid(*coords, indexing="ij", sparse=True)), [len(x) for x in coords])
        gradient = lift(difference, axis)
        total = total + gradient.T @ sp.diags_array(faces.ravel()) @ gradient
    return sp.csr_matrix(total)


def pyamg_cg(n, ndim, source, k=None):
    import pyamg

    A, b = kronecker_matrix(n, ndim, k), sample(source, n, ndim)
    x, info = pyamg.ruge_stuben_solver(A).solve(b.ravel(), tol=1e-8, accel="cg", maxiter=200, return_info=True)
    assert info == 0, "pyamg did not converge"
    return x.reshape(b.shape)


def transform_pair(values):
    return scipy.fft.idstn(scipy.fft.dstn(values, type=1, workers=-1), type=1, workers=-1)


def banded_adi(n, initial, t_end, steps):
    """Peaceman-Rachford, with solve_banded on all lines at once."""
    r = t_end / steps / 2 * n**2
    ab = np.array([[-r], [1 + 2 * r], [-r]]) * np.ones(n - 1)
    u = np.pad(sample(initial, n, 2), 1)
    for _ in range(steps):
        rhs = (1 - 2 * r) * u[1:-1, 1:-1] + r * (u[1:-1, 2:] + u[1:-1, :-2])
        u[1:-1, 1:-1] = solve_banded((1, 1), ab, rhs, overwrite_b=True, check_finite=False)
        rhs = (1 - 2 * r) * u[1:-1, 1:-1] + r * (u[2:, 1:-1] + u[:-2, 1:-1])
        u[1:-1, 1:-1] = solve_banded((1, 1), ab, rhs.T, overwrite_b=True, check_finite=False).T
    return u[1:-1, 1:-1]


def sliced_heat(n, initial, ratio, steps):
    """Forward Euler in 2D with NumPy slices, updated in place."""
    u = np.pad(sample(initial, n, 2), 1)
    for _ in range(steps):
        total = u[2:, 1:-1] + u[:-2, 1:-1]
        total += u[1:-1, 2:]
        total += u[1:-1, :-2]
        total *= ratio
        u[1:-1, 1:-1] *= 1 - 4 * ratio
        u[1:-1, 1:-1] += total
    return u[1:-1, 1:-1]


def sliced_wave(n, initial, courant, steps):
    """Leapfrog in 1D from rest."""
    u, square = np.pad(sample(initial, n, 1), 1), courant**2
    old = u.copy()
    old[1:-1] += square / 2 * np.diff(u, 2)
    for _ in range(steps):
        old[1:-1] = square * (u[2:] + u[:-2]) + (2 - 2 * square) * u[1:-1] - old[1:-1]
        u, old = old, u
    return u[1:-1]


def sliced_upwind(n, initial, courant, steps):
    u = np.pad(sample(initial, n, 1), 1)
    for _ in range(steps):
        u[1:] -= courant * (u[1:] - u[:-1])
    return u[1:-1]


def sliced_quickest(n, initial, g, steps):
    """Along both axes in turn. The field is zero near the sides."""
    weights = [-g * (1 - g * g) / 6, g * (1 + g) * (2 - g) / 2, (1 - g * g) * (2 - g) / 2, -g * (1 - g) * (2 - g) / 6]
    u = np.pad(sample(initial, n, 2), 1)
    for _ in range(steps):
        u[2:-1] = weights[0] * u[:-3] + weights[1] * u[1:-2] + weights[2] * u[2:-1] + weights[3] * u[3:]
        u[:, 2:-1] = weights[0] * u[:, :-3] + weights[1] * u[:, 1:-2] + weights[2] * u[:, 2:-1] + weights[3] * u[:, 3:]
    return u[1:-1, 1:-1]


def splu_heat(n, k, initial, t_end, steps):
    """Backward Euler, factorised once with the symmetric ordering."""
    from scipy.sparse.linalg import splu

    u = sample(initial, n, 2)
    A = sp.csc_matrix(sp.eye_array(u.size) + t_end / steps * kronecker_matrix(n, 2, k))
    lu = splu(A, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    for _ in range(steps):
        u = lu.solve(u.ravel()).reshape(u.shape)
    return u


def cells_to_nodes(u):
    return (u[1:, 1:] + u[1:, :-1] + u[:-1, 1:] + u[:-1, :-1]) / 4


def fipy_heat(n, k, initial, t_end, steps):
    """Backward Euler with FiPy's defaults. It is cell-centred, so it agrees only to the discretisation error."""
    import fipy

    mesh = fipy.Grid2D(nx=n, ny=n, dx=1 / n, dy=1 / n)
    u = fipy.CellVariable(mesh=mesh, value=initial(*mesh.cellCenters.value))
    u.constrain(0, mesh.exteriorFaces)
    equation = fipy.TransientTerm() == fipy.DiffusionTerm(
        fipy.FaceVariable(mesh=mesh, value=k(*mesh.faceCenters.value))
    )
    for _ in range(steps):
        equation.solve(var=u, dt=t_end / steps)
    return cells_to_nodes(u.value.reshape(n, n).T)


def pypde_heat(n, exact, t_end, limit):
    """Explicit Euler at about the longest step that meets the limit."""
    import pde

    grid = pde.CartesianGrid([[0, 1], [0, 1]], [n, n])
    x, y = np.moveaxis(grid.cell_coords, -1, 0)
    steps = int(t_end * n**2 / 0.2)
    start, equation = pde.ScalarField(grid, exact(x, y, 0)), pde.DiffusionPDE(1, bc={"value": 0})
    u = equation.solve(start, t_range=t_end, dt=t_end / steps, solver="euler", adaptive=False, tracker=None).data
    assert np.abs(u - exact(x, y, t_end)).max() < limit
    return cells_to_nodes(u)


def boomeramg_cg(n, ndim, source, k=None):
    """hypre through PETSc, with its defaults, in one process."""
    from petsc4py import PETSc

    A, b = kronecker_matrix(n, ndim, k), sample(source, n, ndim)
    matrix = PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data))
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.getPC().setType("hypre")
    ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    ksp.setTolerances(rtol=1e-8)
    x, rhs = matrix.createVecs()
    rhs.array[:] = b.ravel()
    ksp.solve(rhs, x)
    assert ksp.getConvergedReason() > 0, "BoomerAMG did not converge"
    return x.array.reshape(b.shape).copy()
