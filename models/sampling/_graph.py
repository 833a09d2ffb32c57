"""A PyMC model that finds its starting point at once."""

from collections.abc import Callable
from typing import Any

import pymc as pm
from pymc.initial_point import make_initial_point_expression, make_initial_point_fn

from termzoo.ops.compiler import Point, PointFunction, is_random


def starting_points(graph: pm.Model, overrides: Any = None) -> Callable[[Any], Point]:
    """Give a function from a seed to the point at which PyMC would start a chain."""
    if not overrides:
        values = make_initial_point_expression(
            free_rvs=graph.free_RVs,
            rvs_to_transforms=graph.rvs_to_transforms,
            initval_strategies=graph.rvs_to_initial_values,
            return_transformed=True,
        )
        if not is_random(values):
            function = PointFunction(values)
            names = [graph.rvs_to_values[rv].name for rv in graph.free_RVs]
            return lambda seed: dict(zip(names, function({}), strict=True))
    return make_initial_point_fn(model=graph, overrides=overrides)


class Graph(pm.Model):
    """PyMC would rewrite and link a function for the starting point of every fit."""

    def _make_initial_point(self, *, overrides: Any = None, **options: Any) -> Any:
        if options.get("jitter_rvs") or not options.get("return_transformed", True):
            return super()._make_initial_point(overrides=overrides, **options)
        return starting_points(self, overrides)
