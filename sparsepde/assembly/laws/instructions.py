"""Formulas of a board's rows, as instructions for the compiled loop."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._support import limiters, parallel
from ..._support.instructions import BLOCK, MOST_OPERANDS, Operation
from ...text.formulas.tree import ONE, ZERO, Node, name
from .board import MOST_REGISTERS, STRETCHES, Board, cell, row_and_offset, unchanged

_INSTRUCTIONS_PER_STENCIL = 8  # So many cost about as much as the node that `parallel` counts in.
_LARGEST_WHOLE_POWER = 8
_PLAIN = {
    "1/": Operation.RECIPROCAL,
    "abs": Operation.MAGNITUDE,
    "sqrt": Operation.ROOT,
    "^": Operation.POWER,
    "where": Operation.CHOICE,
    "<": Operation.LESS,
    "<=": Operation.LESS_OR_EQUAL,
    limiters.minmod: Operation.MINMOD,
    limiters.van_leer: Operation.VAN_LEER,
    limiters.monotonised_central: Operation.MONOTONISED_CENTRAL,
    limiters.superbee: Operation.SUPERBEE,
    limiters.weno5: Operation.WENO5,
}
_MIRRORED = {">": Operation.LESS, ">=": Operation.LESS_OR_EQUAL}
_CHAINED = {"min": Operation.LEAST, "max": Operation.GREATEST}


class BeyondTheLoop(Exception):
    """A formula has a function that the loop lacks, or needs more registers than it has."""


class _Instruction(NamedTuple):
    """An operand is a number, a name, or the name that stands for an earlier result."""

    operation: Operation
    operands: tuple[Node, ...]
    weights: tuple[float, float]


class Instructions:
    """Writes each formula's value to its row, for the places from ``first`` on."""

    def __init__(self, board: Board, outputs: Mapping[str, Node], first: int) -> None:
        self.board = board
        self._results: dict[_Instruction, Node] = {}
        self._values: dict[Node, Node] = {}
        for tree in outputs.values():
            for node in tree.walk(enters=lambda node: node not in self._values):
                if node not in self._values:
                    self._values[node] = self._value_of(node)

        listing = self._listing(outputs)
        self._constants = _constants_in(listing)
        self._operations = np.array([instruction.operation for _, instruction in listing], np.int64)
        self._weights = np.array([instruction.weights for _, instruction in listing], float)
        self._slots = self._allotted(listing)
        self._ends = np.linspace(first, board.stop, STRETCHES + 1).astype(np.int64)

    def __call__(self, numbers: Mapping[str, float]) -> None:
        """``numbers`` has the names that are no cells."""
        from ...kernels.programs import run

        constants = np.array([numbers.get(node.value, node.value) for node in self._constants], float)
        work = self.board.length * len(self._operations) // _INSTRUCTIONS_PER_STENCIL
        code = (self._operations, self._slots, self._weights, constants)
        parallel.run(run, STRETCHES, work, self._ends, MOST_REGISTERS * BLOCK, *code, self.board.memory)

    def _emit(self, operation: Operation, *operands: Node, weights: tuple[float, float] = (1, 1)) -> Node:
        return self._results.setdefault(_Instruction(operation, operands, weights), name(f"#{len(self._results)}"))

    def _value_of(self, node: Node) -> Node:
        if not node.args:
            return node
        operands = [self._values[arg] for arg in node.args]
        key = node.op
        if key == "apply":
            key = operands.pop(0).value
        if key is unchanged:
            return operands[0]
        if key in ("+", "*"):
            return self._sum(node.operands("+"))
        if key == "^" and operands[1].value in range(2, _LARGEST_WHOLE_POWER + 1):
            return self._product([operands[0]] * int(operands[1].value))
        if key in _CHAINED:
            return reduce(lambda x, y: self._emit(_CHAINED[key], x, y), operands)
        if key in _MIRRORED:
            return self._emit(_MIRRORED[key], *reversed(operands))
        if key in _PLAIN:
            return self._emit(_PLAIN[key], *operands)
        raise BeyondTheLoop

    def _product(self, factors: Sequence[Node]) -> Node:
        return reduce(lambda x, y: self._emit(Operation.PRODUCT, x, y), factors)

    def _sum(self, terms: Sequence[Node]) -> Node:
        """Each instruction adds one term, with its number and its last factor."""
        (weight, factors), *others = sorted(map(self._weight_and_factors, terms), key=lambda term: len(term[1]))
        result = factors[0]
        if len(factors) > 1:
            result = self._emit(Operation.PRODUCT, self._product(factors[:-1]), factors[-1], weights=(weight, 0))
            weight = 1
        for own_weight, (*leading, last) in others:
            if leading:
                operands = (self._product(leading), last, result)
                result = self._emit(Operation.ADD_PRODUCT, *operands, weights=(own_weight, weight))
            else:
                result = self._emit(Operation.MIX, last, result, weights=(own_weight, weight))
            weight = 1
        if weight != 1:
            return self._emit(Operation.MIX, result, ZERO, weights=(weight, 0))
        return result

    def _weight_and_factors(self, term: Node) -> tuple[float, list[Node]]:
        first, *others = factors = [self._values[factor] for factor in term.operands("*")]
        if first.is_number:
            return first.value, others or [ONE]
        return 1.0, factors

    def _listing(self, outputs: Mapping[str, Node]) -> list[tuple[Node, _Instruction]]:
        """Those that are needed, each with its result. One goes straight to its row, unless something reads either."""
        needed = {self._values[tree] for tree in outputs.values()}
        read: set[Node] = set()
        listing = []
        for instruction, result in reversed(self._results.items()):
            if result in needed or result in read:
                listing.append((result, instruction))
                read.update(instruction.operands)
        listing.reverse()

        values = [self._values[tree] for tree in outputs.values()]
        straight = {}
        for row, value in zip(outputs, values, strict=True):
            is_last_use = _is_a_result(value) and value not in read and values.count(value) == 1
            if is_last_use and cell(row) not in read:
                straight[value] = cell(row)
            else:
                listing.append((cell(row), _Instruction(Operation.MIX, (value, ZERO), (1, 0))))
        return [(straight.get(result, result), instruction) for result, instruction in listing]

    def _allotted(self, listing: list[tuple[Node, _Instruction]]) -> np.ndarray:
        """A register is free again after the last instruction that reads it."""
        registers = {constant: number for number, constant in enumerate(self._constants)}
        free = list(reversed(range(len(registers), MOST_REGISTERS)))
        last_reader = {operand: k for k, (_, each) in enumerate(listing) for operand in each.operands}
        slots = np.zeros((len(listing), 1 + MOST_OPERANDS, 2), np.int64)
        for k, (result, instruction) in enumerate(listing):
            if not free:
                raise BeyondTheLoop
            if _is_a_result(result):
                registers[result] = free.pop()
            for position, node in enumerate([result, *instruction.operands]):
                slots[k, position] = self._slot(node, registers)
            for operand in dict.fromkeys(filter(_is_a_result, instruction.operands)):
                if last_reader[operand] == k:
                    free.append(registers[operand])
        return slots

    def _slot(self, node: Node, registers: Mapping[Node, int]) -> tuple[int, bool]:
        if node in registers:
            return registers[node] * BLOCK, False
        place = row_and_offset(node.value)
        assert place is not None
        row, offset = place
        return self.board.address(row) + offset, True


def _is_a_result(node: Node) -> bool:
    return node.is_name and node.value.startswith("#")


def _constants_in(listing: list[tuple[Node, _Instruction]]) -> list[Node]:
    operands = dict.fromkeys(operand for _, instruction in listing for operand in instruction.operands)
    return [node for node in operands if node.is_number or not (_is_a_result(node) or row_and_offset(node.value))]
