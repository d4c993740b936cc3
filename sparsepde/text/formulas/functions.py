"""Every operation that a formula may contain."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

TWO_OR_MORE = 0  # The arity of a function such as max.


class Function(NamedTuple):
    """``slope`` is the derivative, as a formula in ``x``. ``arity`` is the number of arguments."""

    evaluate: Callable[..., Any]
    slope: str | None = None
    arity: int = 1


def _special(name: str) -> Callable[..., Any]:
    """A function of `scipy.special`, which is imported only when it is called."""

    def evaluate(x: Any) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return evaluate


def _truth(test: Callable[..., Any]) -> Function:
    """A test whose result is the number 1 or 0. ``and`` and ``or`` may join more than two."""
    return Function(lambda *values: 1.0 * functools.reduce(test, values), arity=2)


def _of_all(combine: Callable[..., Any]) -> Function:
    """A function of two arguments, extended to any number."""
    return Function(lambda *values: functools.reduce(combine, values), arity=TWO_OR_MORE)


FUNCTIONS = {
    "sin": Function(np.sin, "cos(x)"),
    "cos": Function(np.cos, "-sin(x)"),
    "tan": Function(np.tan, "1 / cos(x)^2"),
    "cot": Function(lambda x: 1 / np.tan(x), "-1 / sin(x)^2"),
    "sec": Function(lambda x: 1 / np.cos(x), "sec(x) * tan(x)"),
    "csc": Function(lambda x: 1 / np.sin(x), "-csc(x) * cot(x)"),
    "asin": Function(np.arcsin, "1 / sqrt(1 - x^2)"),
    "acos": Function(np.arccos, "-1 / sqrt(1 - x^2)"),
    "atan": Function(np.arctan, "1 / (1 + x^2)"),
    "sinh": Function(np.sinh, "cosh(x)"),
    "cosh": Function(np.cosh, "sinh(x)"),
    "tanh": Function(np.tanh, "sech(x)^2"),
    "coth": Function(lambda x: 1 / np.tanh(x), "-1 / sinh(x)^2"),
    "sech": Function(lambda x: 1 / np.cosh(x), "-sech(x) * tanh(x)"),
    "asinh": Function(np.arcsinh, "1 / sqrt(x^2 + 1)"),
    "acosh": Function(np.arccosh, "1 / sqrt(x^2 - 1)"),
    "atanh": Function(np.arctanh, "1 / (1 - x^2)"),
    "exp": Function(np.exp, "exp(x)"),
    "log": Function(np.log, "1 / x"),
    "log10": Function(np.log10, "1 / (x * log(10))"),
    "log2": Function(np.log2, "1 / (x * log(2))"),
    "sqrt": Function(np.sqrt, "0.5 / sqrt(x)"),
    "abs": Function(np.abs, "sign(x)"),
    "conj": Function(np.conj),
    "real": Function(np.real),
    "imag": Function(np.imag),
    "erf": Function(_special("erf"), "2 / sqrt(pi) * exp(-x^2)"),
    "erfc": Function(_special("erfc"), "-2 / sqrt(pi) * exp(-x^2)"),
    "j0": Function(_special("j0"), "-j1(x)"),
    "j1": Function(_special("j1"), "where(x == 0, 0.5, j0(x) - j1(x) / x)"),
    "i0": Function(_special("i0"), "i1(x)"),
    "i1": Function(_special("i1"), "where(x == 0, 0.5, i0(x) - i1(x) / x)"),
    "sign": Function(np.sign),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "heaviside": Function(lambda x: np.heaviside(x, 0.5)),
    "delta": Function(lambda x: np.zeros(np.shape(x))),  # Its value almost everywhere. Assembly gives it its weight.
    "atan2": Function(np.arctan2, arity=2),
    "min": _of_all(np.minimum),
    "max": _of_all(np.maximum),
    "where": Function(lambda test, yes, no: np.where(test != 0, yes, no), arity=3),
}
COMPARISONS = {
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
}
TESTS = COMPARISONS | {
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
}
OPERATIONS = FUNCTIONS | TESTS | {
    "+": _of_all(np.add),
    "*": _of_all(np.multiply),
    "^": Function(lambda base, power: np.asarray(base) ** power, arity=2),
    "1/": Function(lambda x: np.divide(1, x)),
    "modulus": Function(np.abs),  # abs of what may be complex, which has another slope.
    "apply": Function(lambda function, *values: function(*values), arity=TWO_OR_MORE),
}  # fmt: skip
# The operations whose result is piecewise constant.
JUMPS = {"sign", "floor", "ceil", "heaviside", "delta", *TESTS}
# The operations that have no complex derivative, but only one along each direction.
NOT_ANALYTIC = {"conj", "real", "imag", "abs", "modulus", "apply"}
ALIASES = {
    "ln": "log", "lg": "log10", "tg": "tan", "ctg": "cot", "sh": "sinh", "ch": "cosh", "th": "tanh", "cth": "coth",
    "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctg": "atan", "arctan2": "atan2", "sgn": "sign",
    "if": "where",
}  # fmt: skip
CONSTANTS: dict[str, complex] = {"pi": math.pi, "e": math.e, "i": 1j, "I": 1j}
