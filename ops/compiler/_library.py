"""The machine code of one kernel, which is compiled once however many kernels call it.

Numba copies a callee into each caller, and optimises it again there. We do that only for small
kernels, which are worth inlining. A large one is called by its name, and a caller's cache entry
carries the very code of the large kernels that it reaches.
"""

from typing import Any

import llvmlite.binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult

_LARGE = 25_000  # characters of optimised code, well beyond what LLVM would inline
_loaded: dict[str, Any] = {}

Parts = dict[str, Any]  # serialised libraries by their kernel's symbol, callees first


class Library(JITCodeLibrary):
    """Machine code that calls its own copies of small kernels and of Numba's routines.

    Each copy is optimised apart, and may round differently. Numba would run whichever was loaded
    first, so a freshly compiled sampler would give other draws than a cached one.
    """

    unrolled = False
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        self.parts: Parts = {}
        for library in self._linking_libraries:
            self.parts |= getattr(library, "parts", {})
        self._linking_libraries = [x for x in self._linking_libraries if not hasattr(x, "apart")]
        super().finalize()

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        if self.unrolled:
            passes, builder = self._codegen._module_pass_manager(slp_vectorize=True)
            passes.run(self._final_module, builder)
        self._finalized = True
        self._get_module_for_linking()  # remembered, with its linkage as it is now
        self._finalized = False
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                function.linkage = "internal"


def set_apart(result: CompileResult) -> None:
    """Have callers reach a newly compiled kernel by name, if it is large."""
    library, symbol = result.library, result.fndesc.llvm_func_name
    if len(str(library.get_function(symbol))) > _LARGE:
        name, kind, (code, _) = library.serialize_using_object_code()
        library.parts[symbol] = name, kind, (code, llvmlite.binding.parse_assembly("").as_bitcode())
        mark_apart(result)


def mark_apart(result: CompileResult) -> None:
    result.library.apart, _loaded[result.fndesc.llvm_func_name] = True, result.library


def restore(codegen: Any, parts: Parts, own: str) -> None:
    """Load the large kernels that a cached one calls, unless this process has them."""
    for symbol, part in parts.items():
        if symbol != own and symbol not in _loaded:
            _loaded[symbol] = codegen.unserialize_library(part)
