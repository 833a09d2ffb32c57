"""The decorator of every Numba kernel, with a disk cache that cannot go stale."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numpy.typing import NDArray

from termzoo.ops.compiler._cache import KernelCache

Array = NDArray[np.float64]

# Lets sums use SIMD while keeping the meaning of NaN and infinity, which mark bad parameters.
_FASTMATH = {"reassoc", "contract", "nsz"}


class _SelfContained(JITCodeLibrary):
    """Machine code that calls its own copies of other kernels and of Numba's routines.

    Each copy is optimised apart, and may round differently. Numba would run whichever was loaded
    first, so a freshly compiled sampler would give other draws than a cached one.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        self._finalized = True
        self._get_module_for_linking()  # remembered, with its linkage as it is now
        self._finalized = False
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                function.linkage = "internal"


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _SelfContained(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function on first use and keep the machine code on disk.

    Kernels use plain loops rather than BLAS: their matrices are small, and a draw must not
    depend on the number of threads.
    """
    options = {"fastmath": _FASTMATH, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=_Compiler, **options)(function)
    if hasattr(dispatcher, "_cache"):  # absent under NUMBA_DISABLE_JIT
        with contextlib.suppress(RuntimeError):  # no file holds the function, so it has no cache
            dispatcher._cache = KernelCache(function)
    return dispatcher


def as_array(values: Any) -> Array:
    """Give values the one array type that kernels are compiled for."""
    array = np.asarray(values, np.float64, order="C")
    return array if array.flags.writeable else array.copy()
