"""What `manufacture` gives on a side that was left out: the values of the unknowns, and as many slopes as are due."""

from collections.abc import Sequence

from .formulas.calculus import derivative
from .formulas.jets import TIME, Jet
from .formulas.tree import Node
from .orders import highest_orders
from .reader import Reader
from .samples import Samples
from .sides import Side


def default_relations(equations: Sequence[Node], reader: Reader, samples: Samples, side: Side) -> str | None:
    """Bare left sides, such as ``"w; diff(w, x)"``. Each side takes half of an unknown's order along its axis."""
    relations = []
    for unknown, order in highest_orders(equations, reader.unknowns, side.axis).items():
        count = order // 2
        if order % 2 and _takes_the_odd_one(equations, reader, samples, Jet(unknown, (side.axis,) * order), side):
            count += 1
        relation = unknown
        for _ in range(count):
            relations.append(relation)
            relation = f"diff({relation}, {side.axis})"
    return "; ".join(relations) or None


def _takes_the_odd_one(equations: Sequence[Node], reader: Reader, samples: Samples, highest: Jet, side: Side) -> bool:
    """In time it is the side at which short waves enter, and otherwise the low one."""
    rate = Jet(highest.field, (TIME,))
    for equation in map(reader.calculus.expanded, equations):
        if {rate.word, highest.word} <= equation.names:
            speed = derivative(equation, highest.word) * derivative(equation, rate.word)
            direction = samples.sign(speed) * (-1) ** (len(highest.along) // 2)
            return direction != side.outward
    return not side.is_high
