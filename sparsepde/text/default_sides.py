"""What `manufacture` gives on a side that was left out: the values of the unknowns, and as many slopes as are due."""

from ..problem.form import Form
from ..problem.general.definitions import with_fluxes_written_in
from ..problem.general.edge_rules import diffusing_unknowns
from ..problem.general.needs import coefficient_of, need_of
from ..problem.general.pairing import Pair, Pairing
from ..problem.general.probe import Probe, SideOf
from .formulas.jets import TIME, Jet


def needed_relations(form: Form, side: SideOf | None) -> str | None:
    """Bare left sides, such as ``"w; diff(w, x)"``, from a form that has no sides yet. None is the edge."""
    pairing = Pairing(with_fluxes_written_in(form))
    if side is None:
        return "; ".join(diffusing_unknowns(pairing)) or None
    pairs = pairing.along(side.axis)
    entering = _entering(pairing, pairs, side)
    relations = []
    for pair in sorted(pairs, key=lambda pair: form.unknowns.index(pair.unknown)):
        relation = pair.unknown
        for _ in range(pair.order // 2 + (pair in entering)):
            relations.append(relation)
            relation = f"diff({relation}, {side.axis})"
    return "; ".join(relations) or None


def _entering(pairing: Pairing, pairs: list[Pair], side: SideOf) -> list[Pair]:
    """Those of odd order that take their last relation here. If their waves do not tell, the low side has them all."""
    odd = [pair for pair in pairs if pair.order % 2]
    probe = Probe(pairing.form, side)
    need = need_of(pairing, side, probe)
    if need.is_open and side.outward > 0:
        return []

    def outward_sign(pair: Pair) -> int:
        """That of the speed which the unknown has by its own terms."""
        carried = coefficient_of(pairing, pair.equation, Jet(pair.unknown, (side.axis,) * pair.order))
        stored = coefficient_of(pairing, pair.equation, Jet(pair.unknown, (TIME,)))
        return side.outward * (-1) ** (pair.order // 2) * probe.sign(carried * stored)

    count = int(need.most.max()) - sum(pair.order // 2 for pair in pairs)
    return sorted(odd, key=outward_sign)[:count]
