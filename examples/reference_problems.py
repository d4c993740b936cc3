"""The five reference problems in brief, with their errors, and all solvers on one of them."""

from dataclasses import replace

import sparsepde as spd
from sparsepde import gallery

sizes = [10, 20, 40]
runs = {
    "1. Anisotropic heat, by ADI": (gallery.anisotropic_heat(), {"steps": sizes, "scheme": "adi"}),
    "2. Variable k, by backward Euler and sine transforms": (
        replace(gallery.variable_heat(), t_end=0.02),
        {"steps": [5, 20, 80], "scheme": "implicit", "solver": "fourier"},
    ),
    "3. Upwind on the whole line": (gallery.cauchy_transport(), {"steps": [20, 40, 80], "scheme": "upwind"}),
    "4. One-sided transport": (gallery.inflow_transport(), {"steps": [40, 80, 160], "scheme": "one-sided-3"}),
    "5. Elliptic, by over-relaxation": (gallery.stationary_elliptic(), {"solver": "sor"}),
}
studies = [spd.convergence(problem, n=sizes, **options) for problem, options in runs.values()]
for title, study in zip(runs, studies, strict=True):
    print(f"{title}\n{study}\n")

comparison = spd.compare_solvers(gallery.stationary_elliptic(), n=20)
print(f"Solvers on problem 5\n{comparison}")
comparison.plot().figure.savefig("reference_problems.png")
