"""A loop that works out formulas at each place of some rows of numbers."""

from collections.abc import Mapping, Sequence

from llvmlite import ir

from ..text.formulas.tree import Node
from . import LANES
from .arithmetic import DOUBLE, INTEGER, VECTOR, Arithmetic, Value, each_index, spread
from .machine import Compiled, compiled


def formula_loop(
    outputs: Mapping[int, Node], places: Mapping[str, int], numbers: Sequence[str], transparent: object
) -> Compiled:
    """A function of ``first, stop`` and the addresses of the memory and of the ``numbers``.

    Each name in ``places`` and each key of ``outputs`` is an offset in the memory. At each place, all is read before
    anything is written. The function ``transparent`` returns its argument.
    """
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [INTEGER] * 4), "run")
    first, stop, memory, given = function.args

    builder = ir.IRBuilder(function.append_basic_block())
    memory = builder.inttoptr(memory, DOUBLE.as_pointer())
    given = builder.inttoptr(given, DOUBLE.as_pointer())
    values = {word: spread(builder, builder.load(builder.gep(given, [INTEGER(k)]))) for k, word in enumerate(numbers)}

    with each_index(builder, first, stop, LANES) as place:
        here = builder.gep(memory, [place])

        def pointer(offset: int) -> Value:
            return builder.bitcast(builder.gep(here, [INTEGER(offset)]), VECTOR.as_pointer())

        def value_of_name(word: str) -> Value:
            if word in values:
                return values[word]
            return builder.load(pointer(places[word]), align=8)

        arithmetic = Arithmetic(builder, value_of_name, transparent)
        for offset, result in [(offset, arithmetic.value(tree)) for offset, tree in outputs.items()]:
            builder.store(result, pointer(offset), align=8)

    builder.ret_void()
    return compiled(str(module), len(function.args))
