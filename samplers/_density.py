"""A compiled log density, with its gradient, over several variables laid end to end."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.gradient import NullTypeGradError, grad
from pytensor.graph.replace import graph_replace

from termzoo.ops._jit import Array
from termzoo.ops._op import Tensor
from termzoo.samplers._function import Point, PointFunction
from termzoo.samplers._graph import StepMismatchError, uses

Objective = Callable[[Array], tuple[float, Array]]


def conditional_logp(
    model: pm.Model, variables: Sequence[Tensor], without: Iterable[Tensor] = ()
) -> Tensor:
    """Sum the terms of the model's density in which the variables appear."""
    involved = {*variables, *(child for rv in variables for child, _ in uses(model, rv))}
    involved.difference_update(without)
    return model.logp([term for term in model.basic_RVs + model.potentials if term in involved])


def value_shapes(model: pm.Model, values: Sequence[Tensor]) -> list[tuple[int, ...]]:
    if any(None in value.type.shape for value in values):
        point = model.initial_point(random_seed=0)
        return [point[value.name].shape for value in values]
    return [value.type.shape for value in values]


class Density:
    """``logp`` as a function of the value variables ``moved``, with everything else held fixed."""

    def __init__(
        self, model: pm.Model, logp: Tensor, moved: Sequence[Tensor], extras: Sequence[Tensor] = ()
    ) -> None:
        for value in moved:
            if not value.dtype.startswith("float"):
                raise StepMismatchError(f"{value} is discrete")
        self._layout, self.size = [], 0
        for value, shape in zip(moved, value_shapes(model, moved), strict=True):
            self._layout.append((value.name, slice(self.size, self.size + math.prod(shape)), shape))
            self.size += math.prod(shape)
        x = pt.tensor(dtype="float64", shape=(self.size,))
        pieces = [x[part].reshape(shape) if shape else x[part.start] for _, part, shape in self._layout]
        logp = rewrite_pregrad(graph_replace(logp, dict(zip(moved, pieces, strict=True)), strict=False))
        try:
            gradient = grad(logp, x, disconnected_inputs="ignore")
        except (NotImplementedError, NullTypeGradError) as error:
            raise StepMismatchError(f"the density of {list(moved)} has no gradient") from error
        self.function = PointFunction([pt.concatenate([logp[None], gradient])], [x, *extras])

    def ravel(self, point: Point) -> Array:
        return np.concatenate([point[name].ravel() for name, _, _ in self._layout])

    def unravel(self, x: Array) -> Point:
        return {name: x[part].reshape(shape) for name, part, shape in self._layout}

    def objective(self, point: Point, *extras: Array) -> Objective:
        """Give x -> (log density, gradient), with -inf wherever either is not finite."""

        def evaluate(x: Array) -> tuple[float, Array]:
            (out,) = self.function(point, x, *extras)
            return (out[0] if np.isfinite(out).all() else -np.inf), out[1:]

        return evaluate
