"""The dispersion and the modified equation of `stability`, against the textbooks' formulas."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sparsepde as spd
from sparsepde import operators
from sparsepde.von_neumann.dispersion import dispersion
from sparsepde.von_neumann.line_step import LineStep
from sparsepde.von_neumann.modified_terms import added_terms
from sparsepde.von_neumann.stencils import StageStencils
from sparsepde.von_neumann.true_point import LineEquation

N = 10
H = 1 / N


def ring(kind, **fields):
    return kind(**{"domain": {"x": (0, 1)}, "boundary": spd.Periodic(), "initial": 0, "t_end": 1} | fields)


def leading(report, axis="x"):
    equation = report.modified_equation[axis]
    return equation.order, equation.coefficient


def term(order, coefficient):
    return order, pytest.approx(coefficient, rel=1e-9, abs=0)


class LaxFriedrichs:
    def stages(self, system, dt, t):
        g = dt * np.ravel(system.problem.velocity)[0] / system.grid.h[0]
        return [
            spd.schemes.Stage(None, operators.banded(system.size, {-1: (1 + g) / 2, 1: (1 - g) / 2}, periodic=True))
        ]


@pytest.mark.parametrize("a", [2, -3])
@pytest.mark.parametrize(
    ("scheme", "order", "formula"),
    [
        ("upwind", 2, lambda a, g: abs(a) * H * (1 - g) / 2),
        ("implicit-upwind", 2, lambda a, g: abs(a) * H * (1 + g) / 2),
        ("lax-wendroff", 3, lambda a, g: -a * H**2 * (1 - g**2) / 6),
        ("quickest", 4, lambda a, g: -abs(a) * H**3 * (1 - g**2) * (2 - g) / 24),
        (LaxFriedrichs(), 2, lambda a, g: abs(a) * H * (1 - g**2) / (2 * g)),
    ],
)
def test_transport(scheme, order, formula, a):
    report = spd.stability(ring(spd.Transport, velocity=a), n=N, dt=0.3 * H / abs(a), scheme=scheme)
    assert leading(report) == term(order, formula(a, 0.3))


@pytest.mark.parametrize(
    ("scheme", "r", "order", "factor"),
    [
        ("explicit", 0.4, 4, 1 / 12 - 0.4 / 2),
        ("explicit", 1 / 6, 6, -1 / 540),
        ("implicit", 3, 4, 1 / 12 + 3 / 2),
        ("crank-nicolson", 3, 4, 1 / 12),
    ],
)
def test_heat_with_a_robin_side(scheme, r, order, factor):
    rod = ring(spd.Parabolic, diffusion=6, capacity=2, boundary=spd.Robin(50, 1, 0))
    report = spd.stability(rod, n=N, dt=r * H**2 / 3, scheme=scheme)
    assert leading(report) == term(order, 3 * H ** (order - 2) * factor)
    assert np.isnan(report.dispersion["x"].phase_error).all()


@pytest.mark.parametrize(("scheme", "factor"), [("leapfrog", 1 - 0.6**2), ("newmark", 1 + 2 * 0.6**2)])
def test_waves(scheme, factor):
    report = spd.stability(ring(spd.Wave, diffusion=4), n=N, dt=0.6 * H / 2, scheme=scheme)
    assert leading(report) == term(4, 4 * H**2 * factor / 12)


@pytest.mark.parametrize(
    ("problem", "scheme"), [(ring(spd.Transport, velocity=-1, reaction=2), "upwind"), (ring(spd.Wave), "leapfrog")]
)
def test_an_exact_scheme_says_so(problem, scheme):
    report = spd.stability(problem, n=N, dt=H, scheme=scheme)
    assert leading(report) == (None, 0)
    assert "the scheme is exact" in str(report)
    assert not spd.stability(problem, n=N, dt=H * (1 - 1e-8), scheme=scheme).modified_equation["x"].is_exact


def test_curves_of_upwind():
    g = 0.8
    curves = spd.stability(ring(spd.Transport, velocity=-1), n=N, dt=g * H, scheme="upwind").dispersion["x"]
    kh = curves.wave_numbers
    assert curves.amplitude_error == pytest.approx(np.sqrt(1 - 4 * g * (1 - g) * np.sin(kh / 2) ** 2) - 1)
    assert curves.phase_error == pytest.approx(np.arctan2(g * np.sin(kh), 1 - g + g * np.cos(kh)) / (g * kh) - 1)


@pytest.mark.parametrize(("scheme", "g", "inverse"), [("leapfrog", 0.6, np.arcsin), ("newmark", 5, np.arctan)])
def test_curves_of_waves(scheme, g, inverse):
    curves = spd.stability(ring(spd.Wave), n=N, dt=g * H, scheme=scheme).dispersion["x"]
    kh = curves.wave_numbers
    assert curves.amplitude_error == pytest.approx(0, abs=1e-12)
    assert curves.phase_error == pytest.approx(2 * inverse(g * np.sin(kh / 2)) / (g * kh) - 1)


def test_growth_is_part_of_the_equation_and_hides_no_diffusion():
    dt = 0.04
    report = spd.stability(ring(spd.Transport, velocity=1, reaction=2), n=N, dt=dt, scheme="implicit-upwind")
    equation = report.modified_equation["x"]
    assert leading(report) == term(0, -np.log(1 - 2 * dt) / dt - 2)
    assert [each.order for each in equation.terms] == [0, 1, 2]
    assert abs(report.dispersion["x"].exact_factors) == pytest.approx(np.exp(2 * dt))


def test_the_damping_of_a_wave_has_an_error_of_its_own():
    dt = 0.05
    first, *_ = spd.stability(ring(spd.Wave, damping=3), n=N, dt=dt).modified_equation["x"].terms
    assert first == (*term(0, 3 - 2 * np.arctanh(3 * dt / 2) / dt), True)


def test_each_axis_in_real_units():
    domain = {"x": (0, 4e-6), "y": (0, 8e-6), "z": (0, 4e-6)}
    problem = ring(spd.Transport, domain=domain, velocity=(3e8, -1e8, 0), t_end=1e-14)
    report = spd.stability(problem, n=4, dt=1e-15, scheme="upwind")
    assert leading(report, "x") == term(2, 3e8 * 1e-6 * (1 - 0.3) / 2)
    assert leading(report, "y") == term(2, 1e8 * 2e-6 * (1 - 0.05) / 2)
    assert report.modified_equation["z"].is_exact


def test_the_report_has_the_problems_own_words_and_names_the_node():
    problem = spd.parse(
        unknowns=["c"], equation="c_t + (1 + s) c_s = 0", domain={"s": [0, 1]}, boundary="c = 0", initial=0, t_end=1
    )
    printed = str(spd.stability(problem, n=N, dt=0.025, scheme="upwind"))
    assert "c_t + 2 c_s = 0.05 c_ss + ...  (dissipation)" in printed
    assert "with the coefficients at s = 1" in printed


def test_a_singular_step_has_no_terms_and_is_not_exact():
    report = spd.stability(ring(spd.Parabolic, reaction=10), n=N, dt=0.1, scheme="implicit")
    assert leading(report) == (None, None)
    assert "no leading term" in str(report)


def two_levels(present, earlier):
    """The step of the state ``(u, u_earlier)``, from the weights of three nodes at each level."""
    weights = np.array([[present, earlier], [[0, 1, 0], [0, 0, 0]]], float)
    return LineStep([StageStencils(None, [(0, weights)])], period=3, wraps=False)


@pytest.mark.parametrize("g", [0.5, 1])
def test_the_physical_root_of_leapfrog_for_transport(g):
    step = two_levels([g, 0, -g], [0, 1, 0])
    equation = LineEquation(False, H, reaction=0, velocity=1, diffusion=0, damping=0)
    curves = dispersion(step, equation, g * H)
    terms = added_terms(step, equation, g * H)
    if g == 1:  # The two roots cross at k h = pi / 2.
        assert curves.factors == pytest.approx(curves.exact_factors, abs=1e-7)
        assert terms == []
    else:
        assert np.angle(curves.factors) == pytest.approx(-np.arcsin(g * np.sin(curves.wave_numbers)))
        assert terms[0][:2] == term(3, -(H**2) * (1 - g**2) / 6)


def test_the_physical_root_of_dufort_frankel():
    r = 2
    step = two_levels(np.array([2 * r, 0, 2 * r]) / (1 + 2 * r), [0, (1 - 2 * r) / (1 + 2 * r), 0])
    equation = LineEquation(False, H, reaction=0, velocity=0, diffusion=1, damping=0)
    assert added_terms(step, equation, r * H**2)[0][:2] == term(4, H**2 * (1 / 12 - r**2))


def test_reports_share_the_plot_and_heat_has_no_phase():
    problem = ring(spd.Transport, velocity=1)
    own = LaxFriedrichs()
    own.name = "_$mine$"
    report = spd.stability(problem, n=N, dt=0.03, scheme=own)
    amplitude, phase = spd.stability(problem, n=N, dt=0.03, scheme="upwind").plot_dispersion()
    report.plot_dispersion([amplitude, phase])
    texts = phase.get_legend().get_texts()
    assert [text.get_text() for text in texts] == ["exact", "upwind, dt = 0.03", "_$mine$, dt = 0.03"]
    assert not texts[-1].get_parse_math()
    assert phase.lines[-1].get_ydata() == pytest.approx(1 + report.dispersion["x"].phase_error)
    assert spd.stability(ring(spd.Parabolic), n=N).plot_dispersion().get_title() == "dissipation"
    plt.close("all")
