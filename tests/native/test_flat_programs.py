"""Stages that share a pass over memory, against the same stages in turn on whole arrays."""

import numpy as np
import pytest

from sparsepde._support import parallel
from sparsepde.native.flat import programs
from sparsepde.native.flat.operands import LANES, Assignment, Kind, Operand

STRIDES = (21, 1)
MARGIN = 2 * LANES


def array(key, offset=(0, 0)):
    return Operand(Kind.DOUBLE, key, offset).leaf


@pytest.mark.parametrize("vectors", [3, 200, 9000])
@pytest.mark.parametrize("seed", range(8))
def test_any_stages_give_what_they_would_in_turn(monkeypatch, seed, vectors):
    monkeypatch.setattr(programs, "_PIECE", 3 * LANES)
    monkeypatch.setattr(parallel, "threads_for", lambda work: 3)
    random = np.random.default_rng(seed)
    length = LANES * vectors
    inside = slice(MARGIN, MARGIN + length)
    memory = {key: random.normal(size=length + 2 * MARGIN) for key in "abc"}
    expected = {key: values.copy() for key, values in memory.items()}
    local = Operand(Kind.LOCAL, "local").leaf
    factor = Operand(Kind.NUMBER, "factor").leaf
    stages = []
    total = 0
    for _ in range(7):
        target, *sources = random.permutation(list("abc")).tolist()
        offsets = [tuple(random.integers(-1, 2, 2).tolist()) for _ in sources]
        first, second = map(array, sources, offsets)
        update = Assignment(array(target), array(target) + factor * local)
        stages.append([Assignment(local, first - second), update, Assignment(Operand(Kind.SUM, "sum").leaf, local)])

        shifts = -np.dot(offsets, STRIDES)
        first, second = (np.roll(expected[key], shift) for key, shift in zip(sources, shifts, strict=True))
        expected[target][inside] += 0.7 * (first - second)[inside]
        total += (first - second)[inside].sum()

    arrays = {key: values[inside] for key, values in memory.items()}
    sums = programs.Run(programs.Program(stages, 2), arrays, STRIDES, length)(factor=0.7)
    for key, values in memory.items():
        np.testing.assert_allclose(values, expected[key], rtol=0, atol=1e-13)
    assert sums["sum"] == pytest.approx(total, abs=1e-9)
