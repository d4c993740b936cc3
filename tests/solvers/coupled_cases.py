"""Problems with several unknowns, and their matrices."""

import sparsepde as spd
from sparsepde.operators.base import canonical
from sparsepde.operators.coupled import CoupledOperator

PLANE = {"x": (0, 1), "y": (0, 1.5)}
SPACE = {**PLANE, "z": (0, 0.7)}


def stated(unknowns, equation, boundary, domain=PLANE, **others):
    return spd.parse(unknowns=unknowns.split(), equation=equation, boundary=boundary, domain=domain, **others)


def creeping_flow():
    return stated("psi w", ["laplace(psi) = -w", "laplace(w) + 5 w_x = exp(x) y"], "psi = 0; psi_n = 0")


def floating(domain=PLANE):
    return stated("u v", ["laplace(u) = cos(πx)", "laplace(v) = v + u_x"], "u_n = 0; v = 0", domain)


def reaction(domain=PLANE, boundary="periodic"):
    """It conserves the integral of ``u + v``."""
    equation = ["u_t = laplace(u) - 40 u v^2 + 9 v", "v_t = 0.3 laplace(v) + 40 u v^2 - 9 v"]
    initial = {"u": "1 + sin(2πx) cos(4πy/3) / 2", "v": "exp(cos(2πx + 1)) / 3"}
    return stated("u v", equation, boundary, domain, initial=initial, t_end=0.02)


def matrix_of(problem, n, order=2, speed=0):
    system = spd.discretize(problem, n=n, order=order)
    matrix = system.jacobian(0.0, system.initial())
    if speed:
        matrix = matrix + speed * system.mass_matrix()
    return CoupledOperator(canonical(matrix), system.arrangement)
