"""Conservation laws that the tests share, and their exact solutions."""

import numpy as np

import sparsepde as spd

LIMITERS = ["minmod", "van-leer", "mc", "superbee"]
BURGERS = "u_t + (u^2/2)_x = 0"
BUCKLEY_LEVERETT = "u_t + (u^2/(u^2 + (1 - u)^2/2))_x = 0"
G = 9.81
WATER = ["h_t + q_x = 0", f"q_t + (q^2/h + {G} h^2/2)_x = 0"]
WATER_2D = [
    "h_t + p_x + q_y = 0",
    f"p_t + (p^2/h + {G} h^2/2)_x + (p q/h)_y = 0",
    f"q_t + (p q/h)_x + (q^2/h + {G} h^2/2)_y = 0",
]
GAS = ["rho_t + m_x = 0", "m_t + (m^2/rho + p)_x = 0", "E_t + ((E + p) m/rho)_x = 0"]
PRESSURE = {"p": "0.4 (E - m^2/(2 rho))"}


def law(equation, initial, t_end, x=(0, 1), boundary="outflow", **keys):
    if isinstance(initial, dict):
        keys.setdefault("unknowns", list(initial))
    keys.setdefault("domain", {"x": x})
    return spd.Equations(equation=equation, initial=initial, t_end=t_end, boundary=boundary, **keys)


def scalar_riemann(flux, left, right, speeds):
    """Osher's formula for the entropy solution at ``x / t``, which holds for any flux."""
    u = np.linspace(left, right, 4001)
    cost = np.sign(right - left) * (flux(u) - np.outer(speeds, u))
    return u[cost.argmin(axis=1)]


def mean_error(solution, exact):
    return np.abs(solution.u - exact).mean()


def variations(history):
    return np.abs(np.diff(history, axis=-1)).sum(axis=-1)


def rough(count, seed=0):
    """Plateaus, jumps and noise, on a ring."""
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.uniform(-1, 1.5, count), rng.integers(1, 6, count))[:count]
    values[-1] = values[0]
    return values
