"""From a module of LLVM instructions to a function that runs on this processor."""

import ctypes
import functools
import threading
from typing import Any

from llvmlite import binding

_KEPT_FUNCTIONS = 256
_COMPILING = threading.Lock()  # LLVM's context is not safe for two threads at once.


class Compiled:
    """The module's function ``run``. It takes integers and addresses, and releases the GIL."""

    def __init__(self, text: str, arguments: int) -> None:
        with _COMPILING:
            module = binding.parse_assembly(text, binding.create_context())
            self._engine = binding.create_mcjit_compiler(module, _this_machine())  # It owns the code.
            self._engine.finalize_object()
        self.function = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * arguments)(self.address_of("run"))

    def address_of(self, function: str) -> int:
        with _COMPILING:
            return int(self._engine.get_function_address(function))

    def __call__(self, *arguments: int) -> None:
        self.function(*arguments)


compiled = functools.lru_cache(_KEPT_FUNCTIONS)(Compiled)


def _this_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system.
        features = ""
    return target.create_target_machine(cpu=binding.get_host_cpu_name(), features=features, opt=2, jit=True)
