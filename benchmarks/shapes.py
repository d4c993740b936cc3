"""A disc: beside the checkerboard on the full square, and beside scikit-fem's linear elements at an equal error."""

import numpy as np
import pyamg
import skfem
from cases import checkerboard, elliptic
from skfem.models import laplace
from timing import best_times

import sparsepde as spd

RTOL = 1e-8
HEAT_TRANSFER = 2  # On the cooled disc, u_n + 2u is given.
REFINEMENTS = (6, 7, 8)  # Of scikit-fem's disc, which then has 8,321 to 131,585 nodes.
BOX = {"x": (-1, 1), "y": (-1, 1)}
DISC = "x^2 + y^2 <= 1"


def exact(x, y):
    return np.sin(2 * x + 1) * np.exp(y)


def source(x, y):
    return 3 * exact(x, y)


def cooling(x, y):
    return 2 * x * np.cos(2 * x + 1) * np.exp(y) + (y + HEAT_TRANSFER) * exact(x, y)


CONDITIONS = {"given values": spd.Dirichlet(exact), "Robin": spd.Robin(HEAT_TRANSFER, 1, cooling)}


def ours(condition, n):
    """Stating the problem is part of it, as that probes the shape."""
    disc = spd.Elliptic(domain=BOX, inside=DISC, boundary=CONDITIONS[condition], source=source, exact=exact)
    return spd.solve(disc, n=n)


def by_lu(A, b):
    return skfem.solve(A, b)


def by_multigrid(A, b):
    return pyamg.ruge_stuben_solver(A).solve(b, tol=RTOL / 100, accel="cg")


def elements(condition, refinements, solver):
    """The largest error at the nodes of the mesh, which is kinder to it than that between them."""
    basis = skfem.Basis(skfem.MeshTri.init_circle(refinements), skfem.ElementTriP1())
    A = laplace.assemble(basis)
    b = skfem.LinearForm(lambda v, w: source(*w.x) * v).assemble(basis)
    u = exact(*basis.doflocs)
    if condition == "Robin":
        edge = basis.boundary()
        A = A + skfem.BilinearForm(lambda u, v, _: HEAT_TRANSFER * u * v).assemble(edge)
        b = b + skfem.LinearForm(lambda v, w: cooling(*w.x) * v).assemble(edge)
        return np.abs(solver(A, b) - u).max()
    A, b, _, free = skfem.condense(A, b, x=u, D=basis.get_dofs())
    return np.abs(solver(A, b) - u[free]).max()


def coarsest_within(condition, error):
    n = 16
    while ours(condition, n).error() > error:
        n += n // 16
    return n


def beside_the_elements(condition, refinements):
    error = elements(condition, refinements, by_multigrid)
    n = coarsest_within(condition, error)
    (seconds, solution), (lu, _), (multigrid, _) = best_times(
        [
            lambda: ours(condition, n),
            lambda: elements(condition, refinements, by_lu),
            lambda: elements(condition, refinements, by_multigrid),
        ]
    )
    peer, solver = min((lu, "LU"), (multigrid, "pyamg"))
    mine = f"{n}^2 | {seconds:.3f} s | {solution.error():.1e}"
    print(f"| {condition} | {mine} | {solver} | {peer:.3f} s | {error:.1e} | {peer / seconds:.1f}x |", flush=True)


def beside_the_checkerboard(condition, n=1024):
    (disc, _), (square, _) = best_times([lambda: ours(condition, n), elliptic(n, 2, checkerboard)])
    print(f"| {condition} | {disc:.2f} s | {square:.2f} s | {disc / square:.2f} |", flush=True)


def main():
    print(f"| edge | disc, 1024^2 | checkerboard | times as long |\n{'|---' * 4}|")
    for condition in CONDITIONS:
        beside_the_checkerboard(condition)
    print(f"\n| edge | grid | sparsepde | error | scikit-fem with | its time | error | ratio |\n{'|---' * 8}|")
    for condition in CONDITIONS:
        for refinements in REFINEMENTS:
            beside_the_elements(condition, refinements)


if __name__ == "__main__":
    main()
