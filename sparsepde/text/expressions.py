"""A formula about a solution, such as ``"q/h"`` or ``"k T_x"``, in the words of its problem."""

from collections.abc import Mapping, Sequence

from ..errors import ProblemError
from ..problem.coefficients import Coefficient
from ..problem.form import GeneralProblem
from ..problem.problems import Problem, wording_of
from ..problem.wording import Wording
from .formulas.tree import Node
from .reader import Reader


def formula_of(
    problem: Problem | GeneralProblem | None, text: str, unknowns: Sequence[str], axes: Sequence[str], geometry: str
) -> tuple[Node, Mapping[str, Coefficient]]:
    """Its tree, as in a `Form`, and the arrays that this names. It may name ``t``, even if the problem is steady.

    The ``problem`` gives the parameters. A solution that was read from a file has none.
    """
    if not isinstance(text, str):
        raise ProblemError(f'A formula must be text, such as "{unknowns[0]}^2", not {text!r:.60}.')
    wording = Wording(tuple(unknowns), {}, {})
    if problem is not None:
        wording = wording_of(problem)._replace(unknowns=wording.unknowns)
    tree = Reader(wording, axes, geometry).expression(text)
    absent = sorted(tree.names.difference(unknowns, axes, wording.arrays, ["t"]))
    if absent:
        raise ProblemError(f"A parameter in {text!r:.60} depends on {', '.join(absent)}, which this solution lacks.")
    return tree, {word: array for word, array in wording.arrays.items() if word in tree.names}
