"""An aluminium pin fin that loses heat by convection, and also by radiation, which makes it nonlinear."""

from dataclasses import replace

import numpy as np

import sparsepde as spd

k, film, emissivity, sigma = 200.0, 12.0, 0.9, 5.670e-8  # W/(m K), W/(m^2 K), -, W/(m^2 K^4)
length, diameter, base, air = 0.2, 0.005, 600.0, 300.0  # m, m, K, K
area = np.pi * diameter**2 / 4

convecting = spd.Elliptic(
    domain={"x": (0, length)},
    diffusion=k,
    reaction=-4 / diameter * film,
    source=4 / diameter * film * air,
    boundary={"x_min": spd.Dirichlet(base), "x_max": spd.Flux(0)},
)
radiating = replace(convecting, source=lambda u: 4 / diameter * (film * air - emissivity * sigma * (u**4 - air**4)))

ax, heat = None, {}
for name, problem in (("convection", convecting), ("convection and radiation", radiating)):
    solution = spd.solve(problem, n=200)
    heat[name] = -k * area * np.gradient(solution.u, solution.grid.coords[0], edge_order=2)[0]
    print(f"{name}: {heat[name]:.3f} W, tip at {solution.u[-1]:.1f} K")
    ax = solution.plot(ax)
    ax.lines[-1].set_label(name)

m = np.sqrt(4 * film / (k * diameter))
textbook = k * area * m * (base - air) * np.tanh(m * length)
print(f"The fin formula, for convection alone: {textbook:.3f} W")
ax.set(xlabel="distance from the base (m)", ylabel="temperature (K)")
ax.legend()
ax.figure.savefig("cooling_fin.png")
