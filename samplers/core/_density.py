"""A compiled log density, with its gradient, over several variables laid end to end."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
from pymc.pytensorf import rewrite_pregrad

from termzoo.ops.compiler import (
    Array,
    DensityFunction,
    NullTypeGradError,
    Point,
    Program,
    Tensor,
    grad,
    graph_inputs,
    kernel,
    run,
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
def log_density(program: Program, x: Array) -> Array:
    """Give the log density followed by its gradient. The former is -inf unless all are finite."""
    for i in range(len(x)):
        program.x[i] = x[i]
    run(program.instructions, program.table, program.numbers)
    total = np.empty(1 + len(x))
    for i in range(len(total)):
        total[i] = program.result[i]
        if not math.isfinite(total[i]):
            total[0] = -np.inf
    return total


@dataclass(frozen=True)
class Target:
    """A ``Density`` with everything but its own variables fixed, until it is given another point."""

    program: Program

    def __call__(self, x: Array) -> tuple[float, Array]:
        out = log_density(self.program, x)
        return out[0], out[1:]


def _with_gradient(term: Tensor, moved: Sequence[Tensor]) -> list[Tensor | None]:
    logp = rewrite_pregrad(term)
    roots = set(graph_inputs([logp]))
    used = [value for value in moved if value in roots]
    try:
        gradients = grad(logp, used, disconnected_inputs="ignore") if used else []
    except (NotImplementedError, NullTypeGradError) as error:
        raise StepMismatchError(f"the density of {list(moved)} has no gradient") from error
    return [logp, *map(dict(zip(used, gradients, strict=True)).get, moved)]


class Density:
    """A sum of ``terms`` as a function of the value variables ``moved``."""

    def __init__(
        self,
        model: pm.Model,
        terms: Sequence[Tensor],
        moved: Sequence[Tensor],
        extras: Sequence[Tensor] = (),
    ) -> None:
        self._layout, size, shapes = [], 0, value_shapes(model, moved)
        for value, shape in zip(moved, shapes, strict=True):
            if not value.dtype.startswith("float"):
                raise StepMismatchError(f"{value} is discrete")
            self._layout.append((value.name, slice(size, size + math.prod(shape)), shape))
            size += math.prod(shape)
        terms = [_with_gradient(term, moved) for term in terms]
        self._function = DensityFunction(terms, moved, shapes, extras)

    def ravel(self, point: Point) -> Array:
        return np.concatenate([point[name].ravel() for name, _, _ in self._layout])

    def unravel(self, x: Array) -> Point:
        return {name: x[part].reshape(shape) for name, part, shape in self._layout}

    def given(self, point: Point, *extras: Array) -> Target:
        return Target(self._function.given(self.ravel(point), point, *extras))
