"""Problems of each kind, with no symmetry, and what is read from their solutions in one process and on ranks."""

import warnings
from dataclasses import replace

import numpy as np
from helpers import box, conditions, rough, stretched

import sparsepde as spd

CASES = {}
GATHERED = {"whole", "history", "whole integral", "rate"}  # The readings that only rank 0 has.
PLANE = {"x": (0, 1.3), "y": (0.5, 1.7)}  # Four ranks cut both of its axes.
DISC = "(x - 0.62)^2 + 1.3 (y - 1.13)^2 <= 0.3"
HOLE = "(x - 0.7)^2 + (y - 1.04)^2 >= 0.07"


def case(name, problem, **options):
    CASES[name] = (problem, options)


def equations(equation, **fields):
    return spd.Equations(equation=equation, **{"domain": PLANE} | fields)


def readings(solution):
    """All that must agree. Each rank must get the same, but for those that are gathered."""
    first, *_, last = 2 * solution.grid.names
    name = solution.names[-1]
    low, high = solution.grid.domain[first]
    found = {
        "steps": solution.steps,
        "t": solution.t or 0.0,
        "integral": solution.integral(),
        "lines": solution.at(**{first: low + (high - low) * np.array([0, 0.37, 0.5, 1])}),
        "point": solution[name].at(**{axis: 0.3 * a + 0.7 * b for axis, (a, b) in solution.grid.domain.items()}),
        "formula": solution.evaluate(f"{first} {name}_{last}^2").integral(),
    }
    if solution.grid.shape[0] > 4:
        found["curvature"] = solution.evaluate(
            f"((1 + ({first} > 0.4)) {name}_{first})_{first} + {name}_{last}{last}"
        ).at()
    if solution.has_exact:
        found |= {"errors": [solution.error(), solution.error("l2")], "along": solution.error_along(first)}
    try:
        found["fluxes"] = [solution.flux(side, of=name) for side in solution._fluxes(name)]
    except spd.errors.NotApplicableError:  # The equation is not in divergence form.
        found["fluxes"] = []
    whole = solution.gather()
    if whole is not None:
        found |= {"whole": whole.u, "history": whole.history, "whole integral": whole.integral()}
        if whole.rate is not None:
            found["rate"] = whole.rate
    return found


def outcome(name, solver):
    problem, options = CASES[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "The flux of .* may be far off")  # Only one process looks for layers.
        solution = spd.solve(problem, solver=solver, **{"rtol": 1e-11} | options)
        found = readings(solution)
    return found, solution.scheme, sorted({str(warning.message)[:24] for warning in caught})


