"""A round dam break in a walled basin, beside PyClaw's classic solver at an equal error. PyClaw needs gfortran."""

import numpy as np
from timing import best_times

import sparsepde as spd

N = 512
HALF_WIDTH = 2.5
RADIUS = 0.5
T_END = 1.0  # The bore has not reached the walls, so the solution depends on the radius alone.
T_SLOSHING = 4.0  # For most of that time, waves fill the basin.
REFERENCE_INTERVALS = 8000
PYCLAW_VARIANTS = {"split by axis": True, "unsplit": False}


def depth(x, y):
    return np.where(x**2 + y**2 < RADIUS**2, 2.0, 1.0)


def ours(n, t_end=T_END):
    """The depths, and the distance of each from the centre."""
    basin = spd.Equations(
        unknowns=["h", "p", "q"],
        equation=[
            "h_t + p_x + q_y = 0",
            "p_t + (p^2/h + h^2/2)_x + (p q/h)_y = 0",
            "q_t + (p q/h)_x + (q^2/h + h^2/2)_y = 0",
        ],
        domain={"x": (-HALF_WIDTH, HALF_WIDTH), "y": (-HALF_WIDTH, HALF_WIDTH)},
        boundary={"x": "p = 0", "y": "q = 0"},
        initial={"h": f"2 if x^2 + y^2 < {RADIUS}^2 else 1", "p": 0, "q": 0},
        t_end=t_end,
    )
    solution = spd.solve(basin, n=n)
    return solution["h"].u, np.hypot(*solution.grid.mesh())


def pyclaw_run(n, is_split, t_end=T_END):
    """Roe's solver with the MC limiter, as in PyClaw's own example of this problem."""
    from clawpack import pyclaw, riemann

    solver = pyclaw.ClawSolver2D(riemann.shallow_roe_with_efix_2D)
    solver.limiters = pyclaw.limiters.tvd.MC
    solver.dimensional_split = is_split
    solver.all_bcs = pyclaw.BC.wall
    domain = pyclaw.Domain([-HALF_WIDTH] * 2, [HALF_WIDTH] * 2, [n, n])
    state = pyclaw.State(domain, 3)
    state.problem_data["grav"] = 1.0
    state.q[0] = depth(*state.p_centers)
    state.q[1:] = 0
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = solver.dt_initial
    solver.evolve_to_time(solution, t_end)
    return solution.state.q[0], np.hypot(*state.p_centers)


def along_the_radius():
    basin = spd.Equations(
        unknowns=["h", "q"],
        equation=["h_t + div(q) = 0", "q_t + div(q^2/h) + (h^2/2)_r = 0"],
        domain={"r": (0, 2 * HALF_WIDTH)},
        geometry="cylindrical",
        boundary="outflow",
        initial={"h": f"1.5 - sign(r - {RADIUS})/2", "q": 0},
        t_end=T_END,
    )
    return spd.solve(basin, n=REFERENCE_INTERVALS)["h"]


def main():
    reference = along_the_radius()

    def error(result):
        depths, radii = result
        return np.abs(depths - reference.at(r=radii)).mean()

    runs = {f"PyClaw, {name}": lambda split=split: pyclaw_run(N, split) for name, split in PYCLAW_VARIANTS.items()}
    runs["sparsepde"] = lambda: ours(N)
    times = best_times(list(runs.values()), rounds=3, budget=20)
    allowed = min(error(result) for _, result in times[:-1])
    n = N
    while error(ours(n)) > allowed:
        n += N // 16
    runs[f"sparsepde at {n}^2, for PyClaw's error"] = lambda: ours(n)
    times += best_times([lambda: ours(n)], rounds=3, budget=20)

    fastest_peer = min(seconds for seconds, _ in times[: len(PYCLAW_VARIANTS)])
    print(f"| {N}^2 | time (s) | mean error of the depth | ratio |\n|---|---|---|---|")
    for name, (seconds, result) in zip(runs, times, strict=True):
        print(f"| {name} | {seconds:.2f} | {error(result):.2e} | {fastest_peer / seconds:.2f} |")

    (theirs, _), (own, _) = best_times([lambda: pyclaw_run(N, True, T_SLOSHING), lambda: ours(N, T_SLOSHING)], rounds=1)
    print(
        f"\nTo t = {T_SLOSHING:g}, on the same grid: PyClaw {theirs:.1f} s, sparsepde {own:.1f} s, {theirs / own:.2f}x."
    )


if __name__ == "__main__":
    main()
