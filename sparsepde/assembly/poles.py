"""Keeping the unknowns from jumping over a pole of the equations, as ``u`` would over that of ``u / (K + u)``.

Beyond it lie roots that no run in time can reach, and the equations may look just as they do on this side.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from .._support.arrays import Array
from ..mesh.grid import Grid
from ..problem.form import Form
from ..text.formulas.formula import Formula
from ..text.formulas.jets import TIME, is_derivative
from ..text.formulas.tree import Node, call

_NEARLY = 0.9  # Of the way to a pole, which is as far as a node may go.
_HALVINGS = 45  # Of the way, in the search for the zero of a denominator.
_BESIDE = 1e-9  # Of the way. So near a pole, a formula has grown ...
_GROWTH = 1e3  # ... by more than this, while beside a removable singularity it has not.

# The search along the way of one node, where a Python function hides its denominators.
_SCANS = 4  # Each looks more closely round the largest value of the one before.
_EVEN = np.linspace(0, 1, 65)
_NEAR_ZERO = np.logspace(-12, 0, 97)  # The poles of most laws lie just beyond a value of zero.


class _Suspect:
    """A part of an equation that holds no derivative, and the factors in it by which it divides."""

    def __init__(self, tree: Node, unknowns: tuple[str, ...]) -> None:
        self.formula = Formula(tree)
        varying = [node for node in tree.walk() if not node.names.isdisjoint(unknowns)]
        factors = [
            factor for node in varying for factor in _denominators(node) if not factor.names.isdisjoint(unknowns)
        ]
        self.denominators = [Formula(factor) for factor in dict.fromkeys(factors)]
        self.is_opaque = any(node.op == "apply" for node in varying)


class Poles:
    """Those of the equations of a form. Fields have the unknowns along a first axis, if there are several."""

    def __init__(self, form: Form, grid: Grid) -> None:
        self.unknowns = form.unknowns
        self.grid = grid
        parts = [part for equation in form.equations for part in _pointwise_parts(equation.tree, form)]
        suspects = [_Suspect(part, form.unknowns) for part in dict.fromkeys(parts)]
        self._suspects = [suspect for suspect in suspects if suspect.denominators or suspect.is_opaque]
        self._scanned = dict.fromkeys(form.unknowns, (np.inf, -np.inf))

    def __bool__(self) -> bool:
        return bool(self._suspects)

    def short_of(self, t: float, old: Array, new: Array) -> Array | None:
        """The new field, with each node that would cross a pole stopped before it. None if none would."""
        if np.iscomplexobj(old) or np.iscomplexobj(new):
            return None
        way = _Way(self, t, old, new)
        shares = np.ones(self.grid.shape)
        with np.errstate(all="ignore"):
            for suspect in self._suspects:
                for denominator in suspect.denominators:
                    _stop_at_zeros(shares, way, denominator, suspect.formula)
            self._stop_at_hidden_poles(shares, way)
        if (shares == 1).all():
            return None
        return old + shares * (new - old)

    def _stop_at_hidden_poles(self, shares: Array, way: "_Way") -> None:
        """Only the node that goes furthest is followed, and only beyond the values that have been looked at."""
        opaque = [suspect.formula for suspect in self._suspects if suspect.is_opaque]
        if not opaque:
            return
        for unknown in self.unknowns:
            old = way.old[unknown]
            new = way.new[unknown]
            low, high = self._scanned[unknown]
            for extreme in (new.argmin(), new.argmax()):
                node = np.unravel_index(extreme, new.shape)
                if low <= new[node] <= high or not np.isfinite(new[node]):
                    continue
                poles = [_scan(formula, way, node, unknown) for formula in opaque]
                for pole in filter(np.isfinite, poles):
                    share = (pole - old) / (new - old)
                    np.minimum(shares, _NEARLY * share, out=shares, where=(share > 0) & (share <= 1))
            if (shares == 1).all():
                self._scanned[unknown] = (min(low, new.min()), max(high, new.max()))


class _Way:
    """From one state to another."""

    def __init__(self, poles: Poles, t: float, old: Array, new: Array) -> None:
        shape = (len(poles.unknowns), *poles.grid.shape)
        self.old = dict(zip(poles.unknowns, old.reshape(shape), strict=True))
        self.new = dict(zip(poles.unknowns, new.reshape(shape), strict=True))
        self.fixed = dict(zip(poles.grid.names, poles.grid.mesh(), strict=True))
        self.t = np.float64(t)

    def ends(self) -> tuple[Mapping[str, Array], Mapping[str, Array]]:
        common = {TIME: np.asarray(self.t), **self.fixed}
        return common | self.old, common | self.new

    def at(self, nodes: tuple[Array | np.intp, ...], share: Array | float) -> dict[str, Array]:
        variables = {TIME: np.asarray(self.t)} | {axis: x[nodes] for axis, x in self.fixed.items()}
        for unknown, old in self.old.items():
            variables[unknown] = old[nodes] + share * (self.new[unknown][nodes] - old[nodes])
        return variables


def _stop_at_zeros(shares: Array, way: _Way, denominator: Formula, formula: Formula) -> None:
    before, after = (denominator(**end) for end in way.ends())
    nodes = np.nonzero(np.broadcast_to(np.sign(before) * np.sign(after) < 0, shares.shape))
    if not len(nodes[0]):
        return
    sign = np.sign(before[nodes])
    share = np.zeros(len(sign))
    for halving in range(1, _HALVINGS):
        further = share + 0.5**halving
        share = np.where(np.sign(denominator(**way.at(nodes, further))) == sign, further, share)

    def size(share: Array | float) -> Array:
        return np.abs(formula(**way.at(nodes, share)))

    beside = np.maximum(size(share - _BESIDE), size(share + _BESIDE))
    away = np.maximum(size(share - _BESIDE * _GROWTH**2), size(share + _BESIDE * _GROWTH**2))
    is_pole = ~(beside <= _GROWTH * away) | np.isinf(away)
    shares[nodes] = np.where(is_pole, np.minimum(shares[nodes], _NEARLY * share), shares[nodes])


def _scan(formula: Formula, way: _Way, node: tuple[np.intp, ...], unknown: str) -> float:
    """The value of the unknown at a pole on the way of one node. NaN if there is none."""
    old = way.old[unknown][node]
    new = way.new[unknown][node]
    shares = _EVEN
    if old * new <= 0 and old != new:
        zero = old / (old - new)
        shares = np.union1d(shares, zero + (1 - zero) * _NEAR_ZERO)
    peaks = []
    for _ in range(_SCANS):
        sizes = np.nan_to_num(np.abs(formula(**way.at(node, shares)) + 0 * shares), nan=0)
        peak = int(sizes.argmax())
        peaks.append(sizes[peak])
        if peak in (0, len(shares) - 1):
            return np.nan
        place = shares[peak]
        shares = shares[peak - 1] + _EVEN * (shares[peak + 1] - shares[peak - 1])
        shares[len(shares) // 2] = np.clip(place, shares[0], shares[-1])
        shares.sort()
    if peaks[-1] < _GROWTH * peaks[0] < np.inf:
        return np.nan
    return float(old + place * (new - old))


def _pointwise_parts(tree: Node, form: Form) -> Iterator[Node]:
    """The largest parts of each term that the values at one node determine."""
    is_local: dict[Node, bool] = {}
    for node in tree.walk():
        is_local[node] = not is_derivative(node) and node.value not in form.arrays
        is_local[node] &= all(is_local[arg] for arg in node.args)
    if is_local[tree]:
        yield tree
    for node in tree.walk():
        if is_local[node]:
            continue
        local = [arg for arg in node.args if is_local[arg]]
        if node.op == "*":
            local = [call("*", *local)]
        yield from (part for part in local if not part.names.isdisjoint(form.unknowns))


def _denominators(node: Node) -> list[Node]:
    if node.op == "1/":
        return _factors(*node.args)
    if node.op == "^" and node.args[1].is_number and node.args[1].value.real < 0:
        return _factors(node.args[0])
    if node.op in ("tan", "sec"):
        return [call("cos", *node.args)]
    return []


def _factors(node: Node) -> list[Node]:
    """Those that change their sign where it vanishes, even if it does not."""
    if node.op == "*":
        return [factor for arg in node.args for factor in _factors(arg)]
    if node.op in ("^", "abs"):
        return _factors(node.args[0])
    return [node]
