"""A form as a system of conservation laws in its primitives."""

from dataclasses import replace
from functools import cached_property

from ...errors import NotApplicableError
from ...text.formulas.calculus import derivative
from ...text.formulas.jets import TIME, diff
from ...text.formulas.monomials import multiplied_out
from ...text.formulas.tree import ZERO, Node, is_whole, name, total
from ..form import Form, Stated
from ..traits import Kind
from .balances import BalanceReader, without_definitions
from .speeds import Family, Matrix, families_of
from .variables import inverted, primitive_name, unknowns_in_primitives


class Law:
    """``stored_t + div(fluxes) + factors . grad(primitives) + sinks + diffusion = 0``.

    Raises `NotApplicableError` with the reason, as a clause, if the form is no such law.

    Lists have an entry for each unknown of ``form``, which lacks those that are formulas of the others. ``fluxes``
    and ``factors`` have such a list for each axis. ``balances`` are in the unknowns, and all else is in the
    primitives. ``fields`` has every unknown, and ``recipe`` the primitives from what is stored.
    """

    def __init__(self, given: Form) -> None:
        _require_a_plain_evolution(given)
        self.form, formulas = without_definitions(given)
        unknowns = self.form.unknowns
        self.count = len(unknowns)
        self.primitives = [primitive_name(k) for k in range(self.count)]
        balances = list(map(BalanceReader(self.form).balance, self.form.equations))
        self._unknowns = unknowns_in_primitives(unknowns, balances)
        self.fields = {word: self.in_primitives(formulas.get(word, name(word))) for word in given.unknowns}

        steps = inverted([self.in_primitives(balance.stored) for balance in balances])
        self.recipe = {k: formula for k, _, formula in steps}
        self.balances = [balances[i] for _, i, _ in sorted(steps, key=lambda step: step[0])]
        self.stored = [self.in_primitives(balance.stored) for balance in self.balances]
        axes = range(len(self.form.axes))
        self.fluxes = [[self.in_primitives(balance.fluxes[d]) for balance in self.balances] for d in axes]
        self.factors = [[self._by_primitive(balance.factors[d]) for balance in self.balances] for d in axes]

    def in_primitives(self, tree: Node) -> Node:
        return self.tidied(tree.substituted(self._unknowns))

    def tidied(self, tree: Node) -> Node:
        """A scalar law has no density to cancel, and keeps the digits of a formula such as ``(u - 300)^4``."""
        if self.count == 1:
            return tree
        return multiplied_out(tree, self.primitives)

    def varies(self, tree: Node) -> bool:
        """Whether it depends on the solution."""
        return not tree.names.isdisjoint(self.primitives)

    def slopes(self, tree: Node) -> list[Node]:
        return [self.tidied(derivative(tree, primitive)) for primitive in self.primitives]

    def _by_primitive(self, factors: dict[str, Node]) -> list[Node]:
        terms = [(self.in_primitives(factor), self.slopes(self.fields[word])) for word, factor in factors.items()]
        return [self.tidied(total(*(factor * slopes[j] for factor, slopes in terms))) for j in range(self.count)]

    def per_storage(self, matrix: Matrix) -> Matrix:
        """A matrix of the balances as it acts on the rates of the primitives, by forward substitution."""
        rows: dict[int, list[Node]] = {}
        for k in self.recipe:
            storage = self.slopes(self.stored[k])
            left = [entry - total(*(storage[i] * rows[i][j] for i in rows)) for j, entry in enumerate(matrix[k])]
            rows[k] = [self.tidied(entry / storage[k]) for entry in left]
        return [rows[k] for k in range(self.count)]

    @cached_property
    def jacobians(self) -> list[Matrix]:
        """For each axis, the ``A`` of ``primitives_t + A primitives_x``."""
        jacobians = []
        for fluxes, factors in zip(self.fluxes, self.factors, strict=True):
            rows = [list(map(total, self.slopes(flux), row)) for flux, row in zip(fluxes, factors, strict=True)]
            jacobians.append(self.per_storage(rows))
        return jacobians

    @cached_property
    def families(self) -> list[list[Family]]:
        """Those of each axis."""
        return [families_of(jacobian, self.tidied) for jacobian in self.jacobians]

    def flows(self, d: int, k: int) -> bool:
        """Whether anything carries that quantity along that axis."""
        return self.fluxes[d][k] != ZERO or any(factor != ZERO for factor in self.factors[d][k])

    @property
    def has_waves(self) -> bool:
        return any(entry != ZERO for jacobian in self.jacobians for row in jacobian for entry in row)

    @property
    def has_diffusion(self) -> bool:
        return any(balance.diffusion != ZERO for balance in self.balances)

    @property
    def steepens(self) -> bool:
        """Whether the waves depend on the solution, so that jumps may form from smooth data."""
        return any(self.varies(entry) for jacobian in self.jacobians for row in jacobian for entry in row)

    @cached_property
    def density(self) -> int | None:
        """The primitive by which others are divided, to be had from what is stored."""
        divisors = [node.args[0] for formula in self.recipe.values() for node in formula.walk() if node.op == "1/"]
        plain = [divisor.value for divisor in divisors if divisor.value in self.primitives]
        if not plain:
            return None
        return self.primitives.index(plain[0])

    @cached_property
    def momenta(self) -> list[int]:
        """The primitives that move the density."""
        if self.density is None:
            return []
        words = {word for fluxes in self.fluxes for word in fluxes[self.density].names}
        return [k for k, primitive in enumerate(self.primitives) if primitive in words and k != self.density]

    def passengers(self, d: int) -> list[int]:
        """The primitives that the density merely takes along an axis: a tracer, or a velocity across that."""
        density = self.density
        if density is None:
            return []

        def goes_along(k: int) -> bool:
            own = name(self.primitives[k])
            differences = [trees[k] - own * trees[density] for trees in (self.stored, self.fluxes[d])]
            return all(self.tidied(tree) == ZERO for tree in [*differences, *self.factors[d][k]])

        return list(filter(goes_along, range(self.count)))

    @cached_property
    def positives(self) -> list[int]:
        """The primitives that have no meaning below zero: a density, and any of which a flux takes a root."""
        nodes = [node for fluxes in self.fluxes for flux in fluxes for node in flux.walk()]
        bases = {node.args[0].value for node in nodes if is_a_root(node)}
        return [k for k, primitive in enumerate(self.primitives) if primitive in bases or k == self.density]


