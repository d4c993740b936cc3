"""An anisotropic heat equation with moving Neumann sides, by ADI and by fractional steps."""

import matplotlib.pyplot as plt

import sparsepde as spd

SCHEMES, TIMES = ("adi", "fractional-steps"), [0.5, 1, 1.5, 2]

print("Largest error with 49 intervals and 49 steps")
print(f"{'(a, b, mu)':11} {'scheme':17}", *(f"t = {t:<5}" for t in TIMES))
errors = {}
for parameters in [(1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2)]:
    for scheme in SCHEMES:
        solution = spd.solve(spd.gallery.anisotropic_heat(*parameters), n=49, steps=49, scheme=scheme, save_at=TIMES)
        errors[parameters, scheme] = solution.errors()
        print(f"{parameters!s:11} {scheme:17}", *(f"{error:.3e}" for error in solution.errors()))

problem = spd.gallery.anisotropic_heat()
refinements = {
    "dt": {"n": 49, "steps": [10, 20, 40, 80]},
    "h_x": {"n": [(n, 49) for n in (10, 20, 40, 80)], "steps": 49},
    "h_y": {"n": [(49, n) for n in (10, 20, 40, 80)], "steps": 49},
}
figure, axes = plt.subplots(1, 3, figsize=(14, 4.5), layout="constrained")
studies = {}
for ax, (name, refinement) in zip(axes, refinements.items(), strict=True):
    for scheme in SCHEMES:
        studies[name, scheme] = study = spd.convergence(problem, scheme=scheme, **refinement)
        print(f"\n{scheme}, refining {name} alone\n{study}")
        study.plot(ax, label=scheme)
figure.savefig("anisotropic_heat_orders.png")

solution = spd.solve(problem, n=49, steps=49, scheme="adi")
spd.plotting.comparison(solution, kind="surface")[0].figure.savefig("anisotropic_heat_surfaces.png")
