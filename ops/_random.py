"""The bridge from a simulating kernel and a log density to a PyMC distribution."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from numba import typeof
from pymc.distributions.distribution import Continuous, _support_point
from pymc.logprob.abstract import _logprob
from pytensor.link.numba.dispatch.basic import numba_njit
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.scalar import Cast
from pytensor.tensor.random.op import RandomVariable

from termzoo.ops._native import by_symbol
from termzoo.ops._op import Tensor, as_float, cache_salt, from_python, guarded, numba_types


class KernelRV(RandomVariable):
    """One random array, drawn by the kernel ``simulate(rng, *parameters)``."""

    dtype = "float64"
    simulate: ClassVar[Any]
    parameter_names: ClassVar[tuple[str, ...]]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        raise NotImplementedError

    def typical_value(self, rv: Tensor, *parameters: Tensor) -> Tensor:
        return pt.zeros_like(rv)

    def wrap(self, call: Callable[..., Any]) -> Callable[..., Any]:
        return guarded(self.name, self.inputs_sig, call, "out", leading=["rng"])

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> Any:
        *parameters, _size = arguments
        return _interpreted(self)(rng, *parameters)

    def make_node(self, rng: Any, size: Any, *values: Any) -> Any:
        parameters = [
            as_float(value, ndim, name)
            for value, ndim, name in zip(
                values, self.ndims_params, self.parameter_names, strict=True
            )
        ]
        node = super().make_node(rng, size, *parameters)
        if self.batch_ndim(node):
            raise ValueError(f"{self.name} has {self.ndim_supp} axes and takes no batch axes")
        return node


@functools.cache
def _interpreted(op: KernelRV) -> Callable[..., Any]:
    return op.wrap(from_python(type(op).simulate))


@numba_core_rv_funcify.register(KernelRV)
def _funcify(op: KernelRV, node: Any) -> tuple[Any, int]:
    simulate = type(op).simulate
    call, symbol = by_symbol(
        simulate, (typeof(np.random.default_rng(0)), *numba_types(op.inputs_sig))
    )
    return numba_njit(op.wrap(call)), cache_salt(symbol, op.signature)


@_logprob.register(KernelRV)
def _density(op: KernelRV, values: Sequence[Tensor], *inputs: Tensor, **kwargs: Any) -> Tensor:
    terms = op.log_density(values[0], *inputs[2:])
    return pt.where(pt.isnan(terms), -np.inf, terms)  # kernels mark bad parameters by NaN


@_support_point.register(KernelRV)
def _typical_value(op: KernelRV, rv: Tensor, *inputs: Tensor) -> Tensor:
    return op.typical_value(rv, *inputs[2:])


class SeriesDistribution(Continuous):
    """A distribution over a whole series, whose length follows from its shape, dims or data."""

    @classmethod
    def length(cls, steps: Any, arguments: dict[str, Any]) -> Tensor:
        """Give ``steps``, or else the first axis of the ``shape`` that PyMC has worked out."""
        if steps is not None:
            return pt.as_tensor_variable(steps)
        if arguments.get("shape") is None:
            raise ValueError(f"{cls.__name__} needs a length: give steps, shape, dims or observed")
        shape = arguments["shape"]
        return pt.as_tensor_variable(shape[0] if isinstance(shape, tuple | list) else shape)


def as_count(length: Tensor) -> Tensor:
    """Undo the cast of a length to float, so that PyTensor still sees it as a shape."""
    node = length.owner
    if (
        node is not None
        and isinstance(getattr(node.op, "scalar_op", None), Cast)
        and node.inputs[0].dtype.startswith("int")
    ):
        return node.inputs[0].astype("int64")
    return length.astype("int64")
