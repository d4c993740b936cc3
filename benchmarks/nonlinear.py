"""Nonlinear problems at default settings, each beside the fastest peer. Arguments pick cases by name.

Errors are in the max norm, against a tight solution by SciPy on the same grid. A peer is tuned to our error, or to
1e-3 for the systems. That tuning and py-pde's compilation are not timed.
"""

import functools
import sys
from collections.abc import Callable
from typing import NamedTuple

import nonlinear_peers as peers
import numpy as np
from timing import best_times

import sparsepde as spd

SIDES = {
    "periodic": "periodic",
    "dirichlet": "{} = 0",
    "neumann": "{}_n = 0",
    "robin": f"{{0}}_n + {peers.ROBIN} {{0}} = 0",
}
FREE_NODES = {"periodic": slice(-1), "dirichlet": slice(1, -1), "neumann": slice(None), "robin": slice(None)}
GOOD_ENOUGH = 1e-3
TAU = 2 * np.pi


class Case(NamedTuple):
    """``start`` gives the unknowns from the coordinates. ``text`` and ``reaction`` are the same terms."""

    work: str
    lengths: tuple[float, ...]
    n: tuple[int, ...]
    sides: str
    diffusion: tuple[float, ...] | None
    text: tuple[str, ...]
    reaction: Callable
    start: Callable
    t_end: float
    peer: str
    target: float | None
    allowed: float = 0.0


def ripples(x, y, z=0):
    slanted = 0.1 * np.sin(TAU * (2 * x + 3 * y + z))
    return [0.3 * np.sin(TAU * x) * np.cos(2 * TAU * y) + 0.2 * np.cos(3 * TAU * x + 1) * np.sin(TAU * y) + slanted]


def seeds(x, y):
    seed = np.exp(-((x - 1.22) ** 2 + (y - 1.23) ** 2) / 0.08**2) + np.exp(
        -((x - 1.33) ** 2 + (y - 1.3) ** 2) / 0.05**2
    )
    return [1 - 0.5 * seed, 0.25 * seed]


def ridges(x, y):
    return [22 * (y * (1 - y)) ** 1.5, 27 * (x * (1 - x)) ** 1.5]


def smooth_noise(x, y):
    shape = (len(x) - 1, len(y.T) - 1)
    squares = sum(k**2 for k in np.meshgrid(*[TAU * np.fft.fftfreq(n) for n in shape], indexing="ij"))
    noise = np.fft.ifft2(np.fft.fft2(np.random.default_rng(0).standard_normal(shape)) * np.exp(-squares)).real
    return [np.pad(0.1 * (noise - noise.mean()) / noise.std(), (0, 1), mode="wrap")]


FISHER = Case("Fisher, 400 nodes", (100,), (400,), "neumann", (1,), ("u (1 - u)",), lambda u: (u * (1 - u),),
              lambda x: [1.0 * (x < 10)], 30, "LSODA", 1)  # fmt: skip
ALLEN_CAHN = Case("Allen-Cahn, 256^2", (1, 1), (256, 256), "periodic", (1e-3,), ("u - u^3",),
                  lambda u: (u - u * u * u,), ripples, 5, "py-pde", 3)  # fmt: skip
GRAY_SCOTT = Case("Gray-Scott, 256^2", (2.5, 2.5), (256, 256), "periodic", (2e-5, 1e-5),
                  ("0.04 (1 - u) - u v^2", "u v^2 - 0.1 v"),
                  lambda u, v: (0.04 * (1 - u) - u * v * v, u * v * v - 0.1 * v),
                  seeds, 1000, "py-pde", 1.5, GOOD_ENOUGH)  # fmt: skip
BRUSSELATOR = Case("Brusselator, 128^2", (1, 1), (128, 128), "periodic", (10, 10),
                   ("1 + u^2 v - 4.4 u", "3.4 u - u^2 v"), lambda u, v: (1 + u * u * v - 4.4 * u, 3.4 * u - u * u * v),
                   ridges, 11.5, "BDF", 15, GOOD_ENOUGH)  # fmt: skip
CAHN_HILLIARD = Case("Cahn-Hilliard, 128^2", (128, 128), (128, 128), "periodic", None, ("u^3 - u",),
                     lambda u: (u * u * u - u,), smooth_noise, 200, "RK23", 15, GOOD_ENOUGH)  # fmt: skip


def variant(case, work, **changes):
    return case._replace(work=work, target=None, **changes)


CASES = {
    "fisher": FISHER,
    "allen-cahn": ALLEN_CAHN,
    "gray-scott": GRAY_SCOTT,
    "brusselator": BRUSSELATOR,
    "cahn-hilliard": CAHN_HILLIARD,
    "fisher-long": variant(FISHER, "Fisher, 4,000 nodes", n=(4000,)),
    "allen-cahn-robin": variant(
        ALLEN_CAHN, "Allen-Cahn, 300 x 160, Robin", n=(300, 160), sides="robin", diffusion=(2e-3,), peer="RK23"
    ),
    "allen-cahn-3d": variant(
        ALLEN_CAHN, "Allen-Cahn, 48^3, Dirichlet", lengths=(1, 1, 1), n=(48, 48, 48), sides="dirichlet",
        diffusion=(5e-3,), peer="RK45",
    ),
    "brusselator-neumann": variant(
        BRUSSELATOR, "Brusselator, 96 x 64, Neumann", n=(96, 64), sides="neumann", diffusion=(1, 4)
    ),
    "cahn-hilliard-neumann": variant(
        CAHN_HILLIARD, "Cahn-Hilliard, 128 x 96, h = 0.5, Neumann", lengths=(64, 48), n=(128, 96), sides="neumann",
        t_end=25,
    ),
}  # fmt: skip


