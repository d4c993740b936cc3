"""Steam is let into a cold steel pipe under mineral wool: its warming, and the steady loss of heat."""

import numpy as np

import sparsepde as spd

bore, steel, wool = 0.05, 0.055, 0.105  # radii, m
k_steel, k_wool, film_inside, film_outside = 45.0, 0.05, 500.0, 10.0
steam, air = 180.0, 20.0  # degrees C

# A node on the interface makes the layers exact.
grid = spd.Grid.from_coords(r=np.concatenate([np.linspace(bore, steel, 6), np.linspace(steel, wool, 51)[1:]]))
pipe = spd.Parabolic(
    geometry="cylindrical",
    domain={"r": (bore, wool)},
    diffusion=np.repeat([k_steel, k_wool], [5, 50]),
    capacity=np.repeat([7850 * 470, 100 * 840], [5, 50]),
    boundary={
        "r_min": spd.Robin(film_inside, k_steel, film_inside * steam),
        "r_max": spd.Robin(film_outside, k_wool, film_outside * air),
    },
    initial=air,
    t_end=4 * 3600,
)
solution = spd.solve(pipe, grid=grid, save_at=[30, 120, 600, 1800, pipe.t_end])

loss = 2 * np.pi * wool * film_outside * (solution.u[-1] - air)
layers = np.log(steel / bore) / k_steel + np.log(wool / steel) / k_wool
textbook = 2 * np.pi * (steam - air) / (1 / (bore * film_inside) + layers + 1 / (wool * film_outside))
print(f"{solution.steps} adaptive steps.")
print(f"Loss after four hours: {loss:.2f} W/m; by resistances in series: {textbook:.2f} W/m")

ax = spd.plotting.slices(solution)
ax.set(xlabel="radius (m)", ylabel="temperature (°C)", title="times in seconds")
ax.figure.savefig("insulated_pipe.png")
