"""The geometry that equations in ``r`` spell out, by a term such as ``u_r / r``."""

from collections.abc import Sequence

import numpy as np

from ..errors import ProblemError
from ..mesh.geometry import POWERS
from .formulas.calculus import derivative
from .formulas.formula import evaluate
from .formulas.jets import Calculus, Jet
from .formulas.radius import RADIUS
from .formulas.tree import Node, name
from .reader import Reader
from .samples import Samples
from .standard.trial import standard_coefficients

_CURVED = ("cylindrical", "spherical")
_NEAR_THE_AXIS = 1e-9  # As a share of the radius. There 1/r outweighs all that is smooth.
_DECIMALS = 3  # To which the power of r must be a whole number.


def spelt_out_geometry(equations: Sequence[Node], reader: Reader, samples: Samples) -> str:
    """For a domain whose only axis is ``r``. The equations are as they were parsed."""
    fitting = [geometry for geometry in _CURVED if _takes_in_all_slopes(geometry, equations, reader, samples)]
    lowered = [reader.operators.lowered(equation) for equation in equations]
    if not fitting and not any("div_part" in equation.ops for equation in lowered):
        powers = _powers_near_the_axis(lowered, reader.calculus, samples)
        fitting = [geometry for geometry in _CURVED if powers == {POWERS[geometry]}]
    if len(fitting) != 1:
        raise ProblemError('With the axis r, add geometry = "cylindrical" or "spherical", or else "cartesian".')
    return fitting[0]


def _takes_in_all_slopes(geometry: str, equations: Sequence[Node], reader: Reader, samples: Samples) -> bool:
    """Whether the divergence of that geometry leaves a standard equation with no first derivative."""
    coefficients = standard_coefficients(equations, reader, POWERS[geometry], samples)
    return coefficients is not None and coefficients["velocity"] == 0


def _powers_near_the_axis(equations: Sequence[Node], calculus: Calculus, samples: Samples) -> set[float]:
    """Each ``p`` of a pair of terms ``a (u_rr + p u_r / r)``."""
    _, radius = samples.ranges[RADIUS]
    powers = set()
    for equation in map(calculus.expanded, equations):
        for jet in calculus.jets(equation):
            if jet.along != (RADIUS, RADIUS):
                continue
            of_slope = derivative(equation, Jet(jet.field, (RADIUS,)).word)
            power = name(RADIUS) * of_slope / derivative(equation, jet.word)
            points = samples.with_values_for(power.names) | samples.at({RADIUS: _NEAR_THE_AXIS * radius})
            powers.add(round(float(np.median(np.real(evaluate(power, points)))), _DECIMALS))
    return powers
