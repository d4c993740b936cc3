"""An anisotropic heat equation with moving Neumann sides, by ADI and by fractional steps."""

import sparsepde as spd
from sparsepde import gallery

for parameters in [(1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2)]:
    for scheme in ("adi", "fractional-steps"):
        solution = spd.solve(gallery.anisotropic_heat(*parameters), n=49, steps=49, scheme=scheme, save_at=[0.5, 1, 2])
        print(parameters, f"{scheme:17}", *(f"{solution.error(t=t):.2e}" for t in solution.times))
