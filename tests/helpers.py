"""Manufactured problems, rough data and the order-of-accuracy assertion. SymPy is the independent oracle."""

import functools

import numpy as np
import pytest
import sympy
from scipy.sparse.linalg import splu

import sparsepde as spd

SOLVERS = [name for name, kind in spd.solvers.SOLVERS.items() if kind._is_installed()]
x, y, z, t = sympy.symbols("x y z t", real=True)
SPACE = (x, y, z)
BOX = {"x": (0.0, 1.0), "y": (0.5, 2.0), "z": (-0.25, 0.5)}


def slow(*values):
    """A case of a parametrised test that the default run leaves out."""
    return pytest.param(*values, marks=pytest.mark.slow)


def box(ndim):
    return dict(list(BOX.items())[:ndim])


@functools.cache
def function(expression):
    expression = sympy.sympify(expression)
    if not expression.free_symbols:
        return float(expression) if expression.is_real else complex(expression)
    # A manufactured source repeats each sine many times, and every solve samples it densely in search of pulses.
    return sympy.lambdify(sorted(expression.free_symbols, key=str), expression, "numpy", cse=True, docstring_limit=0)


@functools.cache
def derivative(expression, symbol):
    return expression.diff(symbol)


def side_condition(letter, u, slope, flux, transfer):
    """The condition that ``u`` meets on a side, where it has this outward slope and this flux into the body."""
    if letter == "D":
        return spd.Dirichlet(function(u))
    if letter == "N":
        return spd.Neumann(function(slope))
    if letter == "R":
        return spd.Robin(function(transfer), 0.5, function(transfer * u + 0.5 * slope))
    if letter == "F":
        return spd.Flux(function(flux))
    assert letter == "P"
    return spd.Periodic()


def manufactured(kind, u, sides, *, k=1, velocity=None, reaction=0, conservative=False, t_end=0.5, **fields):
    """The problem whose solution is ``u``. ``sides`` has two letters an axis: Dirichlet, Neumann, Robin, Flux,
    Periodic. Other ``fields`` are capacity, damping and domain."""
    ndim = len(sides) // 2
    space, domain = SPACE[:ndim], fields.pop("domain", box(ndim))
    k = [sympy.sympify(item) for item in (k if isinstance(k, tuple) else (k,) * ndim)]
    v = [sympy.sympify(item) for item in velocity or (0,) * ndim]
    L = reaction * u
    boundary = {}
    for d, s in enumerate(space):
        slope = derivative(u, s)
        L += derivative(k[d] * slope, s) - (derivative(v[d] * u, s) if conservative else v[d] * slope)
        flux = k[d] * slope - v[d] * u
        transfer = 2 + sum(other**2 for other in space if other != s) if k[d].free_symbols else 2
        low, high = sides[2 * d : 2 * d + 2]
        boundary[f"{s}_min"] = side_condition(low, u, -slope, -flux, transfer)
        boundary[f"{s}_max"] = side_condition(high, u, slope, flux, transfer)
    common = {
        "domain": domain,
        "boundary": boundary,
        "velocity": tuple(map(function, v)),
        "reaction": function(reaction),
        "conservative": conservative,
        "exact": function(u),
        **({"diffusion": tuple(map(function, k))} if any(item != 0 for item in k) else {}),
        **{name: function(value) for name, value in fields.items()},
    }
    if kind is spd.Elliptic:
        return kind(source=function(-L), **common)
    inertia = fields.get("capacity", 1) * derivative(u, t)
    if kind.__name__ == "Wave":
        inertia = derivative(derivative(u, t), t) + fields.get("damping", 0) * derivative(u, t)
        common["initial_rate"] = function(derivative(u, t).subs(t, 0))
    return kind(source=function(inertia - L), initial=function(u.subs(t, 0)), t_end=t_end, **common)


@functools.cache
def smooth(ndim, sides="", moving=False):
    """A solution that is no eigenfunction, and periodic along the axes whose sides are."""
    u = 1
    for d, (s, (low, high)) in enumerate(zip(SPACE, box(ndim).values(), strict=False)):
        if sides[2 * d : 2 * d + 1] == "P":
            u *= sympy.exp(sympy.sin(2 * sympy.pi * s / (high - low) + 1) / 3)
        else:
            u *= sympy.exp(s / (d + 1)) + sympy.sin((2 - d / 2) * s + (t if moving else 0))
    return u * (sympy.cos(2 * t) + t if moving else 1)


def stretched(domain, n):
    counts = n if isinstance(n, tuple) else (n,) * len(domain)
    unit = [np.linspace(0, 1, count + 1) for count in counts]
    return spd.Grid.from_coords(
        **{
            name: low + (high - low) * (s + 0.08 * np.sin(2 * np.pi * s))
            for s, (name, (low, high)) in zip(unit, domain.items(), strict=True)
        }
    )


def assert_order(error, sizes, expected, slack=0.15, at_least=False):
    """``error(size)`` falls as ``size**-expected`` between the last two sizes."""
    errors = [error(size) for size in sizes]
    observed = np.log(errors[-2] / errors[-1]) / np.log(sizes[-1] / sizes[-2])
    assert observed >= expected - slack, (observed, errors)
    assert at_least or observed <= expected + 3 * slack, (observed, errors)


def rough(shape, seed=0, low=0.5, high=2.0):
    return np.random.default_rng(seed).uniform(low, high, shape)


def conditions(sides, g=0.0):
    kinds = {
        "D": spd.Dirichlet(g),
        "N": spd.Neumann(g),
        "R": spd.Robin(1.5, 0.5, g),
        "F": spd.Flux(g),
        "P": spd.Periodic(),
    }
    return {f"{'xyz'[i // 2]}_{('min', 'max')[i % 2]}": kinds[letter] for i, letter in enumerate(sides)}


def dense_solution(problem, **options):
    system = spd.discretize(problem, **options)
    return system.to_field(np.linalg.solve(system.matrix.toarray(), system.rhs()))


def solver_for(left):
    """``b -> x`` for a stage's left side, with one factorisation for each type of ``b``."""
    if left is None:
        return lambda b: b

    @functools.cache
    def factors(dtype):
        return splu(left.tocsc().astype(dtype))

    return lambda b: factors(np.result_type(left.dtype, b.dtype)).solve(b)


def run_stages(scheme, system, dt, steps, state=None, constant=False):
    """The scheme's explicit stage matrices, applied with SciPy alone. If ``constant``, the first step's serve all."""
    state = system.initial() if state is None else state
    for step in range(steps):
        if step == 0 or not constant:
            stages = [(stage, solver_for(stage.left)) for stage in scheme.stages(system, dt, step * dt)]
        levels = [state]
        for stage, solve in stages:
            b = stage.right @ levels[-1] + sum(m @ levels[j] for j, m in stage.earlier.items())
            b = b if stage.load is None else b + stage.load
            levels.append(solve(b))
        state = levels[-1]
    return system.to_field(state[: system.size], steps * dt)


def assert_close(actual, expected, tolerance):
    assert np.shape(actual) == np.shape(expected)
    assert np.abs(actual - expected).max() <= tolerance * np.abs(expected).max()
