"""A step and a pulse, carried once round a ring by each transport scheme, and why the schemes differ."""

import matplotlib.pyplot as plt

import sparsepde as spd

SCHEMES = ["upwind", "lax-friedrichs", "implicit-upwind", "quickest"]
SCHEMES += ["lax-wendroff", "beam-warming", "fromm", "leapfrog"]
SCHEMES += ["minmod", "mc", "superbee", "weno5", "ftcs"]
SHAPES = {"step": "0.25 < {x} < 0.55", "pulse": "exp(-200 ({x} - 0.5)^2)"}
GRID = {"n": 100, "steps": 125}  # A Courant number of 0.8.
SCHEMES_IN_A_PANEL = 4

columns = len(SCHEMES) // SCHEMES_IN_A_PANEL  # FTCS is unstable, and has no profile.
figure, rows = plt.subplots(2, columns, figsize=(5.5 * columns, 8), layout="constrained", squeeze=False)
comparisons = {}
for (name, shape), panels in zip(SHAPES.items(), rows, strict=True):
    problem = spd.Transport(
        domain={"x": (0, 1)},
        velocity=1,
        boundary=spd.Periodic(),
        initial=shape.format(x="x"),
        exact=shape.format(x="(x - t - floor(x - t))"),
        t_end=1,
    )
    comparisons[name] = spd.compare_schemes(problem, SCHEMES, **GRID)
    print(f"A {name}:\n{comparisons[name]}\n")
    comparisons[name].plot(panels)
figure.savefig("schemes_side_by_side.png")

# An even derivative smears a profile, and an odd one makes it ring.
figure, panels = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
reports = {name: spd.stability(problem, scheme=name, **GRID) for name in ("upwind", "lax-wendroff", "quickest")}
for name, report in reports.items():
    print(f"{name:<14}{report.modified_equation['x']}")
    report.plot_dispersion(panels)
figure.savefig("schemes_dispersion.png")
