"""What is kept of each point of a chain."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from termzoo.ops.compiler import Point, PointFunction, is_random


def variable_sizes(graph: pm.Model) -> dict[str, int]:
    """Count the numbers in one draw of each variable, as far as its shape or dimensions tell."""
    sizes = {}
    for x in graph.free_RVs + graph.deterministics:
        dims = graph.named_vars_to_dims.get(x.name, [None] * x.ndim)
        lengths = zip(x.type.shape, dims, strict=False)
        sizes[x.name] = math.prod(n or len(graph.coords.get(d) or [0]) for n, d in lengths)
    return sizes


def dimensions(graph: pm.Model, name: str, count: int) -> tuple[str, ...]:
    """Name the axes of a variable's draws, as PyMC would."""
    named = graph.named_vars_to_dims.get(name, [None] * count)
    return "chain", "draw", *(dim or f"{name}_dim_{i}" for i, dim in enumerate(named))


class Values:
    """Gives the named variables at a point."""

    def __init__(self, graph: pm.Model, names: Sequence[str]) -> None:
        self.names = list(names)
        self._types = {value.name: value.dtype for value in graph.value_vars}
        self._derived = [name for name in names if name not in self._types]
        outputs = graph.replace_rvs_by_values([graph[name] for name in self._derived])
        self._function: Any = None
        if is_random(outputs):  # PyMC must advance a generator
            options = {"inputs": graph.value_vars, "on_unused_input": "ignore"}
            self._function = graph.compile_fn(outputs, **options)
        elif outputs:
            self._function = PointFunction(outputs)

    def __call__(self, point: Point) -> list[np.ndarray]:
        found = {name: np.asarray(point[name], kind, "C") for name, kind in self._types.items()}
        if self._function is not None:
            found |= zip(self._derived, self._function(found), strict=True)
        return [found[name] for name in self.names]


def with_axes(
    arrays: Mapping[str, Any], axes: Mapping[str, Sequence[str]], known: Mapping[str, Any]
) -> xr.Dataset:
    """Label arrays as PyMC would. Axes with no name get one, and those with no labels numbers."""
    variables = {}
    coords: dict[str, Any] = {}
    for name, array in arrays.items():
        dims = axes.get(name) or [f"{name}_dim_{i}" for i in range(np.ndim(array))]
        variables[name] = dims, array
        coords |= {
            dim: known.get(dim, range(n)) for dim, n in zip(dims, np.shape(array), strict=True)
        }
    return xr.Dataset(variables, {dim: pd.Index(x, name=dim) for dim, x in coords.items()})
