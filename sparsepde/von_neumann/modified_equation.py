"""The equation that a scheme solves more nearly than the one that was stated."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .modified_terms import Term
from .true_point import LineEquation

_LONGEST_SUBSCRIPT = 6  # Letters. More cannot be counted at a glance.


@dataclass(frozen=True, repr=False)
class ModifiedEquation:
    """What a scheme adds to the right side of ``u_t = ...``, or of a wave's ``u_tt = ...``, along one axis.

    Attributes
    ----------
    order : int or None
        That of the derivative along the axis in the leading term. None if there are no ``terms``.
    coefficient : float, complex or None
        Its factor, in the problem's units. It is 0 for an exact scheme, and None if no term could be found.
    terms : tuple
        The leading term, with ``order``, ``coefficient``, and ``of_rate`` if it is a derivative of ``u_t``. A reaction
        or damping adds low derivatives, and they then go on to the term that would lead without it.
    is_exact : bool
        The scheme gets every mode right.
    """

    terms: tuple[Term, ...]
    is_exact: bool
    _equation: LineEquation = field(compare=False)
    _unknown: str
    _axis: str

    @property
    def order(self) -> int | None:
        if not self.terms:
            return None
        return self.terms[0].order

    @property
    def coefficient(self) -> float | complex | None:
        if self.terms:
            return self.terms[0].coefficient
        if self.is_exact:
            return 0.0
        return None

    def __repr__(self) -> str:
        if self.is_exact:
            return f"{self._stated()} = 0: the scheme is exact"
        if not self.terms:
            return "no leading term can be found from these stages"
        added = self._sum(self.terms).removeprefix("+ ")
        if added.startswith("- "):
            added = "-" + added.removeprefix("- ")
        return f"{self._stated()} = {added} + ...{self._effect()}"

    def _stated(self) -> str:
        """The equation itself, with all its terms on the left."""
        equation = self._equation
        terms = [
            Term(0, equation.damping, of_rate=True),
            Term(1, equation.velocity),
            Term(2, -equation.diffusion),
            Term(0, -equation.reaction),
        ]
        rate = f"{self._unknown}_t"
        if equation.is_wave:
            rate += "t"
        return f"{rate} {self._sum(term for term in terms if term.coefficient)}".rstrip()

    def _sum(self, terms: Iterable[Term]) -> str:
        return " ".join(f"{_signed(term.coefficient)}{self._derivative(term)}" for term in terms)

    def _derivative(self, term: Term) -> str:
        time = "t" * term.of_rate
        if len(self._axis) * term.order > _LONGEST_SUBSCRIPT:
            operand = f"{self._unknown}_{time}".removesuffix("_")
            return f"d^{term.order}{operand}/d{self._axis}^{term.order}"
        return f"{self._unknown}_{self._axis * term.order}{time}".removesuffix("_")

    def _effect(self) -> str:
        """What the last term does to a mode, where that is plain."""
        order, coefficient, of_rate = self.terms[-1]
        if len(self.terms) > 1 or order < 2 or isinstance(coefficient, complex):
            return ""
        acts_as_a_rate = of_rate or not self._equation.is_wave
        is_even = order % 2 == 0
        if acts_as_a_rate != is_even:
            return "  (dispersion)"
        if not acts_as_a_rate:  # It damps the waves that go one way, and feeds the others.
            return ""
        if coefficient * (-1) ** (order // 2) < 0:
            return "  (dissipation)"
        if self._equation.diffusion and not self._equation.is_wave:
            return "  (too little damping)"
        return "  (negative dissipation)"


def _signed(coefficient: float | complex) -> str:
    """Such as ``"- 2.5 "``, or ``"+ "`` for 1."""
    if coefficient.imag:
        return f"+ ({coefficient + 0:.6g}) "
    size = f"{abs(coefficient):.6g} "
    if size == "1 ":
        size = ""
    if coefficient.real < 0:
        return f"- {size}"
    return f"+ {size}"