def first_fields(case):
    axes = [np.linspace(0, length, n + 1) for length, n in zip(case.lengths, case.n, strict=True)]
    fields = case.start(*np.meshgrid(*axes, indexing="ij", sparse=True))
    return np.array([np.broadcast_to(field, np.add(case.n, 1)) for field in fields])


def problem_of(case):
    unknowns = ["u", "v"][: len(case.text)]
    equations = [f"u_t = laplace({case.text[0]} - laplace(u))"]
    boundary = "; ".join(dict.fromkeys(SIDES[case.sides].format(u) for u in unknowns))
    if case.diffusion is not None:
        terms = zip(unknowns, case.diffusion, case.text, strict=True)
        equations = [f"{u}_t = {k} laplace({u}) + {reaction}" for u, k, reaction in terms]
    elif case.sides == "neumann":
        boundary = {f"{x}_{end}": f"u_{x} = 0; u_{3 * x} = 0" for x in "xy" for end in ("min", "max")}
    return spd.Equations(
        unknowns=unknowns,
        equation=equations,
        domain={axis: (0, length) for axis, length in zip("xyz", case.lengths, strict=False)},
        boundary=boundary,
        initial=dict(zip(unknowns, first_fields(case), strict=True)),
        t_end=case.t_end,
    )


def contest(case):
    free = (slice(None), *[FREE_NODES[case.sides]] * len(case.n))
    start = first_fields(case)
    spacings = tuple(np.divide(case.lengths, case.n))
    model = peers.Model(case.diffusion, case.reaction, start[free].copy(), spacings, case.sides, case.t_end)
    problem = problem_of(case)
    series = peers.scipy_series(model, case.peer)
    if case.peer == "py-pde":
        series = peers.pypde_series(model)
    tight = {"BDF": ("BDF", 1e-7), "LSODA": ("LSODA", 1e-12)}.get(case.peer, ("RK45", max(1e-4 * case.allowed, 1e-10)))
    reference = peers.by_scipy(model, *tight)()

    def error(u):
        return np.abs(u - reference).max()

    def our_error(solution):
        return error(solution.u.reshape(start.shape)[free])

    ours = functools.partial(spd.solve, problem, n=case.n)
    allowed = max(case.allowed, our_error(ours()))
    peer = next(run for run in series if error(run()) <= allowed)
    (peer_time, theirs), (our_time, solution) = best_times([peer, ours])
    assert our_error(solution) <= (case.allowed or GOOD_ENOUGH), f"{case.work}: the error is {our_error(solution):.1e}"
    row(case.work, f"{solution.scheme}, {solution.steps} steps", (our_time, our_error(solution)), case.peer,
        (peer_time, error(theirs)), case.target)  # fmt: skip


def bratu(n=512, strength=6):
    problem = spd.Elliptic(domain={"x": (0, 1), "y": (0, 1)}, boundary=spd.Dirichlet(0), source=f"{strength} exp(u)")
    reference = peers.bratu(n, strength, rtol=1e-13)
    runs = [functools.partial(peers.bratu, n, strength), functools.partial(spd.solve, problem, n=n)]
    (peer_time, theirs), (our_time, solution) = best_times(runs)
    errors = [np.abs(u - reference).max() for u in (solution.u[1:-1, 1:-1], theirs)]
    assert errors[0] < 1e-6, f"Bratu: the error is {errors[0]:.1e}"
    row(f"Bratu, {n}^2", solution.solver, (our_time, errors[0]), "Newton, DST-CG", (peer_time, errors[1]), 1)


def row(work, method, ours, peer, theirs, target):
    """``ours`` and ``theirs`` are a time and an error."""
    figures = [f"{seconds:.3f} s | {error:.0e}" for seconds, error in (ours, theirs)]
    aim = f"{target:g}x" if target else ""
    print(
        f"| {work} | {method} | {figures[0]} | {peer} | {figures[1]} | {theirs[0] / ours[0]:.1f}x | {aim} |", flush=True
    )


def main(names):
    print("| work | sparsepde | time | error | peer | its time | its error | ratio | target |\n" + "|---" * 9 + "|")
    for name in names or [*CASES, "bratu"]:
        if name == "bratu":
            bratu()
            continue
        try:
            contest(CASES[name])
        except ImportError as error:
            print(f"| {CASES[name].work} | | | | {CASES[name].peer} | not installed: {error.name} | | | |")


if __name__ == "__main__":
    main(sys.argv[1:])
