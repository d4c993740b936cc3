"""Solutions with several unknowns."""

import numpy as np
import pytest
from several import rough_solution, with_exact

import sparsepde as spd


def test_an_unknown_is_a_solution_with_its_history_and_rate():
    solution = rough_solution(steps=3)
    q = solution["q"]
    assert (type(q), q.names, q.steps) == (spd.Solution, ("q",), 3)
    np.testing.assert_array_equal(q.u, solution.u[1])
    np.testing.assert_array_equal(q.rate, solution.rate[1])
    np.testing.assert_array_equal(q.field_at(0.25), solution.history[1, 1])
    assert q["q"] is q


def test_values_come_one_for_each_unknown():
    solution = rough_solution()
    x = solution.grid.coords[0][1:4] + 0.01
    np.testing.assert_array_equal(solution.at(0.25, x=x), [solution[name].at(0.25, x=x) for name in "hq"])
    assert solution.at(x=x).shape == (2, 3, 6)
    np.testing.assert_array_equal(solution.integral(0), [solution[name].integral(0) for name in "hq"])


def test_the_error_is_the_largest_among_the_unknowns_with_an_exact_solution():
    solution = with_exact(rough_solution(names=("a", "b", "c")), a=0.5, c=-2)
    assert solution.error() == pytest.approx(2)
    assert solution["a"].error() == pytest.approx(0.5)
    assert solution.error("l2") == solution["c"].error("l2")
    np.testing.assert_allclose(solution.error_along("y"), np.full(6, 2))
    assert np.isnan(solution.exact()).all(axis=(1, 2)).tolist() == [False, True, False]
    with pytest.raises(spd.ProblemError, match="no exact solution"):
        solution["b"].error()


def test_a_wrong_name_is_refused_and_a_solution_is_no_sequence():
    solution = rough_solution(names=("psi", "omega"))
    with pytest.raises(spd.ProblemError, match="Unknown name 'phi'. Did you mean 'psi'. Valid: psi, omega"):
        solution["phi"]
    with pytest.raises(TypeError, match="not iterable"):
        list(solution)


def test_a_run_of_equations_with_one_exact_solution():
    rotation = spd.Equations(
        unknowns=["a", "θ"],
        equation=["a_t = k θ", "θ_t = -k a"],
        parameters={"k": 2},
        domain={"s": (1, 2)},
        initial={"a": 0, "θ": "s"},
        exact={"θ": "s cos(k t)"},
        t_end=0.1,
    )
    solution = spd.solve(rotation, n=3, steps=10, save_at=[0.05])
    (s,) = solution.grid.coords
    assert (solution["a"].has_exact, solution["θ"].has_exact) == (False, True)
    np.testing.assert_allclose(solution.exact(0.05), [np.full(4, np.nan), s * np.cos(0.1)])
    assert solution.error() == np.abs(solution.u[1] - s * np.cos(0.2)).max()
    np.testing.assert_allclose(solution.evaluate("a_t / k").u, solution["θ"].u, rtol=1e-4)
