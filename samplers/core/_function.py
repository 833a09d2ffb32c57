"""Reading a model's expressions at a sampler's current point, and writing new values into it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm

from termzoo.ops.compiler import Point, PointFunction, Tensor


def reader(model: pm.Model, expressions: Sequence[Tensor]) -> PointFunction:
    """Turn expressions in random variables into a function of the point."""
    return PointFunction([x.astype("float64") for x in model.replace_rvs_by_values(expressions)])


def _forward(model: pm.Model, variables: Sequence[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
    """Give placeholders for new values of random variables, and those values transformed."""
    new = [rv.type() for rv in variables]
    outputs = [
        transform.forward(value, *rv.owner.inputs)
        if (transform := model.rvs_to_transforms[rv])
        else value
        for rv, value in zip(variables, new, strict=True)
    ]
    return new, model.replace_rvs_by_values(outputs)


class Writer:
    """Puts new values of random variables into a point, through their transforms."""

    def __init__(self, model: pm.Model, variables: Sequence[Tensor]) -> None:
        self._names = [model.rvs_to_values[rv].name for rv in variables]
        self._forward = None
        if any(model.rvs_to_transforms[rv] for rv in variables):
            new, outputs = _forward(model, variables)
            self._forward = PointFunction(outputs, new)

    def __call__(self, point: Point, *values: Any) -> Point:
        arrays = tuple(map(np.asarray, values))
        if self._forward is not None:
            arrays = self._forward(point, *arrays)
        return point | dict(zip(self._names, arrays, strict=True))


class Starts:
    """Starting values by variable name, as points."""

    def __init__(
        self, model: pm.Model, variables: Sequence[Tensor], starts: Sequence[Mapping[str, Any]]
    ) -> None:
        self._starts = starts
        self._variables = [rv for rv in variables if any(rv.name in start for start in starts)]
        self._names = [model.rvs_to_values[rv].name for rv in self._variables]
        if self._variables:
            new, outputs = _forward(model, self._variables)
            self._function = PointFunction(outputs, new)
            self._natural = PointFunction(model.replace_rvs_by_values(self._variables))

    def near(self, point: Point) -> list[Point]:
        """Give each start, taking from ``point`` whatever it omits or puts out of bounds."""
        if not self._variables:
            return []
        points = []
        current = dict(zip((rv.name for rv in self._variables), self._natural(point), strict=True))
        for start in self._starts:
            values = [
                np.broadcast_to(start.get(name, old), old.shape).astype(old.dtype)
                for name, old in current.items()
            ]
            moved = zip(self._names, self._function(point, *values), strict=True)
            points.append(
                point | {name: value for name, value in moved if np.isfinite(value).all()}
            )
        return points
