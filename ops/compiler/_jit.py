"""The decorator of every Numba kernel, with a disk cache that cannot go stale."""

import contextlib
import functools
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from termzoo._pause import uncollected
from termzoo.ops.compiler._cache import KernelCache
from termzoo.ops.compiler._library import Library, set_apart
from termzoo.ops.compiler._native import quick_generators

Array = NDArray[np.float64]

# Lets sums use SIMD while keeping the meaning of NaN and infinity, which mark bad parameters.
_FASTMATH = {"reassoc", "contract", "nsz"}


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        if getattr(function, "unrolled", False):
            self.state.library.unrolled = self.state.flags.noalias = True
        with quick_generators():
            result = super().compile_extra(function)
        if self.state.flags.no_cpython_wrapper:
            set_apart(result)
        return result


class _Kernel(CPUDispatcher):
    """A kernel that compiles its costly interface to Python only if Python calls it."""

    def __init__(self, function: Callable[..., Any], inner: bool = False) -> None:
        options = {"fastmath": _FASTMATH, "error_model": "numpy", "nopython": True}
        options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": inner}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)
        self._inner = inner
        del self._cache  # Numba's empty one. Ours looks for its folder on first use.

    @functools.cached_property
    def _cache(self) -> Any:
        with contextlib.suppress(RuntimeError):  # no file holds the function, so it has no cache
            return KernelCache(self.py_func, "inner" if self._inner else "outer")
        return NullCache()

    @functools.cached_property
    def _callee(self) -> "_Kernel":
        return self if self._inner else _Kernel(self.py_func, inner=True)

    def compile(self, signature: Any) -> Any:
        with uncollected():
            return super().compile(signature)

    def __reduce__(self) -> Any:
        """Pickle by name if the kernel has one, so that another process finds its cached code."""
        module = sys.modules.get(self.py_func.__module__)
        if (
            self.py_func.__module__ != "__main__"
            and getattr(module, self.__qualname__, None) is self
        ):
            return self.__qualname__
        return _Kernel, (self.py_func, self._inner)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._callee)


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function on first use and keep the machine code on disk.

    Kernels use plain loops rather than BLAS: their matrices are small, and a draw must not
    depend on the number of threads.
    """
    return function if numba.config.DISABLE_JIT else _Kernel(function)


def unrolled_kernel[F: Callable[..., Any]](function: F) -> F:
    """Like ``kernel``, for short loops of known length, which it turns into vector instructions.

    No array that it writes may share memory with another argument.
    """
    vars(function)["unrolled"] = True
    return kernel(function)


def as_array(values: Any) -> Array:
    """Give values the one array type that kernels are compiled for."""
    array = np.asarray(values, np.float64, order="C")
    return array if array.flags.writeable else array.copy()
