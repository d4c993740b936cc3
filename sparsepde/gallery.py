"""The five reference problems and a few model problems, ready to solve."""

from numpy import cos, exp, pi, sin

from .boundary import Dirichlet, Neumann, Unbounded
from .problems import Elliptic, Parabolic, Transport

__all__ = ["anisotropic_heat", "cauchy_transport", "inflow_transport", "stationary_elliptic", "variable_heat"]


def anisotropic_heat(a: float = 1, b: float = 1, mu: float = 1) -> Parabolic:
    """``u_t = a u_xx + b u_yy + f`` on ``[0, pi]^2`` with two moving Neumann sides; ``u = sin x sin y sin(mu t)``."""
    return Parabolic(
        domain={"x": (0, pi), "y": (0, pi)},
        diffusion=(a, b),
        source=lambda x, y, t: sin(x) * sin(y) * (mu * cos(mu * t) + (a + b) * sin(mu * t)),
        boundary={
            "x_min": Dirichlet(0),
            "y_min": Dirichlet(0),
            "x_max": Neumann(lambda y, t: -sin(y) * sin(mu * t)),
            "y_max": Neumann(lambda x, t: -sin(x) * sin(mu * t)),
        },
        initial=0,
        t_end=2,
        exact=lambda x, y, t: sin(x) * sin(y) * sin(mu * t),
    )


def variable_heat() -> Parabolic:
    """``u_t = div(k grad u)`` on the unit square with cold sides and ``k = 1 + 4 x y``."""
    return Parabolic(
        domain={"x": (0, 1), "y": (0, 1)},
        diffusion=lambda x, y: 1 + 4 * x * y,
        boundary=Dirichlet(0),
        initial=lambda x, y: 16 * x * (1 - x) * y * (1 - y),
        t_end=0.05,
    )


def cauchy_transport() -> Transport:
    """``u_t + u_x = 0`` on the whole line; ``u = (x - t)^2``."""
    return Transport(
        domain={"x": (0, 1)},
        velocity=1,
        boundary=Unbounded(),
        initial=lambda x: x**2,
        t_end=1,
        exact=lambda x, t: (x - t) ** 2,
    )


def inflow_transport() -> Transport:
    """``u_t - 4 u_x = x`` with inflow on the right; ``u = sin(4 t + x) - x^2 / 8``."""
    return Transport(
        domain={"x": (0, 1)},
        velocity=-4,
        source=lambda x: x,
        boundary={"x_max": Dirichlet(lambda t: sin(1 + 4 * t) - 1 / 8)},
        initial=lambda x: sin(x) - x**2 / 8,
        t_end=1,
        exact=lambda x, t: sin(4 * t + x) - x**2 / 8,
    )


def stationary_elliptic() -> Elliptic:
    """``u_xx + u_yy = -2 u_x - 3 u`` on ``[0, pi/2]^2``; ``u = exp(-x) cos x cos y``."""
    return Elliptic(
        domain={"x": (0, pi / 2), "y": (0, pi / 2)},
        velocity=(-2, 0),
        reaction=3,
        boundary={
            "x_min": Dirichlet(lambda y: cos(y)),
            "y_min": Dirichlet(lambda x: exp(-x) * cos(x)),
            "x_max": Dirichlet(0),
            "y_max": Dirichlet(0),
        },
        exact=lambda x, y: exp(-x) * cos(x) * cos(y),
    )
