"""Beam and Warming's scheme, built from the operator toolkit, then analysed and run like a built-in one."""

import matplotlib.pyplot as plt
import numpy as np

import sparsepde as spd
from sparsepde import operators


class BeamWarming:
    """u <- u - g D u - g (1 - g) D^2 u / 2, with D the backward difference and g the Courant number."""

    name = "beam-warming"

    def stages(self, system, dt, t):
        g = dt * np.ravel(system.problem.velocity)[0] / system.grid.h[0]
        identity = operators.banded(system.size, {0: 1})
        D = operators.banded(system.size, {-1: -1, 0: 1}, periodic=True)
        return [spd.schemes.Stage(left=None, right=identity - g * D - g * (1 - g) / 2 * D @ D)]


def wave(x, t):
    return np.exp(np.sin(2 * np.pi * (x - t)))


problem = spd.Transport(domain={"x": (0, 1)}, velocity=1, boundary=spd.Periodic(), initial=wave, exact=wave, t_end=1)
report = spd.stability(problem, n=30, steps=20, scheme=BeamWarming())
study = spd.convergence(problem, n=[30, 60, 120, 240], steps=[20, 40, 80, 160], scheme=BeamWarming())
print(report, study, sep="\n\n")

step = BeamWarming().stages(spd.discretize(problem, n=30), 1 / 20, 0)[0].right
figure, axes = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
spd.plotting.sparsity(step, axes[0])
spd.plotting.spectrum(step, axes[1])
study.plot(axes[2])
figure.savefig("scheme_of_your_own.png")
