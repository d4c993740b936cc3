"""Backward Euler with a variable coefficient: the transform iteration's count does not grow with the grid."""

import sparsepde as spd
from sparsepde import gallery

for n in (16, 32, 64, 128):
    print(n, spd.solve(gallery.variable_heat(), n=n, steps=10, scheme="implicit", solver="fourier"))
