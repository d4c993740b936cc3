"""The *primitives*: the variables whose slopes are limited, one for each unknown.

Where a flux divides by a density, they are the velocities and the pressure. Those stay bounded where the density
vanishes, and level across a contact, which the momenta and the energy do not.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import EPS, Array
from ...errors import NotApplicableError
from ...text.formulas.calculus import derivative
from ...text.formulas.formula import Formula
from ...text.formulas.linear import solved_for
from ...text.formulas.monomials import monomials_of, multiplied_out
from ...text.formulas.tree import ZERO, Node, applied, name
from .balances import Balance

_MOST_WIDENINGS = 200  # Of a bracket, each by a factor of 2.
_MOST_ITERATIONS = 200


def primitive_name(k: int) -> str:
    return f"primitive {k}"


def stored_name(k: int) -> str:
    return f"stored {k}"


def unknowns_in_primitives(unknowns: Sequence[str], balances: Sequence[Balance]) -> dict[str, Node]:
    """Each unknown as a formula of the primitives."""
    primitives = {unknown: name(primitive_name(k)) for k, unknown in enumerate(unknowns)}
    stored = [balance.stored.names & set(unknowns) for balance in balances]
    if len(unknowns) == 1 or any(len(names) != 1 for names in stored):
        return primitives  # Where products are stored, as in (h u)_t, the unknowns are the primitives already.
    own = {min(names): balance for names, balance in zip(stored, balances, strict=True)}
    if len(own) < len(unknowns):
        return primitives

    for density in unknowns:
        carried = _divided_by(density, own)
        if carried:
            formulas = primitives | {unknown: primitives[density] * primitives[unknown] for unknown in carried}
            return formulas | _energy(density, own, formulas, primitives)
    return primitives


def _divided_by(density: str, own: Mapping[str, Balance]) -> list[str]:
    """The unknowns that some flux divides by that one."""
    fluxes = [flux for balance in own.values() for flux in balance.fluxes]
    terms = [powers for flux in fluxes for powers in monomials_of(flux, own) if powers.get(name(density), 0) < 0]
    return [unknown for unknown in own if any(powers.get(name(unknown), 0) > 0 for powers in terms)]


def _energy(
    density: str, own: Mapping[str, Balance], formulas: Mapping[str, Node], primitives: Mapping[str, Node]
) -> dict[str, Node]:
    """The pressure is the flux of momentum that the flow does not carry. It is the primitive of the unknown in which
    it is linear, if there is one."""
    mass = own[density]
    flows = [(d, flux) for d, flux in enumerate(mass.fluxes) if len(flux.names & own.keys() - {density}) == 1]
    if not flows:
        return {}
    d, mass_flux = flows[0]
    (momentum,) = mass_flux.names & own.keys() - {density}
    pressure = multiplied_out(own[momentum].fluxes[d] - own[momentum].stored * mass_flux / mass.stored, own)
    for energy in own:
        is_linear = energy in pressure.names and derivative(pressure, energy).is_number
        if is_linear and energy not in (density, momentum) and pressure.names <= own.keys():
            formula = solved_for(pressure - primitives[energy], energy)
            if formula is not None:
                return {energy: formula.substituted(formulas)}
    return {}


def inverted(stored: Sequence[Node]) -> list[tuple[int, int, Node]]:
    """In the order in which they can be worked out: the number of a primitive, that of the balance which gives it,
    and its formula in what is stored and in the earlier primitives."""
    left = {primitive_name(k): k for k in range(len(stored))}
    steps = []
    while left:
        ready = [i for i, tree in enumerate(stored) if len(tree.names & left.keys()) == 1]
        if not ready:
            raise NotApplicableError("the unknowns do not follow one by one from the quantities that are stored")
        tree = stored[ready[0]]
        (word,) = tree.names & left.keys()
        k = left.pop(word)
        amount = name(stored_name(k))
        formula = solved_for(tree - amount, word)
        if formula is None:
            others = sorted(tree.names - {word})
            formula = applied(_Inverse(tree, word, tuple(others)), amount, *map(name, others))
        steps.append((k, ready[0], formula))
    return steps


@dataclass(frozen=True)
class _Inverse:
    """The value of ``word`` at which a rising formula, such as an isotherm, reaches an amount."""

    tree: Node
    word: str
    others: tuple[str, ...]

    def __post_init__(self) -> None:
        if derivative(self.tree, self.word) == ZERO:
            raise NotApplicableError("what is stored does not rise with the unknown")
        vars(self)["_formulas"] = Formula(self.tree), Formula(derivative(self.tree, self.word))

    def __call__(self, amount: Array, *others: Array) -> Array:
        """Newton's method on the distance from zero, kept within a bracket."""
        stored, slope = vars(self)["_formulas"]
        given = dict(zip(self.others, others, strict=True))

        def at(formula: Formula, values: Array) -> Array:
            return formula(**given, **{self.word: values})

        gap = amount - at(stored, np.zeros_like(amount))
        side = np.sign(gap)
        low = np.zeros_like(gap)
        high = np.abs(gap)
        for _ in range(_MOST_WIDENINGS):
            is_short = side * (at(stored, side * high) - amount) < 0
            if not is_short.any():
                break
            high = np.where(is_short, 2 * high, high)

        distance = high
        for _ in range(_MOST_ITERATIONS):
            excess = side * (at(stored, side * distance) - amount)
            low = np.where(excess < 0, distance, low)
            high = np.where(excess < 0, high, distance)
            newton = distance - excess / at(slope, side * distance)
            better = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            if not (np.abs(better - distance) > 8 * EPS * distance.max()).any():
                break
            distance = better
        return side * better
