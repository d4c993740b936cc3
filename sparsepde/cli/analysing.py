"""The ``stability`` command."""

from argparse import Namespace

from ..plotting.canvas import AxesLike, axes_for
from ..plotting.step_errors import panel_count
from ..studies.stability import StabilityReport, stability
from ..von_neumann.modified_equation import ModifiedEquation
from .files import check_outputs, save_picture
from .inputs import default_n, given_options, load_problem
from .report import Report

_FOR_THE_PICTURE = ("wave_numbers", "factors", "dispersion")  # Long arrays, which scripts are spared.


def stability_command(arguments: Namespace, report: Report) -> None:
    """Analyse a time scheme."""
    check_outputs(arguments)
    problem = load_problem(arguments, report)
    options = given_options(arguments, "n", "steps", "dt", "scheme", "advection", "order")
    options.setdefault("n", default_n(problem))

    result = stability(problem, **options)
    report.facts |= {name: value for name, value in vars(result).items() if name not in _FOR_THE_PICTURE}
    report.facts["modified_equation"] = {axis: _facts(each) for axis, each in result.modified_equation.items()}
    report.say(str(result))
    if arguments.plot:
        save_picture(arguments.plot, lambda: _picture(result), report)


def _facts(equation: ModifiedEquation) -> dict[str, object]:
    return {
        "order": equation.order,
        "coefficient": equation.coefficient,
        "is_exact": equation.is_exact,
        "terms": [term._asdict() for term in equation.terms],
        "text": str(equation),
    }


def _picture(result: StabilityReport) -> AxesLike:
    first, *others = axes_for(None, 1 + panel_count(result))
    result.plot(first)
    result.plot_dispersion(others)
    return first
