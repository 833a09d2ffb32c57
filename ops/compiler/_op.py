"""The bridge from a Numba kernel to a PyTensor Op with a gradient."""

import functools
import hashlib
import re
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from numba import types
from pytensor.gradient import DisconnectedType, disconnected_type, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from termzoo.ops.compiler._jit import as_array
from termzoo.ops.compiler._native import by_symbol
from termzoo.ops.compiler._sources import source_hash

Tensor = Any
Dims = list[tuple[str, ...]]


def parse_signature(signature: str) -> tuple[Dims, Dims]:
    """Split ``"(n,m),()->(n)"`` into the axis names of the inputs and of the outputs."""
    inputs, outputs = (
        [tuple(re.findall(r"\w+", group)) for group in re.findall(r"\(([^)]*)\)", side)]
        for side in signature.split("->")
    )
    return inputs, outputs


def numba_types(dims: Dims) -> tuple[Any, ...]:
    """Give the types in which a kernel receives arguments with these axes."""
    return tuple(types.Array(types.float64, len(d), "C") if d else types.float64 for d in dims)


def guarded(
    label: str, dims: Dims, call: Callable[..., Any], result: str, leading: Sequence[str] = ()
) -> Callable[..., Any]:
    """Write a function that checks and converts its arguments, then passes them to ``call``.

    Kernels do not check bounds, so axes that share a name must be shown to agree first.
    ``result`` is the returned expression, in terms of ``out``. ``leading`` arguments pass as is.
    """
    names = [f"a{i}" for i in range(len(dims))]
    lines = [f"def {label}({', '.join([*leading, *names])}):"]
    seen: dict[str, str] = {}
    for name, axes in zip(names, dims, strict=True):
        for position, axis in enumerate(axes):
            length = f"{name}.shape[{position}]"
            if seen.setdefault(axis, length) != length:
                lines.append(f"    if {length} != {seen[axis]}:")
                lines.append(f"        raise ValueError('{label}: inputs disagree on {axis}')")
    converted = [
        f"np.ascontiguousarray({name})" if axes else f"np.asarray({name}).item()"
        for name, axes in zip(names, dims, strict=True)
    ]
    lines += [f"    out = call(({', '.join([*leading, *converted])},))", f"    return {result}"]
    namespace: dict[str, Any] = {"np": np, "call": call, "__name__": __name__}
    exec("\n".join(lines), namespace)
    return namespace[label]


def from_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give the counterpart of ``by_symbol`` for callers that are not compiled."""
    return lambda values: function(*(as_array(v) if np.ndim(v) else v for v in values))


def cache_salt(symbol: str, signature: str) -> int:
    """Give PyTensor a cache version that covers all that a compiled graph holds of a kernel."""
    return int(
        hashlib.sha256(f"{symbol} {signature} {source_hash(__name__)}".encode()).hexdigest(), 16
    )


def as_float(value: Any, ndim: int, label: str) -> Tensor:
    """Make a float64 tensor and insist on its number of axes."""
    tensor = pt.as_tensor_variable(value).astype("float64")
    if tensor.ndim != ndim:
        raise ValueError(f"{label} must have {ndim} axes, not {tensor.ndim}")
    return tensor


class KernelOp(Op):
    """An Op defined by a kernel and its hand-written adjoint.

    ``forward(*inputs)`` returns new arrays: the ``results``, then anything that the adjoint
    wants to reuse. ``backward(*inputs, *outputs, *cotangents of the results)`` returns one
    gradient for each input but the last ``structural`` ones, which are sizes and settings.
    One array is returned bare, several as a tuple.
    """

    __props__ = ("adjoint",)

    signature: ClassVar[str]
    forward: ClassVar[Any]
    backward: ClassVar[Any]
    results: ClassVar[int] = 1
    structural: ClassVar[int] = 0

    def __init__(self, adjoint: bool = False) -> None:
        self.adjoint = adjoint
        inputs, outputs = parse_signature(self.signature)
        if adjoint:
            gradients = inputs[: len(inputs) - self.structural]
            inputs, outputs = inputs + outputs + outputs[: self.results], gradients
        self.input_dims, self.output_dims = inputs, outputs

    @property
    def kernel(self) -> Any:
        return type(self).backward if self.adjoint else type(self).forward

    def wrap(self, call: Callable[..., Any]) -> Callable[..., Any]:
        count = len(self.output_dims)
        parts = ["out"] if count == 1 else [f"out[{i}]" for i in range(count)]
        result = ", ".join(f"np.asarray({part})" for part in parts)
        return guarded(type(self).__name__.lstrip("_"), self.input_dims, call, result)

    def make_node(self, *values: Any) -> Apply:
        inputs = [
            as_float(value, len(axes), f"input {i} of {type(self).__name__.lstrip('_')}")
            for i, (value, axes) in enumerate(zip(values, self.input_dims, strict=True))
        ]
        known = {
            axis: length
            for tensor, axes in zip(inputs, self.input_dims, strict=True)
            for axis, length in zip(axes, tensor.type.shape, strict=True)
            if length is not None
        }
        shapes = [tuple(known.get(axis) for axis in axes) for axes in self.output_dims]
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=shape) for shape in shapes])

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        values = _interpreted(self)(*inputs)
        for cell, value in zip(storage, values if len(storage) > 1 else [values], strict=True):
            cell[0] = value

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        free = len(node.inputs) - (0 if self.adjoint else self.structural)
        return [[i < free] * len(node.outputs) for i in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        connected = [not isinstance(c.type, DisconnectedType) for c in cotangents]
        if self.adjoint or any(connected[self.results :]):
            return [grad_not_implemented(self, i, value) for i, value in enumerate(inputs)]
        seeds = [
            cotangents[i] if connected[i] else pt.zeros_like(outputs[i])
            for i in range(self.results)
        ]
        gradients = type(self)(adjoint=True)(*inputs, *outputs, *seeds, return_list=True)
        return [*gradients, *(disconnected_type() for _ in range(self.structural))]


@functools.cache
def _interpreted(op: KernelOp) -> Callable[..., Any]:
    return op.wrap(from_python(op.kernel))


@register_funcify_default_op_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **kwargs: Any) -> tuple[Any, int]:
    call, symbol = by_symbol(op.kernel, numba_types(op.input_dims))
    return numba_njit(op.wrap(call)), cache_salt(symbol, op.signature)
