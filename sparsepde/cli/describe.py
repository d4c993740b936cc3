"""What was understood of a problem file, as text."""

import dataclasses
from collections.abc import Mapping

from .._support.escaping import one_line
from ..problem.conditions import conditions_by_side, side_names
from ..problem.problems import Problem, unknowns_of, wording_of
from ..problem.restating import form_of
from ..problem.traits import Kind
from ..problem.wording import UNKNOWN
from ..text.general import Equations

_L = "div(diffusion grad u) - velocity . grad u + reaction u + source"
_FORMS = {
    "Elliptic": f"0 = {_L}",
    "Parabolic": f"capacity u_t = {_L}",
    "Wave": f"capacity (u_tt + damping u_t) = {_L}",
    "Transport": "u_t = -velocity . grad u + reaction u + source",
}
_SHOWN_OTHERWISE = ("domain", "boundary", "conservative")  # By axis, by side, and in the form.

_KINDS_OF_EQUATIONS = {
    Kind.ELLIPTIC: "steady",
    Kind.PARABOLIC: "of first order in time",
    Kind.WAVE: "of second order in time",
}
_DATA_OF_EQUATIONS = (
    "inside",
    "parameters",
    "initial",
    "initial_rate",
    "t_start",
    "t_end",
    "exact",
    "guess",
    "mean",
    "fixed",
)


def describe(problem: Problem | Equations) -> dict[str, str]:
    """The kind of a problem, its form, its axes, the fields that it sets and its conditions."""
    if isinstance(problem, Equations):
        lines = _describe_equations(problem)
    else:
        lines = _describe_scalar(problem)
    for axis, stretching in wording_of(problem).stretchings.items():
        if stretching.clusters:
            lines[axis] += ", graded toward " + ", ".join(_text(cluster.place) for cluster in stretching.clusters)
    return lines


def _describe_equations(problem: Equations) -> dict[str, str]:
    """They are solved as they are stated, so they are shown in the file's own words."""
    lines = {"kind": f"Equations, {_KINDS_OF_EQUATIONS[form_of(problem).kind]}"}
    lines["unknowns"] = ", ".join(problem.unknowns)
    if isinstance(problem.equation, str):
        lines["equation"] = _text(problem.equation)
    else:
        lines |= {f"equation {number}": _text(text) for number, text in enumerate(problem.equation, start=1)}
    lines |= {axis: _text(ends) for axis, ends in problem.domain.items()}
    if problem.geometry != "cartesian":
        lines["geometry"] = problem.geometry
    for key in _DATA_OF_EQUATIONS:
        if getattr(problem, key) not in (None, {}):
            lines[key] = _text(getattr(problem, key))

    if isinstance(problem.boundary, Mapping):
        for key, condition in problem.boundary.items():
            sides = [key]
            if key in problem.domain:  # A side's own entry wins over that of its axis.
                sides = [side for side in side_names(key) if side not in problem.boundary]
            lines |= dict.fromkeys(sides, _text(condition))
    elif problem.boundary is not None:
        lines["boundary"] = _text(problem.boundary)
    return lines


def _describe_scalar(problem: Problem) -> dict[str, str]:
    kind = type(problem).__name__
    form = _FORMS[kind]
    if problem.conservative:
        form = form.replace("velocity . grad u", "div(velocity u)")

    lines = {"kind": kind, "form": form}
    (unknown,) = unknowns_of(problem)
    if unknown != UNKNOWN:
        lines["unknown"] = f"{unknown}, written here as {UNKNOWN}"
    for axis, ends in problem.domain.items():
        lines[axis] = _text(ends)
    for field in dataclasses.fields(problem):
        value = getattr(problem, field.name)
        if _is_worth_a_line(field.name, value, field.default):
            lines[field.name] = _text(value)
    for side, condition in conditions_by_side(
        problem.boundary, list(problem.domain), problem.inside is not None
    ).items():
        lines[side] = _text(condition)
    return lines


def _is_worth_a_line(name: str, value: object, default: object) -> bool:
    if name in _SHOWN_OTHERWISE:
        return False
    is_default = isinstance(value, int | float | str | None) and value == default
    if is_default:
        # A diffusion of 1 is still a term of the equation.
        return name == "diffusion" and value != 0
    return value != ()


def _text(value: object) -> str:
    if isinstance(value, str):
        return one_line(value)
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_text(item)}" for key, item in value.items())
    if isinstance(value, tuple):
        items = ", ".join(_text(item) for item in value)
        return f"({items})"
    if dataclasses.is_dataclass(value):
        arguments = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
        return type(value).__name__ + _text(arguments)
    if isinstance(value, int | float | complex):
        return f"{value:.10g}"
    return str(value).strip("'")