def is_a_root(node: Node) -> bool:
    return node.op == "sqrt" or (node.op == "^" and not is_whole(node.args[1]))


def parts_in_time(form: Form) -> list[Node]:
    """The largest parts of the equations and the relations that vary in time, but not with the unknowns."""

    def has_state(node: Node) -> bool:
        return bool(form.calculus.jets(node))

    relations = [form.calculus.expanded(tree) for piece in form.pieces for tree, _ in piece.relations]
    nodes = [node for tree in [*form.expanded, *relations] for node in tree.walk(enters=has_state)]
    return [node for node in nodes if TIME in node.names and not has_state(node)]


def with_a_rate(steady: Form) -> Form:
    """The evolution whose steady state is that of an `Elliptic` problem."""
    (unknown,) = steady.unknowns
    [(tree, place)] = steady.equations
    return replace(steady, equations=(Stated(diff(name(unknown), TIME) + tree, place),))


def _require_a_plain_evolution(form: Form) -> None:
    if form.kind is not Kind.PARABOLIC:
        raise NotApplicableError("it is not of first order in time")
    obstacles = {
        "its body is shaped": form.shape is not None,
        "it has an angle as an axis": form.calculus.angle is not None,
        "it has fixed regions": bool(form.regions),
        "it has interfaces": bool(form.interfaces),
        "it is complex": any(isinstance(node.value, complex) for tree in form.expanded for node in tree.walk()),
    }
    for clause, is_there in obstacles.items():
        if is_there:
            raise NotApplicableError(clause)
    for jet in (jet for tree in form.expanded for jet in form.calculus.jets(tree)):
        if len(jet.along) > 2 - min(jet.order(TIME), 1):
            raise NotApplicableError(f"it has the derivative {jet}")
