"""Runs any list of instructions over long rows, a block at a time. So no code is compiled for a problem."""

import numpy as np
from numba import uint64

from .._support import limiters
from .._support.arrays import Array
from .._support.instructions import BLOCK, Operation
from . import inline, kernel

_minmod = inline(limiters.minmod)
_van_leer = inline(limiters.van_leer)
_monotonised_central = inline(limiters.monotonised_central)
_superbee = inline(limiters.superbee)
_weno5 = inline(limiters.weno5)


@inline
def _carry_out(operation: int, a: float, b: float, out: Array, x: Array, y: Array, z: Array, w: Array) -> None:
    count = uint64(out.size)
    if operation == Operation.MIX:
        for i in range(count):
            out[i] = a * x[i] + b * y[i]
    elif operation == Operation.PRODUCT:
        for i in range(count):
            out[i] = a * x[i] * y[i]
    elif operation == Operation.ADD_PRODUCT:
        for i in range(count):
            out[i] = a * x[i] * y[i] + b * z[i]
    elif operation == Operation.RECIPROCAL:
        for i in range(count):
            out[i] = 1 / x[i]
    elif operation == Operation.LEAST:
        for i in range(count):
            out[i] = np.minimum(x[i], y[i])
    elif operation == Operation.GREATEST:
        for i in range(count):
            out[i] = np.maximum(x[i], y[i])
    elif operation == Operation.LESS:
        for i in range(count):
            out[i] = x[i] < y[i]
    elif operation == Operation.LESS_OR_EQUAL:
        for i in range(count):
            out[i] = x[i] <= y[i]
    elif operation == Operation.CHOICE:
        for i in range(count):
            yes = y[i]  # Both are read, so that the loop has no branch.
            no = z[i]
            out[i] = yes if x[i] != 0 else no
    elif operation == Operation.MAGNITUDE:
        for i in range(count):
            out[i] = abs(x[i])
    elif operation == Operation.ROOT:
        for i in range(count):
            out[i] = np.sqrt(x[i])
    elif operation == Operation.POWER:
        for i in range(count):
            out[i] = x[i] ** y[i]
    elif operation == Operation.MINMOD:
        for i in range(count):
            out[i] = _minmod(x[i], y[i])
    elif operation == Operation.VAN_LEER:
        for i in range(count):
            out[i] = _van_leer(x[i], y[i])
    elif operation == Operation.MONOTONISED_CENTRAL:
        for i in range(count):
            out[i] = _monotonised_central(x[i], y[i])
    elif operation == Operation.SUPERBEE:
        for i in range(count):
            out[i] = _superbee(x[i], y[i])
    else:
        for i in range(count):
            out[i] = _weno5(x[i], y[i], z[i], w[i])


@inline
def _block(memory: Array, slot: Array, start: int, own: int, count: int) -> Array:
    """A slot is an address, and whether that lies in a row or else among the registers."""
    address = uint64(slot[0] + (start if slot[1] else own))
    return memory[address : address + uint64(count)]


@kernel
def run(
    first: int,
    last: int,
    ends: Array,
    room: int,
    operations: Array,
    slots: Array,
    weights: Array,
    constants: Array,
    memory: Array,
) -> None:
    """An item is a stretch of the rows, between two ``ends``. ``memory`` begins with so much ``room`` for the
    registers of each, of which the first hold the ``constants``. An instruction's first slot is its result."""
    own = first * room
    for register in range(constants.size):
        for i in range(BLOCK):
            memory[own + register * BLOCK + i] = constants[register]
    for start in range(ends[first], ends[last], BLOCK):
        count = min(BLOCK, ends[last] - start)
        for k in range(operations.size):
            out = _block(memory, slots[k, 0], start, own, count)
            x = _block(memory, slots[k, 1], start, own, count)
            y = _block(memory, slots[k, 2], start, own, count)
            z = _block(memory, slots[k, 3], start, own, count)
            w = _block(memory, slots[k, 4], start, own, count)
            _carry_out(operations[k], weights[k, 0], weights[k, 1], out, x, y, z, w)
