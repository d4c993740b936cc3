"""Numbers, and the arrays and functions that come from Python, as syntax trees."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import ProblemError
from ..problem.callables import Pointwise, UserFunction, argument_names
from ..problem.coefficients import is_solution
from .formulas.tokens import spelled
from .formulas.tree import Node, applied, name, number

LARGEST_NUMBER = 1e308  # Just short of overflow.


def finite_number(value: object) -> Node:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Complex) and not isinstance(value, bool) and abs(value) < LARGEST_NUMBER:  # type: ignore[operator]
        return number(complex(value))
    raise ProblemError(f"This must be a finite number or a formula in quotes, not {value!r:.60}.")


def is_array(value: object) -> bool:
    """A solution stands for its last field."""
    return is_solution(value) or (isinstance(value, np.ndarray) and value.ndim > 0)


def function_tree(
    field: str, function: Callable[..., Any], variables: Sequence[str], unknowns: Sequence[str] = ()
) -> Node:
    """The function applied to the variables and unknowns that it names, in any spelling."""
    own_spellings = {spelled(word): word for word in argument_names(function)}
    offered = {own_spellings.get(spelled(word), word): word for word in [*variables, *unknowns]}
    offered_unknowns = [argument for argument, word in offered.items() if word in unknowns]
    caller = UserFunction(field, function, list(offered), on_side=False, unknowns=offered_unknowns)
    return applied(Pointwise(caller), *(name(offered[argument]) for argument in caller.names))
