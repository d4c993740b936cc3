"""Observed orders of accuracy."""

import numpy as np

from .arrays import Array

# The orders that differences can show: -8 to 16 in steps of 0.001, shifted to miss 0, where their ratio is 0 / 0.
_LOWEST_ORDER = -8.0005
_HIGHEST_ORDER = 16.0005
_ORDERS_TRIED = 24_002


def orders_of_errors(sizes: Array, errors: Array) -> Array:
    """The ``p`` for which ``h**p`` falls as each error does to the next."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.diff(np.log(errors)) / np.diff(np.log(sizes))


def orders_of_differences(sizes: Array, differences: Array) -> Array:
    """The ``p`` for which successive differences of ``h**p`` fall as those of the solutions do."""
    powers = np.linspace(_LOWEST_ORDER, _HIGHEST_ORDER, _ORDERS_TRIED)
    orders = []
    for i in range(len(differences) - 1):
        with np.errstate(divide="ignore", invalid="ignore"):
            fall = np.log(np.divide(differences[i], differences[i + 1]))
        if not np.isfinite(fall):
            orders.append(np.nan)
            continue

        # (coarse**p - middle**p) / (middle**p - fine**p) grows with p, so a table of it can be read backwards.
        coarse, middle, fine = sizes[i : i + 3]
        falls = np.log(((coarse / middle) ** powers - 1) / (1 - (fine / middle) ** powers))
        orders.append(np.interp(fall, falls, powers))
    return np.array(orders)
