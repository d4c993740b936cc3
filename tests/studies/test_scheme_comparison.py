"""`compare_schemes`: its measures, its rows for schemes that do not run, and its plot."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sparsepde as spd
from sparsepde.studies.contest import orders
from sparsepde.studies.contest.conservation import conserved_unknowns

LINE = {"x": (0, 1)}
PLANE = {"x": (0, 1), "y": (0, 1)}
RING = {"domain": LINE, "boundary": spd.Periodic(), "velocity": 1, "t_end": 0.25}
SINE = spd.Transport(**RING, initial="sin(2 pi x)", exact="sin(2 pi (x - t))")
STEP = spd.Transport(**RING, initial="0.2 < x < 0.5", exact="0.2 < x - t < 0.5")
ROD = spd.Parabolic(domain=LINE, boundary=spd.Dirichlet(0), initial="sin(pi x)", t_end=0.02)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


class Leaky:
    """Upwind, which loses a hundredth in each step."""

    def stages(self, system, dt, t):
        (stage,) = spd.schemes.Upwind().stages(system, dt, t)
        return [spd.schemes.Stage(None, 0.99 * stage.right, stage.load)]


class Broken:
    def stages(self, system, dt, t):
        raise ZeroDivisionError("Out of luck. Try again.")


class OwnExplicit:
    def stages(self, system, dt, t):
        return spd.schemes.Explicit().stages(system, dt, t)


def row_of(problem, scheme, **options):
    (row,) = spd.compare_schemes(problem, [scheme], **options)
    return row


def test_errors_and_orders():
    comparison = spd.compare_schemes(SINE, ["upwind", "lax-wendroff", "quickest"], n=40, steps=20)
    assert [row.order for row in comparison] == pytest.approx([1, 2, 3], abs=0.05)
    alone = spd.solve(SINE, n=40, steps=20, scheme="upwind")
    assert comparison["Upwind"].max_error == alone.error()
    assert comparison["upwind"].error == pytest.approx(2 / np.pi * alone.error(), rel=0.01)
    assert comparison.to_csv().startswith("scheme,steps,L1 error,max error,order,overshoot,lost mass,time (s),note\n")


@pytest.mark.parametrize("exact", [STEP.exact, None])
def test_a_step(exact):
    smeared, ringing = spd.compare_schemes(replace(STEP, exact=exact), ["upwind", "lax-wendroff"], n=80, steps=40)
    assert smeared.order == pytest.approx(1 / 2, abs=0.1)
    assert smeared.overshoot == smeared.lost_mass == ringing.lost_mass == 0
    u = ringing.solution.u
    assert ringing.overshoot == pytest.approx(max(u.max() - 1, -u.min()))


@pytest.mark.parametrize(("most_work", "remark"), [(np.inf, ""), (0, "order from a coarser grid")])
def test_the_estimate_is_near_the_true_error(most_work, remark, monkeypatch):
    monkeypatch.setattr(orders, "_MOST_WORK", most_work)
    row = row_of(replace(SINE, exact=None), "lax-wendroff", n=64, steps=32)
    assert row.error == pytest.approx(row_of(SINE, "lax-wendroff", n=64, steps=32).error, rel=0.03)
    assert (row.max_error, row.reason) == (None, remark)


def test_steps_are_refined_as_stability_needs():
    row = row_of(ROD, OwnExplicit(), n=10, steps=5)
    assert (row.order, row.reason) == (pytest.approx(2, abs=0.05), "order with dt ~ h^2")


def test_steps_that_adapt():
    row = row_of(ROD, "tr-bdf2", n=10)
    assert (row.dt, row.order, row.reason) == (None, pytest.approx(2, abs=0.15), "order with steps that adapt")


def test_an_exact_scheme_has_no_order():
    row = row_of(SINE, "upwind", n=20, steps=5)
    assert (row.order, row.reason) == (None, "exact to rounding")


def test_lists_of_grids_and_steps():
    grids = [spd.Grid(LINE, n, grading={"x": {"toward": "min", "ratio": 2}}) for n in (16, 32)]
    comparison = spd.compare_schemes(ROD, "crank-nicolson", grid=grids, steps=[4, 8])
    assert [(row["n"], row["steps"]) for row in comparison.to_dicts()] == [("16", 4), ("32", 8)]
    assert comparison["crank-nicolson"].n == (32,)
    assert [row.order for row in comparison] == pytest.approx([2, 2], abs=0.1)


@pytest.mark.parametrize("boundary", [spd.Periodic(), {"x_min": spd.Dirichlet(0)}])
def test_a_leak_is_found(boundary):
    row = row_of(replace(STEP, boundary=boundary), Leaky(), n=40, steps=12)
    assert row.lost_mass == pytest.approx(1 - 0.99**12, rel=1e-3)


def test_inflow_outflow_and_sources_are_no_loss_or_overshoot():
    front = spd.Transport(domain=LINE, boundary={"x_min": spd.Dirichlet(2)}, velocity=1, initial=0, t_end=0.33)
    unknown = row_of(front, "upwind", n=20, steps=10)
    assert (unknown.overshoot, unknown.lost_mass) == (0, None)
    assert abs(row_of(replace(front, exact="2 (x < t)"), "upwind", n=20, steps=10).lost_mass) < 1e-4

    fed = spd.gallery.inflow_transport()
    assert abs(row_of(fed, "quickest", n=10).lost_mass) < 1e-4
    unknown = row_of(replace(SINE, source=1, exact=None), "upwind", n=10)
    assert (unknown.overshoot, unknown.lost_mass) == (None, None)


@pytest.mark.parametrize("boundary", [spd.Neumann(1), spd.Robin(1, 1, 5)])
def test_a_side_that_feeds_sets_no_bounds(boundary):
    row = row_of(replace(ROD, boundary=boundary), "implicit", n=8, steps=2)
    assert (row.overshoot, row.lost_mass) == (None, None)


def test_a_shaped_body():
    exact = "exp(x + t)"
    disc = replace(ROD, domain=PLANE, inside="(x - 0.5)^2 + (y - 0.5)^2 < 0.2", boundary=spd.Dirichlet(exact))
    row = row_of(replace(disc, initial=exact, exact=exact), "implicit", n=8, steps=2)
    assert 0 < abs(row.lost_mass) < 1e-3


@pytest.mark.parametrize(
    ("equation", "boundary", "is_conserved"),
    [
        ("u_t + u u_x = 0.1 u_xx", "periodic", True),
        ("u_t + ((2 + sin(2 pi x)) u)_x = 0", "periodic", True),
        ("u_t + (2 + sin(2 pi x)) u_x = 0", "periodic", False),
        ("u_t = ((1 + u^2) u_x)_x", "u_x = 0", True),
        ("u_t = u u_xx", "periodic", False),
        ("u_t = u_xx - u", "periodic", False),
        ("u_t + u_x = u_xx", "u_x = 0", False),
        ("u_t = u_xx", "u = 0", False),
        ("(1 + x) u_t = u_xx", "u_x = 0", False),
    ],
)
def test_what_is_conserved(equation, boundary, is_conserved):
    problem = spd.parse(equation=equation, boundary=boundary, domain={"x": [0, 1]}, initial=1, t_end=1)
    assert bool(conserved_unknowns(problem)) == is_conserved


def test_a_wave_keeps_its_integral_only_from_rest():
    wave = spd.Wave(domain=LINE, boundary=spd.Periodic(), initial="1 + sin(2 pi x)", t_end=0.2)
    row = row_of(wave, "leapfrog", n=20, steps=8)
    assert (row.order, row.overshoot, row.lost_mass) == (pytest.approx(2, abs=0.05), None, 0)
    assert row_of(replace(wave, initial_rate=1), "leapfrog", n=20, steps=8).lost_mass is None


def test_several_unknowns():
    acoustics = spd.parse(
        unknowns=["p", "v"],
        equation=["p_t + v_x = 0", "v_t + p_x = 0"],
        domain={"x": [0, 1]},
        boundary="periodic",
        initial={"p": "sin(2 pi x)", "v": 0},
        t_end=0.1,
    )
    comparison = spd.compare_schemes(acoustics, ["rk45", "upwind"], n=16, steps=4)
    assert (comparison["rk45"].order, comparison["rk45"].lost_mass) == (pytest.approx(2, abs=0.1), 0)
    assert comparison["upwind"].status == "not applicable"
    assert [panel.get_ylabel() for panel in comparison.plot()] == ["p", "v"]


def test_rows_of_schemes_that_do_not_run():
    comparison = spd.compare_schemes(SINE, ["upwind", "adi", Broken(), "implicit-upwind"], n=20, steps=4)
    assert [row.status for row in comparison] == ["unstable", "not applicable", "failed", "ok"]
    assert comparison["upwind"].reason == "unstable at dt = 0.0625: stable for dt <= 0.05"
    assert "not for Transport problems" in comparison["adi"].reason
    assert comparison["Broken"].reason == "failed: Out of luck"
    texts = comparison.plot().get_legend().get_texts()
    assert [text.get_text() for text in texts] == ["exact", "implicit-upwind", "upwind: unstable"]


def test_an_unchecked_run_is_still_called_unstable_and_does_not_stretch_the_plot():
    comparison = spd.compare_schemes(STEP, ["upwind", "implicit-upwind"], n=80, steps=10, check_stability=False)
    row = comparison["upwind"]
    assert (row.status, row.order) == ("unstable", None)
    assert row.overshoot > 100
    assert comparison.plot().get_ylim()[1] < 2


def test_a_warning_goes_into_the_row():
    row = row_of(replace(ROD, initial=1), "crank-nicolson", n=64, steps=4)
    assert row.reason.startswith("warning: The solution rings")
    assert len(row.warnings) == 1


def test_a_slow_run_is_given_up():
    row = row_of(SINE, "upwind", n=8, steps=10**7, time_budget=0.01)
    assert row.reason.startswith("failed: the time budget ran out")


@pytest.mark.slow
def test_by_default_all_that_take_the_problem():
    names = [row.scheme for row in spd.compare_schemes(replace(SINE, domain=PLANE, velocity=(1, 0)), n=8, steps=4)]
    assert {"quickest", "upwind", "rk45"} <= set(names)
    assert not {"one-sided-3", "adi"} & set(names)


@pytest.mark.parametrize(
    ("problem", "options", "error", "message"),
    [
        (SINE, {"schemes": ["upwnd"]}, spd.ProblemError, "Did you mean 'upwind'"),
        (SINE, {"schemes": []}, spd.ProblemError, "schemes is empty"),
        (SINE, {"scheme": "upwind"}, spd.ProblemError, "in place of scheme"),
        (SINE, {"tolerance": 1e-3}, spd.ProblemError, "a grid of its own"),
        (SINE, {"steps": [4, 8]}, spd.ProblemError, "one for each grid"),
        (SINE, {"steps": 4, "dt": 0.1}, spd.ProblemError, "at most one of steps and dt"),
        (SINE, {"solver": "cgg"}, spd.ProblemError, "Unknown solver"),
        (SINE, {"step": 4}, TypeError, r"compare_schemes\(\) got an unexpected keyword argument 'step'"),
        (replace(SINE, boundary={}), {"schemes": "upwind"}, spd.ProblemError, "The flow enters through x_min"),
        (spd.gallery.poisson(), {}, spd.ProblemError, "A steady problem has no time schemes"),
    ],
)
def test_refusals(problem, options, error, message):
    with pytest.raises(error, match=message):
        spd.compare_schemes(problem, n=8, **options)


def test_labels_stay_text_and_many_schemes_are_shared_out():
    labels = ["_a", "$b$", "c|d", "=1+1", "e"]
    comparison = spd.compare_schemes(SINE, dict.fromkeys(labels, "upwind"), n=8, steps=4)
    assert "c\\|d" in comparison.to_markdown()
    first, second = (panel.get_legend().get_texts() for panel in comparison.plot())
    assert [text.get_text() for text in first + second] == ["exact", *labels[:3], "exact", *labels[3:]]
    assert not first[2].get_parse_math()
    assert len(comparison.plot(plt.figure().add_subplot()).lines) == 1 + len(labels)
    with pytest.raises(KeyError, match="No scheme is labelled 'upwind'"):
        comparison["upwind"]


def test_namesakes_are_numbered():
    comparison = spd.compare_schemes(ROD, [spd.schemes.Theta(theta=0.6), spd.schemes.Theta(theta=0.8)], n=8, steps=2)
    first, second = (row.scheme for row in comparison)
    assert second == f"{first} (2)"


def test_the_line_goes_through_the_pulse():
    pulse = "exp(-50 ((x - 0.25 - t)^2 + (y - 0.75)^2))"
    problem = replace(SINE, domain=PLANE, velocity=(1, 0), initial=pulse, exact=pulse)
    comparison = spd.compare_schemes(problem, "upwind", n=8, steps=4)
    assert comparison.plot().get_title() == "y = 0.75, t = 0.25"
    assert comparison.plot(x=0.5).lines[-1].get_ydata() == pytest.approx(comparison["upwind"].solution.at(x=0.5))
    with pytest.raises(spd.ProblemError, match="all but one of the axes"):
        comparison.plot(x=0.5, y=0.5)