# One unknown, linear.
for sides in ["DR", "PP", "DNRF", "PPDN", "NRPP", "FDPPDN"]:
    grid = stretched(box(len(sides) // 2), {2: (31,), 4: (19, 22), 6: (13, 14, 5)}[len(sides)])
    fields = {"domain": grid.domain, "boundary": conditions(sides, "1 + x"), "exact": "x", "diffusion": rough(grid.n)}
    steady = spd.Elliptic(**fields, reaction=-1, source=rough(grid.shape))
    case(f"steady {sides}", steady, grid=grid)
    case(f"flow {sides}", replace(steady, velocity=("1 - x",) * grid.ndim, conservative=True), grid=grid)
heat = spd.Parabolic(
    **fields | {"boundary": conditions(sides, "x + t")}, source="x t", capacity="1 + x t", initial="x + y", t_end=0.0004
)
for scheme in ("explicit", "implicit", "crank-nicolson", "tr-bdf2", "bdf2"):
    case(f"heat by {scheme}", heat, grid=grid, steps=4, scheme=scheme, save_at=[0, 0.00011])
rod = spd.Parabolic(domain=box(1), boundary=spd.Dirichlet(0), diffusion="1 + 5 x", initial="x", exact=0, t_end=0.005)
case("adaptive steps", rod, n=20, time_tolerance=1e-2)
layered = replace(rod, diffusion="9 if x < 0.2 else 1", capacity="20 if x < 0.3 else 1", t_end=0.15)
case("stable steps", layered, n=31, scheme="explicit")
for sides in ["DDPP", "PPDD"]:
    plain = spd.Elliptic(domain=box(2), boundary=conditions(sides, "x"), reaction=-2, source="e^(x y)", exact=0)
    case(f"compact {sides}", plain, n=(61, 6), order=4)
warming = spd.Parabolic(domain=PLANE, boundary=spd.Dirichlet("x t"), source="y", initial=0, exact=0, t_end=0.1)
case("compact in time", warming, n=(61, 8), order=4, steps=3)
case("rational5", warming, n=(19, 16), scheme="rational5", steps=2)
holed = spd.Elliptic(
    domain=box(2),
    boundary={"x": spd.Neumann(1), "y_min": [("x < 0.6", spd.Dirichlet("x")), spd.Flux(1)], "y_max": spd.Robin(1, 1)},
    diffusion=((2, 0.5), (0.5, 1)),
    fixed=[("|x - 0.3| < 0.1 and |y - 1| < 0.2", 3)],
    exact=0,
)
case("tensor, pieces and a region", holed, n=(23, 19))
for sides, velocity in [("NNNN", 0), ("PPPP", 0), ("NNNN", ("y", 1)), ("FFPP", (2, 0))]:
    floating = spd.Elliptic(domain=box(2), boundary=conditions(sides), velocity=velocity, mean=2, exact=0)
    system = spd.discretize(floating, n=(20, 17))
    source = system.to_field(system.matrix @ rough(system.size) / system.mass)
    case(f"floating {sides} {velocity}", replace(floating, source=source), n=(20, 17))
unresolved = spd.Elliptic(
    domain=PLANE,
    boundary=conditions("DNFD", "y"),
    diffusion="0.001 if abs(x - 0.9) < 0.004 else 1 + y",
    source="delta(x - 0.66) delta(y - 1.11) + 1000 exp(-900 (y - 0.5))",
    interfaces=[{"at": "x = 0.31", "resistance": 0.2}],
)
case("data between the nodes", unresolved, n=(21, 18))
case("complex source", spd.Elliptic(domain=PLANE, boundary=spd.Dirichlet(0), source="x + i y"), n=(19, 16))
case("few nodes", spd.Elliptic(domain=PLANE, boundary=conditions("DDDN", "x"), source="y"), n=(3, 2))
disc = {"domain": {"r": (0, 1), "θ": (0, 2 * np.pi)}, "geometry": "polar"}
around = {"r_max": spd.Dirichlet("cos(θ + 1)"), "θ": spd.Periodic()}
case("polar", spd.Elliptic(**disc, boundary=around, source="1 + r sin(θ)"), n=(30, 12))
ball = {"domain": {"r": (0.5, 1), "θ": (0, np.pi)}, "geometry": "spherical"}
case("spherical", spd.Elliptic(**ball, boundary={"r": spd.Dirichlet("r θ")}, source="cos(θ)"), n=(18, 21))

# One unknown, nonlinear.
bratu = spd.Elliptic(domain=PLANE, boundary=conditions("DNRD", "x y/3"), source="exp(u)/2", diffusion="1 + x u^2")
case("nonlinear steady", bratu, n=(19, 17))
fisher = spd.Parabolic(
    domain=PLANE,
    boundary=conditions("NNPP"),
    source="5 u (1 - u)",
    diffusion="0.1 + 0.1 u",
    initial="x y/3",
    t_end=0.02,
)
case("nonlinear in time", fisher, n=(19, 17), steps=3)
case("nonlinear explicit", fisher, n=(19, 17), steps=8, scheme="explicit")
case("until it holds", replace(fisher, t_end=1), n=(19, 17), dt=0.05, until="x < 0.3 and y > 1 and u > 0.2")
case("until steady", replace(rod, t_end=0.5), n=20, dt=0.1, scheme="implicit", until="steady")

# Waves.
drum = spd.Wave(
    domain=PLANE,
    boundary=conditions("DNPP"),
    diffusion="1 + x y",
    damping=0.2,
    initial="x sin(5.236 y)",
    initial_rate="x^2",
    t_end=0.1,
)
case("leapfrog", drum, n=(21, 18), steps=9, save_at=[0.033])
case("newmark", drum, n=(21, 18), steps=4, scheme="newmark")
case("nonlinear wave", replace(drum, source="-sin(u)"), n=(21, 18), steps=9)
case("mirrored wave", replace(drum, diffusion=1), n=(70, 12), steps=12, scheme="leapfrog", order=4)
outgoing = equations(
    "u_tt + u^3 = laplace(u)", boundary={"x": "u_t + u_n = 0", "y": "u_n = 0"}, initial="x y", initial_rate=0, t_end=0.1
)
case("general wave", outgoing, n=(19, 17), steps=2)

# The general form.
brusselator = equations(
    ["u_t = 1 + u^2 v - 4u + 0.02 laplace(u)", "v_t = 3u - u^2 v + div(0.01 (1 + u) grad(v))"],
    unknowns=["u", "v"],
    boundary={"x_min": "u = 1 + y t; v_n = 0", "x_max": "u_n = -u^2; v = 3", "y": "periodic"},
    initial={"u": "1 + x sin(5.236 y)/2", "v": "3 - (1.3 - x)^2"},
    t_end=0.1,
)
case("system", brusselator, n=(19, 17), steps=2, save_at=[0.03])
cube = equations(
    ["u_t = u - u^3 - v + 0.1 laplace(u)", "v_t = u - v + 0.3 laplace(v)"],
    unknowns=["u", "v"],
    domain=box(3),
    boundary="u_n = 0; v = x",
    initial={"u": "x y - z", "v": "x"},
    t_end=0.1,
)
case("system in 3D", cube, n=(12, 13, 4), steps=1, scheme="implicit")
line = equations(
    ["u_t = 0.1 u_xx - u v", "v_xx = u - 1"],
    unknowns=["u", "v"],
    domain=box(1),
    boundary={"x_min": "u = 1; v = 0", "x_max": "u_n^3 + u_n = 1 - u; v_n = 0"},
    initial={"u": 1},
    t_end=0.1,
)
case("constraint and adaptive steps", line, n=30, time_tolerance=1e-3)
electrode = equations(
    ["u_t = u_xx", "v_t = 0.5 v_xx"],
    unknowns=["u", "v"],
    domain=box(1),
    boundary={"x_min": "u_x = 1e5 (u^2 - v); 0.5 v_x = -1e5 (u^2 - v)", "x_max": "u = 1; v = 1.2"},
    initial={"u": 1, "v": "1 + 0.2 x"},
    t_end=0.01,
)
case("fast side", electrode, n=30, steps=2)
control = equations(
    "u_t = -u_x^2/(2 u_xx)", domain={"x": (1, 2)}, boundary="u = exp(t/2) sqrt(x)", initial="sqrt(x)", t_end=0.1
)
case("division by a curvature", control, n=30, steps=1)
cavity = equations(
    ["laplace(psi) = -w", "psi_y w_x - psi_x w_y = 0.1 laplace(w)"],
    unknowns=["psi", "w"],
    boundary={"x": "psi = 0; psi_n = 0", "y_min": "psi = 0; psi_n = 0", "y_max": "psi = 0; psi_n = x (1.3 - x)"},
)
case("steady system", cavity, n=(21, 19))
plate = equations("laplace(laplace(u)) = x", boundary={"x": "u = 0; u_n = 0", "y": "u = 0; u_yy = 0"})
case("fourth derivatives", plate, n=(33, 30))
graded = equations("div((1 + x y) grad(u)) = u^2 - x", boundary={"x": "u = y", "y_min": "u_n = x", "y_max": "u_n = -u"})
case("order 4", graded, grid=stretched(PLANE, (80, 24)), order=4)
beam = equations("u_tt = ((1 + x) u_x)_x", domain=box(1), boundary="u = 0", initial="x - x^3", t_end=0.05)
case("order 6", beam, n=130, order=6, steps=2)
level = equations("div((1 + u_x^2) grad(u)) = cos(π x/1.3) y", boundary="u_n = 0", mean=2)
case("floating unknown", level, n=(19, 17))
soliton = equations("i u_t + u_xx + |u|^2 u = 0", domain=box(1), boundary="periodic", initial="x - x^3 + i", t_end=0.01)
case("complex unknown", soliton, n=30, steps=2)
clay = equations(  # At the start only a factorisation of the whole matrix solves it.
    ["(1e7 w_x - p)_x = 0", "w_xt = 1e-12 p_xx"],
    unknowns=["w", "p"],
    domain={"x": (0, 10)},
    boundary={"x_min": "w = 0; p_x = 0", "x_max": "1e7 w_x - p = -1e5; p = 0"},
    initial={"w": 0},
    t_end=1e5,
)
case("saddle point", clay, n=40, steps=1)
layer = equations(["u_x = 0.001 u_xx", "v_xx = u"], unknowns=["u", "v"], domain=box(1), boundary="u = x; v = 0")
case("zigzag", layer, n=31)

# Conservation laws.
dam = equations(
    ["h_t + p_x + q_y = 0", "p_t + (p^2/h + 5 h^2)_x + (p q/h)_y = 0", "q_t + (p q/h)_x + (q^2/h + 5 h^2)_y = 0"],
    unknowns=["h", "p", "q"],
    boundary={"x_min": "p = 0", "x_max": "outflow", "y": "periodic"},
    initial={"h": "2 if x + 0.4 y < 1 else 1", "p": 0, "q": "0.1 x"},
    t_end=0.03,
)
case("dam break", dam, n=(27, 24), save_at=[0.01])
dry = equations(
    ["h_t + q_x = 0", "q_t + (q^2/h + 5 h^2)_x = 0"],
    unknowns=["h", "q"],
    domain=box(1),
    boundary={"x_min": "q = 0", "x_max": "outflow"},
    initial={"h": "1 if x < 0.43 else 0", "q": 0},
    t_end=0.04,
)
case("dry bed", dry, n=60, scheme="weno5")
burgers = equations(
    "u_t + (u^2/2)_x = 0.01 u_xx + x", domain=box(1), boundary="u = 1 - 2x", initial="cos(3x)", t_end=0.1
)
case("viscous law", burgers, grid=stretched(box(1), 50), advection="limited")
drift = spd.Transport(domain=PLANE, boundary=spd.Dirichlet("t"), velocity=("y", "-x"), initial="x < y/2", t_end=0.05)
case("transport", drift, n=(27, 24), scheme="van-leer")
plume = spd.Elliptic(domain=PLANE, boundary=conditions("DNDD", "x y"), velocity=(1, 0.4), diffusion=0.02)
case("limited steady", plume, n=(27, 24), advection="limited", rtol=1e-10)

# Shaped bodies.
lens = spd.Elliptic(domain=PLANE, inside=DISC, boundary=spd.Dirichlet("x y"), source=1, diffusion="1 + x", exact="x y")
case("shaped", lens, n=(57, 52))
cooling = spd.Parabolic(
    domain=PLANE,
    inside=HOLE,
    boundary={"x": spd.Dirichlet("y"), "y": spd.Periodic(), "edge": [("x < 0.6", spd.Flux(1)), spd.Robin(1, 1)]},
    initial="x y",
    source="-u^2",
    t_end=0.01,
)
case("shaped in time", cooling, n=(57, 52), steps=2)
ringing = spd.Wave(domain=PLANE, inside=DISC, boundary=spd.Neumann(0), initial="x y^2", t_end=0.03)
case("shaped wave", ringing, n=(57, 52), steps=6)
pellet = equations(
    ["u_t = laplace(u) - u v", "v_t = 0.5 laplace(v) + u v"],
    unknowns=["u", "v"],
    inside=DISC,
    boundary="u = 1 + x; v_n = -v",
    initial={"u": "1 + x", "v": "y"},
    t_end=0.01,
)
case("shaped system", pellet, n=(57, 52), steps=1, scheme="implicit")
corner = replace(lens, domain={"x": (0, 5), "y": (0.5, 1.7)})  # Most ranks have none of the body.
case("body in a corner", corner, n=(90, 20))
small_pellet = equations(
    "u_t = div((1 + u^2) grad(u)) + exp(-x)",
    domain=corner.domain,
    inside=DISC,
    boundary={"edge": [("x < 0.5", "u = y"), "u_n = -u exp(-y)"]},
    initial="y",
    t_end=0.01,
)
case("general body in a corner", small_pellet, n=(90, 20), steps=1, scheme="implicit")
egg = spd.Elliptic(
    domain={"x": (0, 3), "y": (0, 1), "z": (0, 1)},
    inside="(x - 1.4)^2/9 + (y - 0.52)^2 + (z - 0.47)^2 <= 0.2",
    boundary=spd.Dirichlet("x z"),
    source="y",
)
case("shaped in 3D", egg, n=(36, 9, 8))

case(
    "an electrode",
    equations(
        ["2 laplace(A) + 9 B^2 - A = 0", "laplace(B) - 9 B^2 + A + x = 0"],
        unknowns=["A", "B"],
        boundary={"x": "A = y; B = 1", "y_min": "A = 1; B = x", "y_max": "A = x; 2 A_y + B_y = 0"},
    ),
    n=(14, 17),
)
case(
    "a shaped electrode",
    equations(
        ["A_t = 2 laplace(A) + 90 B", "B_t = laplace(B) - 90 B"],
        unknowns=["A", "B"],
        inside=HOLE,
        boundary={"x": "A = y; B = 1", "y": "A = 1; B = x", "edge": "A = 0; 2 A_n + B_n = 0"},
        initial={"A": 1, "B": "x"},
        t_end=0.01,
    ),
    n=(57, 52),
    steps=1,
    scheme="implicit",
)
