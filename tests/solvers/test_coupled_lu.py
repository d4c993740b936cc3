"""Factorisations of the matrices of several unknowns."""

import numpy as np
import pytest
import scipy.sparse as sp
from coupled_cases import creeping_flow, floating, matrix_of, reaction, stated
from helpers import rough
from scipy.sparse.linalg import splu

import sparsepde as spd
from sparsepde._support import memory
from sparsepde.operators.base import canonical
from sparsepde.operators.coupled import CoupledOperator
from sparsepde.solvers.dissection import dissection_effort, dissection_order, reach_of
from sparsepde.solvers.linear_work import LinearWork
from sparsepde.solvers.superlu import on_the_diagonal


def factorised(A):
    return LinearWork("direct", 1e-8).prepare_corrections(A)


@pytest.mark.parametrize(("problem", "order"), [(creeping_flow, 2), (creeping_flow, 4), (floating, 2), (reaction, 2)])
def test_the_factors_invert_the_matrix(problem, order):
    A = matrix_of(problem(), (30, 37), order, speed=20 * (problem is reaction))
    x = rough(A.size)
    assert factorised(A)(A @ x) == pytest.approx(x, abs=1e-6)


def test_a_diagonal_of_zeros_is_no_obstacle():
    A = matrix_of(reaction(), (30, 37))
    partners = np.arange(A.size) ^ 1
    swapped = A.tocsr()[partners]
    hollow = CoupledOperator(canonical(swapped - sp.diags_array(swapped.diagonal())), A.arrangement)
    b = rough(A.size)
    assert hollow @ factorised(hollow)(b) == pytest.approx(b, abs=1e-8)


def test_dissection_fills_in_as_foretold_and_less_than_the_default_order():
    A = matrix_of(reaction(), (40, 52), speed=100)
    reach = reach_of(A).usual
    order = dissection_order(A, reach)
    entries = splu(sp.csc_matrix(A.tocsr()[order][:, order]), **on_the_diagonal("NATURAL", 0)).nnz
    assert entries == pytest.approx(dissection_effort(A, reach).entries, rel=0.25)
    assert entries < 0.7 * splu(sp.csc_matrix(A.tocsr())).nnz


def test_wide_closures_do_not_set_the_reach_of_a_long_axis():
    drift = stated("u", ["u_t + u_x + 2 u_y = 0"], {"x_min": "u = 0", "y_min": "u = 0"}, initial=0, t_end=1)
    reach = reach_of(matrix_of(drift, (96, 20), 6))
    assert reach.usual[0] == 3
    assert reach.usual[1] > 3


@pytest.mark.parametrize("n", [(6, 7), (30, 37)])
def test_a_singular_matrix_is_refused(n):
    exchange = stated("u v", ["laplace(u) = u - v + x", "3 laplace(v) = v - u"], "u_n = 0; v_n = 0")
    with pytest.raises(spd.ProblemError, match="singular to working precision"):
        spd.solve(exchange, n=n, solver="direct")


def test_factors_that_cannot_fit_are_refused_beforehand(monkeypatch):
    A = matrix_of(creeping_flow(), (30, 37))
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e6)
    with pytest.raises(spd.ProblemError, match=r"LU factorisation of \d+ unknowns needs about .* GB .* coarser grid"):
        factorised(A)


def test_an_unknown_that_drives_a_far_larger_one_does_not_look_singular():
    problem = stated("u v", ["0 = u_xx + 1e9 v", "1 = 2 v_xx"], "u = 0; v = 0", {"x": (0, 1)})
    middle = -1e9 * 5 / 768
    assert spd.solve(problem, n=4000, solver="direct")["u"].at(x=0.5) == pytest.approx(middle)
    system = spd.discretize(problem, n=4000)
    assert spd.linsolve(system.matrix, system.rhs(), "direct").x.min() == pytest.approx(middle)
