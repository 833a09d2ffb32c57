"""The bridge from a simulating kernel and a log density to a PyMC distribution."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor
import pytensor.tensor as pt
from numba import typeof
from pymc.distributions.distribution import Continuous, _support_point
from pymc.logprob.abstract import _logprob
from pytensor.graph.basic import Variable
from pytensor.link.numba.dispatch.basic import numba_njit
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.scalar import Cast
from pytensor.tensor.random.op import RandomVariable

from termzoo.ops.compiler._jit import as_array
from termzoo.ops.compiler._native import by_symbol
from termzoo.ops.compiler._op import Tensor, as_float, cache_salt, from_python, guarded, numba_types


class KernelRV(RandomVariable):
    """One random array, drawn by the kernel ``simulate(rng, *parameters)``."""

    dtype = "float64"
    simulate: ClassVar[Any]
    parameter_names: ClassVar[tuple[str, ...]]
    batched: ClassVar[bool] = False  # whether ``log_density`` takes leading axes

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        raise NotImplementedError

    def typical_value(self, zeros: Tensor, *parameters: Tensor) -> Tensor:
        return zeros

    def wrap(self, call: Callable[..., Any]) -> Callable[..., Any]:
        return guarded(self.name, self.inputs_sig, call, "out", leading=["rng"])

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> Any:
        *parameters, size = arguments
        if not self.batched:
            return _interpreted(self)(rng, *parameters)
        cores = [
            np.shape(p)[np.ndim(p) - n :]
            for p, n in zip(parameters, self.ndims_params, strict=True)
        ]
        leading = (
            np.shape(p)[: np.ndim(p) - len(core)] for p, core in zip(parameters, cores, strict=True)
        )
        size = np.broadcast_shapes(*leading) if size is None else tuple(size)
        whole = [np.broadcast_to(p, size + core) for p, core in zip(parameters, cores, strict=True)]
        draws = np.array(
            [_interpreted(self)(rng, *(p[i] for p in whole)) for i in np.ndindex(size)]
        )
        return draws.reshape(size + draws.shape[1:])

    def make_node(self, rng: Any, size: Any, *values: Any) -> Any:
        parameters = [
            as_float(value, max(ndim, pt.as_tensor(value).ndim) if self.batched else ndim, name)
            for value, ndim, name in zip(
                values, self.ndims_params, self.parameter_names, strict=True
            )
        ]
        node = super().make_node(rng, size, *parameters)
        if self.batch_ndim(node) and not self.batched:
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
    # Not zeros_like, which would simulate the variable to learn its shape.
    shape = op._infer_shape(inputs[1], inputs[2:])
    zeros = pt.specify_shape(pt.zeros([shape[i] for i in range(rv.ndim)], rv.dtype), rv.type.shape)
    return op.typical_value(zeros, *inputs[2:])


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


class GappyDistribution(SeriesDistribution):
    """A distribution whose density integrates out the NaN in ``observed``."""

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Any:
        if observed is not None and not isinstance(observed, Variable):
            # PyMC would impute the gaps of a plain array, but leaves a tensor alone.
            observed = pytensor.shared(as_array(np.ma.array(observed, dtype=float).filled(np.nan)))
        return super().__new__(cls, name, *args, observed=observed, **kwargs)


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
