"""Kernels, Ops and distributions from plain functions.

All use of the internals of Numba, llvmlite and PyTensor is here.
"""

from termzoo.ops.compiler._jit import Array, as_array, kernel
from termzoo.ops.compiler._native import call_each, entry_point
from termzoo.ops.compiler._op import (
    KernelOp,
    Tensor,
    as_float,
    from_python,
    guarded,
    parse_signature,
)
from termzoo.ops.compiler._random import GappyDistribution, KernelRV, SeriesDistribution, as_count
from termzoo.ops.compiler._simd import add_row, pad, padded

__all__ = [
    "Array",
    "GappyDistribution",
    "KernelOp",
    "KernelRV",
    "SeriesDistribution",
    "Tensor",
    "add_row",
    "as_array",
    "as_count",
    "as_float",
    "call_each",
    "entry_point",
    "from_python",
    "guarded",
    "kernel",
    "pad",
    "padded",
    "parse_signature",
]
