"""Bounds on the eigenvalues of a matrix of formulas, which are the speeds of a law's waves."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...text.formulas.tree import ZERO, Node, number, total

Matrix = Sequence[Sequence[Node]]


class Family(NamedTuple):
    """Waves whose speeds lie within ``sqrt(spread)`` of ``centre``. With a negative spread they are not real."""

    centre: Node
    spread: Node


def families_of(matrix: Matrix, tidied: Callable[[Node], Node]) -> list[Family]:
    """One for each block on the diagonal, once the matrix is put in block triangular form.

    The ``n`` real eigenvalues of a block lie within ``sqrt(n - 1)`` standard deviations of their mean (Laguerre and
    Samuelson), and both follow from traces. For ``n = 2``, as in water and gas, the bounds are the eigenvalues.
    """
    pattern = np.array([[entry != ZERO for entry in row] for row in matrix])
    count, labels = connected_components(pattern, connection="strong")
    families = []
    for label in range(count):
        members = np.flatnonzero(labels == label).tolist()
        n = len(members)
        centre = tidied(total(*(matrix[i][i] for i in members)) / number(n))
        centred = {(i, j): matrix[i][j] for i in members for j in members}
        centred |= {(i, i): tidied(matrix[i][i] - centre) for i in members}
        squares = total(*(entry * centred[j, i] for (i, j), entry in centred.items()))
        families.append(Family(centre, tidied(number((n - 1) / n) * squares)))
    return list(dict.fromkeys(families))
