"""The textbook's limits, against the analysis that they spare."""

import pytest
from helpers import slow

import sparsepde as spd
from sparsepde.problem.traits import Kind
from sparsepde.schemes import Explicit, Leapfrog
from sparsepde.von_neumann.frozen import Frozen
from sparsepde.von_neumann.plain import is_surely_stable
from sparsepde.von_neumann.symbol import amplification

HEAT = (Explicit(), Kind.PARABOLIC, {"velocity": (0.0, 0.0)})
WAVES = (Leapfrog(), Kind.WAVE, {"damping": 3.0})


def point_with(kind, order=2, **fields):
    fields = {"diffusion": (2e-3, 0.7), "reaction": -40.0} | fields
    return Frozen(kind, "central", order, "", 1.0, (0.01, 0.3), fields, is_mirrored=order > 2)


@pytest.mark.parametrize("order", [2, slow(4), 8])
@pytest.mark.parametrize(("scheme", "kind", "fields"), [HEAT, WAVES])
def test_they_lie_just_inside_the_true_ones(scheme, kind, fields, order):
    point = point_with(kind, order, **fields)
    dt = 0.008
    assert is_surely_stable(scheme, point, dt)
    while is_surely_stable(scheme, point, 1.002 * dt):
        dt *= 1.002
    assert amplification(scheme, point, dt).max() <= 1 + 1e-12
    assert amplification(scheme, point, 1.005 * dt).max() > 1 + 1e-6


@pytest.mark.parametrize(
    "fields", [{"velocity": (5.0, 0.0)}, {"diffusion": (1j, 1j)}, {"reaction": 3j}, {"diffusion": ((1, 0.5), (0.5, 1))}]
)
def test_they_say_nothing_of_other_terms(fields):
    assert is_surely_stable(Explicit(), point_with(Kind.PARABOLIC), 1e-9)
    assert not is_surely_stable(Explicit(), point_with(Kind.PARABOLIC, **fields), 1e-9)


def test_they_say_nothing_of_a_subclass():
    class Own(spd.schemes.Explicit):
        pass

    assert not is_surely_stable(Own(), point_with(Kind.PARABOLIC), 1e-9)
