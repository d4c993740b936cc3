"""Run by test_distributed.py under mpiexec. Every rank checks its distributed results against serial ones."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, box, conditions, rough, stretched
from mpi4py import MPI
from vtk_checks import unsymmetric_problem

import sparsepde as spd

RANK, SIZE = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size


def agree(problem, **options):
    serial = spd.solve(problem, **options)
    shared = spd.solve(problem, solver="petsc", rtol=1e-11, **options)
    assert SIZE == 1 or len(shared.u) <= len(serial.u) // SIZE + 2
    assert shared.steps == serial.steps and shared.integral() == pytest.approx(serial.integral(), abs=1e-8)
    first, last = serial.grid.names[0], serial.grid.names[-1]
    for place in ({first: [0, 0.37, 0.5, 1]}, {last: 0.5}):
        assert shared.at(**place) == pytest.approx(serial.at(**place), abs=1e-7)
    assert (shared.error(), shared.error("l2")) == pytest.approx((serial.error(), serial.error("l2")))
    assert_close(shared.error_along(first), serial.error_along(first), 1e-7)
    formula = f"{first} u_{first}^2"
    assert shared.evaluate(formula).integral() == pytest.approx(serial.evaluate(formula).integral(), 1e-6)
    whole = shared.gather()
    assert (whole is None) == (RANK > 0)
    if whole is not None:
        assert_close(whole.u, serial.u, 1e-8)
        assert whole.history.ravel() == pytest.approx(serial.history.ravel(), abs=1e-7)


def agreement():
    for sides in ["DR", "PP", "DNRF", "PPDN", "NRPP", "FDPPDN"]:
        grid = stretched(box(len(sides) // 2), (11, 6, 5)[: len(sides) // 2])
        fields = {
            "domain": grid.domain,
            "boundary": conditions(sides, "1 + x"),
            "exact": "x",
            "diffusion": rough(grid.n),
        }
        steady = spd.Elliptic(**fields, reaction=-1, source=rough(grid.shape))
        agree(steady, grid=grid)
        agree(replace(steady, velocity=("1 - x",) * grid.ndim, conservative=True), grid=grid)
    fields |= {"boundary": conditions(sides, "x + t"), "source": "x t", "capacity": "1 + x t"}
    heat = spd.Parabolic(**fields, initial="x + y", t_end=0.002)
    for scheme in ("explicit", "implicit", "crank-nicolson", "tr-bdf2"):
        agree(heat, grid=grid, steps=6, scheme=scheme, save_at=[0, 0.0011])
    rod = spd.Parabolic(domain=box(1), boundary=spd.Dirichlet(0), diffusion="1 + 5 x", initial="x", exact=0, t_end=0.05)
    agree(rod, n=10, time_tolerance=1e-3)
    agree(rod, n=23, scheme="explicit")
    for sides in ["DDPP", "PPDD"]:
        plain = spd.Elliptic(domain=box(2), boundary=conditions(sides, "x"), reaction=-2, source="e^(x y)", exact=0)
        agree(plain, n=(11, 6), order=4)
    warming = spd.Parabolic(domain=box(2), boundary=spd.Dirichlet("x t"), source="y", initial=0, exact=0, t_end=0.1)
    agree(warming, n=(11, 6), order=4, steps=4)
    agree(warming, n=(11, 6), scheme="rational5", steps=2)
    holed = spd.Elliptic(
        domain=box(2),
        boundary={
            "x": spd.Neumann(1),
            "y_min": [("x < 0.6", spd.Dirichlet("x")), spd.Flux(1)],
            "y_max": spd.Robin(1, 1),
        },
        diffusion=((2, 0.5), (0.5, 1)),
        fixed=[("|x - 0.5| < 0.3 and |y - 1| < 0.2", 3)],
        exact=0,
    )
    agree(holed, n=(13, 9))
    for sides, velocity in [("NNNN", 0), ("PPPP", 0), ("NNNN", ("y", 1)), ("FFPP", (2, 0))]:
        floating = spd.Elliptic(domain=box(2), boundary=conditions(sides), velocity=velocity, mean=2, exact=0)
        system = spd.discretize(floating, n=(10, 7))
        agree(replace(floating, source=system.to_field(system.matrix @ rough(system.size) / system.mass)), n=(10, 7))


def locality_and_refusals():
    seen = []

    def diffusion(x, y):
        if np.size(y) in (39, 40):  # At the grid's own sites, and not on a probe's lines.
            seen.append(x)
        return 1 + x * y

    problem = spd.Elliptic(domain=box(2), boundary=spd.Dirichlet(0), source=1, diffusion=diffusion)
    solution = spd.solve(problem, n=40, solver="petsc")
    assert max(map(np.max, seen)) - min(map(np.min, seen)) < 1 / SIZE + 0.05
    solution.save("u.pvtu")
    agree(replace(problem, diffusion="1 + x y", exact=0), n=460)  # Large enough for the kernels.
    not_taken = "Distributed runs take linear Elliptic problems"
    for refused, options, message in [
        (replace(problem, source="u^2"), {}, not_taken),
        (replace(problem, source=1j), {}, "real problems only"),
        (replace(problem, boundary=spd.Neumann(0)), {}, "no steady solution.*imbalance is 1.5 "),
        (problem, {"n": 2}, "too few for 2 ranks"),
        (spd.gallery.plucked_string(), {"scheme": "newmark"}, not_taken),
        (spd.gallery.inflow_transport(), {"scheme": "implicit-upwind"}, not_taken),
        (spd.gallery.variable_heat(), {"scheme": "adi"}, not_taken),
    ]:
        with pytest.raises(spd.ProblemError, match=message):
            spd.solve(refused, solver="petsc", **{"n": 8} | options)
    with pytest.raises(spd.StabilityError, match="'explicit' is unstable at dt = 0.0012"):
        spd.solve(spd.gallery.variable_heat(), n=8, dt=1.2e-3, scheme="explicit", solver="petsc")
    with pytest.raises(spd.ConvergenceError, match="petsc reached maxiter after 2 iterations"):
        spd.solve(problem, n=40, solver=spd.solvers.Petsc(maxiter=2))


def files_with_axes_in_any_order():
    for axes in ("yx", "xz", "zxy", "zyx", "rz", "z"):
        solution = spd.solve(unsymmetric_problem(axes), n=(6, 4, 3)[: len(axes)], solver="petsc", rtol=1e-12)
        for extension in ("pvtu", "vtu", "vtk"):
            solution.save(f"{axes}.{extension}")
    one_cell = replace(unsymmetric_problem("x"), boundary={"x_min": spd.Robin(1, 1, -1), "x_max": spd.Neumann(1)})
    spd.solve(one_cell, n=1, solver="petsc", rtol=1e-12).save("one_cell.pvtu")


def failure_on_the_last_rank():
    spd.solve(spd.Elliptic(domain=box(2), boundary=spd.Dirichlet(0), source="sqrt(0.9 - x)"), n=20, solver="petsc")


for name in sys.argv[1:]:
    globals()[name]()
print("passed", flush=True)
