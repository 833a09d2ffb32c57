"""The decorator of every Numba kernel, with a disk cache that cannot go stale."""

import ast
import functools
import hashlib
import importlib.util
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Lets sums use SIMD while keeping the meaning of NaN and infinity, which mark bad parameters.
_FASTMATH = {"reassoc", "contract", "nsz"}


@functools.cache
def source_hash(module: str) -> str:
    """Hash the source of a module and of the private termzoo modules that it imports."""
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        raise ImportError(f"cannot find the source of {module}")
    source = Path(spec.origin).read_bytes()
    digest = hashlib.sha256(source)
    for node in ast.parse(source).body:
        name = (node.module or "") if isinstance(node, ast.ImportFrom) else ""
        if name.startswith("termzoo.") and "._" in name:
            digest.update(source_hash(name).encode())
    return digest.hexdigest()[:16]


class _SaltedCache(FunctionCache):
    """Numba watches only a kernel's own file; this also watches the kernels that it calls."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(sig, codegen), source_hash(self._py_func.__module__))


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function on first use and keep the machine code on disk.

    Kernels use plain loops rather than BLAS: their matrices are small, and a draw must not
    depend on the number of threads.
    """
    dispatcher = numba.njit(fastmath=_FASTMATH, error_model="numpy", no_cfunc_wrapper=True)(
        function
    )
    if hasattr(dispatcher, "_cache"):  # absent under NUMBA_DISABLE_JIT
        dispatcher._cache = _SaltedCache(function)
    return dispatcher


def as_array(values: Any) -> Array:
    """Give values the one array type that kernels are compiled for."""
    return np.require(np.asarray(values), np.float64, ["C", "W"])
