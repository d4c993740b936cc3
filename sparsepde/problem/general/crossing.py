"""The flux that crosses an interface, as the equations write it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._support.arrays import Array, peak
from ...errors import ProblemError
from ...text.formulas.formula import evaluate
from ...text.formulas.jets import TIME, diff, is_derivative
from ...text.formulas.linear import linear_parts
from ...text.formulas.tree import ONE, ZERO, Node, name, product, total
from ..form import Form
from ..interfaces import Interface
from ..means.averaging import TYPICAL

_BESIDE = 1e-9  # Of the axis: where the two sides of an interface are looked at.
_VANISHING = 1e-6  # Of a coefficient's size elsewhere.
_SAMPLES = 64


def conductance(equations: Sequence[Node], interface: Interface) -> Node:
    """The factor of the unknown's slope in its flux across the interface."""
    found = []
    for equation in equations:
        parts = [_in_flux(outer, atom, interface) for atom, outer in _terms(equation, interface)]
        if total(*parts) != ZERO:
            found.append(total(*parts))
    if not found:
        raise ProblemError(f"{interface.unknown} does not diffuse across {interface.label}, so it has no flux there.")
    if len(found) > 1:
        raise _not_plain(interface)
    return found[0]


def require_plain_diffusion(form: Form) -> None:
    """Any other term with a slope across a jump would have no meaning there."""
    equations = [equation.tree for equation in form.equations]
    for interface in form.interfaces:
        refuse_an_angle(interface.axis, form.calculus.angle)
        k = conductance(equations, interface)
        beside = _beside(k, form, interface)
        if k.names.isdisjoint(form.unknowns) and not beside.any():
            raise ProblemError(f"There is no diffusion at {interface.label}, so no flux crosses it.")
        if k.names <= {*form.axes, TIME} and (beside.real < 0).all():
            raise ProblemError(f"The diffusion is negative at {interface.label}. Write its sign before the divergence.")
        for equation in equations:
            for other in _other_terms(equation, interface):
                other = form.calculus.expanded(other)
                if peak(_beside(other, form, interface)) > _VANISHING * peak(_sampled(other, form, {})):
                    raise _not_plain(interface)


def refuse_an_angle(axis: str, angle: str | None) -> None:
    if axis == angle:
        raise ProblemError(
            f"An interface cannot lie across the angle {angle}. Give it a thin layer of its own instead."
        )


def _not_plain(interface: Interface) -> ProblemError:
    u = interface.unknown
    return ProblemError(
        f"Only the diffusion of {u}, as in div(k grad({u})), may cross {interface.label}. A flow across it, a mixed or "
        f"higher derivative, or another use of {u}_{interface.axis} has no meaning where {u} jumps."
    )


def _crosses(node: Node, interface: Interface) -> bool:
    derivatives = filter(is_derivative, node.walk())
    return any(each.args[1].value == interface.axis and interface.unknown in each.names for each in derivatives)


def _terms(tree: Node, interface: Interface) -> list[tuple[Node, Node]]:
    """The outermost derivatives that reach across, each with its factor."""
    parts = linear_parts(tree, is_derivative, lambda node: _crosses(node, interface))
    if parts is None:
        raise _not_plain(interface)
    return [(atom, factor) for atom, factor in parts.items() if atom != ONE]


def _inner_factor(atom: Node, interface: Interface) -> Node:
    flux, variable = atom.args
    if variable.value != interface.axis:
        return ZERO
    return dict(_terms(flux, interface)).get(diff(name(interface.unknown), interface.axis), ZERO)


def _in_flux(outer: Node, atom: Node, interface: Interface) -> Node:
    inner = _inner_factor(atom, interface)
    if inner == ZERO:
        return ZERO
    if not inner.ops.isdisjoint(("diff", "div_part")):
        raise _not_plain(interface)
    if outer in (ONE, -ONE):
        return _positive(inner)
    if inner in (ONE, -ONE) and outer.names.isdisjoint((interface.axis, interface.unknown)):
        return _positive(outer)
    raise ProblemError(
        f"A factor stands outside the divergence, so the flux across {interface.label} is in doubt. Multiply the "
        f"equation through, until div(k grad({interface.unknown})) stands alone."
    )


def _positive(k: Node) -> Node:
    """Without the sign of the side on which it was written."""
    first, *others = k.operands("*")
    if first.is_number and first.value.real < 0:
        return product(-first, *others)
    return k


def _other_terms(equation: Node, interface: Interface) -> Iterator[Node]:
    slope = diff(name(interface.unknown), interface.axis)
    for atom, outer in _terms(equation, interface):
        flux, _ = atom.args
        if _inner_factor(atom, interface) == ZERO:
            yield outer * flux
            continue
        parts = linear_parts(flux, is_derivative, lambda node: _crosses(node, interface)) or {}
        yield from (factor * part for part, factor in parts.items() if part != slope)


def _beside(tree: Node, form: Form, interface: Interface) -> Array:
    low, high = form.domain[interface.axis]
    sides = interface.position + _BESIDE * (high - low) * np.array([[-1], [1]])
    return _sampled(tree, form, {interface.axis: sides})


def _sampled(tree: Node, form: Form, held: dict[str, Array]) -> Array:
    """At scattered points."""
    random = np.random.default_rng(0)
    ranges = {**form.domain, TIME: form.span}
    points = {word: random.uniform(*ranges.get(word, (TYPICAL, 1)), _SAMPLES) for word in sorted(tree.names)}
    return np.nan_to_num(np.atleast_1d(evaluate(tree, points | held)))
