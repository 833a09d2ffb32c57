"""A compiled log density, with its gradient, over several variables laid end to end."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad

from termzoo.ops.compiler import (
    Array,
    NullTypeGradError,
    Point,
    PointFunction,
    Tensor,
    call_each,
    grad,
    graph_inputs,
    graph_replace,
    kernel,
)
from termzoo.samplers.core._graph import StepMismatchError


def conditional_terms(
    model: pm.Model, variables: Sequence[Tensor], without: Iterable[Tensor] = ()
) -> list[Tensor]:
    """Give the terms of the model's log density in which the variables appear."""
    skipped, values = set(without), {model.rvs_to_values[rv] for rv in variables}
    terms = model.logp(
        [t for t in model.basic_RVs + model.potentials if t not in skipped], sum=False
    )
    # Decided on the density itself: a variable also moves those whose transforms depend on it.
    return [term.sum() for term in terms if not values.isdisjoint(graph_inputs([term]))]


def value_shapes(model: pm.Model, values: Sequence[Tensor]) -> list[tuple[int, ...]]:
    point = {}
    if any(None in value.type.shape for value in values):
        point = model.initial_point(random_seed=0)
    return [point[v.name].shape if None in v.type.shape else v.type.shape for v in values]


@kernel
def log_density(addresses: Any, others: Any, x: Array) -> Array:
    """Give the log density followed by its gradient. The former is -inf unless all are finite."""
    total = np.zeros(1 + len(x))
    for term in call_each(addresses, x, others):
        for i in range(len(total)):
            total[i] += term[i]
    for i in range(len(total)):
        if not math.isfinite(total[i]):
            total[0] = -np.inf
    return total


@dataclass(frozen=True)
class Target:
    """A ``Density`` with everything but its own variables fixed, ready for compiled code."""

    addresses: tuple[int, ...]
    others: tuple[tuple[np.ndarray, ...], ...]

    def __call__(self, x: Array) -> tuple[float, Array]:
        out = log_density(self.addresses, self.others, x)
        return out[0], out[1:]


class Density:
    """A sum of ``terms`` as a function of the value variables ``moved``.

    Each term is compiled apart, so a variant with one new prior compiles little more than that.
    """

    def __init__(
        self,
        model: pm.Model,
        terms: Sequence[Tensor],
        moved: Sequence[Tensor],
        extras: Sequence[Tensor] = (),
    ) -> None:
        self._layout, size = [], 0
        for value, shape in zip(moved, value_shapes(model, moved), strict=True):
            if not value.dtype.startswith("float"):
                raise StepMismatchError(f"{value} is discrete")
            self._layout.append((value.name, slice(size, size + math.prod(shape)), shape))
            size += math.prod(shape)
        x = pt.tensor(dtype="float64", shape=(size,))
        pieces = [
            x[part].reshape(shape) if shape else x[part.start] for _, part, shape in self._layout
        ]
        self._terms = []
        for term in terms:
            logp = rewrite_pregrad(
                graph_replace(term, dict(zip(moved, pieces, strict=True)), strict=False)
            )
            try:
                gradient = grad(logp, x, disconnected_inputs="ignore")
            except (NotImplementedError, NullTypeGradError) as error:
                raise StepMismatchError(f"the density of {list(moved)} has no gradient") from error
            roots = set(graph_inputs([logp]))
            used = [i for i, extra in enumerate(extras) if extra in roots]
            output = pt.concatenate([logp[None].astype("float64"), gradient])
            self._terms.append((PointFunction([output], [x, *(extras[i] for i in used)]), used))
        self._size = size
        self._addresses: dict[Any, tuple[int, ...]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_addresses": {}}  # they mean nothing in another process

    def ravel(self, point: Point) -> Array:
        return np.concatenate([point[name].ravel() for name, _, _ in self._layout])

    def unravel(self, x: Array) -> Point:
        return {name: x[part].reshape(shape) for name, part, shape in self._layout}

    def given(self, point: Point, *extras: Array) -> Target:
        others = tuple(
            (*(extras[i] for i in used), *function.arguments(point))
            for function, used in self._terms
        )
        layout = tuple(
            (array.flags.num, array.dtype) for arguments in others for array in arguments
        )
        if layout not in self._addresses:  # compiled code is specific to the arrays' types
            self._addresses[layout] = tuple(
                function.address((np.empty(self._size), *arguments))
                for (function, _), arguments in zip(self._terms, others, strict=True)
            )
        return Target(self._addresses[layout], others)
