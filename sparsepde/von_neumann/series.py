"""Power series that are cut off after some terms, as complex arrays of their coefficients."""

import math

import numpy as np

from .._support.arrays import Array

_COSH_TERMS = 30  # Enough for the digits of a double while the angle is below pi, as that of a logarithm is.


def product(a: Array, b: Array) -> Array:
    return np.convolve(a, b)[: len(a)]


def quotient(a: Array, b: Array) -> Array:
    result = np.zeros(len(a), complex)
    for m in range(len(a)):
        result[m] = (a[m] - result[:m] @ b[m:0:-1]) / b[0]
    return result


def logarithm(a: Array) -> Array:
    """From ``x (log a)' = x a' / a``."""
    powers = np.arange(len(a))
    result = quotient(powers * a, a)
    result[1:] /= powers[1:]
    result[0] = np.log(complex(a[0]))
    return result


def square_root(a: Array) -> Array:
    result = np.zeros(len(a), complex)
    result[0] = np.sqrt(complex(a[0]))
    for m in range(1, len(a)):
        result[m] = (a[m] - result[1:m] @ result[m - 1 : 0 : -1]) / (2 * result[0])
    return result


def arccosh_squared(a: Array) -> Array:
    """The ``y`` of ``cosh(sqrt(y)) = a``. Unlike arccosh itself, it is a power series where ``a`` starts with 1."""
    cosh_of_root = np.polynomial.Polynomial([1 / math.factorial(2 * m) for m in range(_COSH_TERMS)])
    result = np.zeros(len(a), complex)
    result[0] = np.arccosh(complex(a[0])) ** 2
    slope = cosh_of_root.deriv()(result[0])
    for m in range(1, len(a)):
        result[m] = (a[m] - _polynomial_of(cosh_of_root.coef, result)[m]) / slope
    return result


def _polynomial_of(coefficients: Array, a: Array) -> Array:
    result = np.zeros(len(a), complex)
    for coefficient in coefficients[::-1]:
        result = product(result, a)
        result[0] += coefficient
    return result
