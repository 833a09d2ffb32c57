"""What all of termzoo's step methods share."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, StepMethodState

from termzoo.ops.compiler import Point
from termzoo.samplers.core._graph import random_variables

Stats = dict[str, Any]


class Step(BlockedStep):
    """A step method that reads its conditional distribution from the model's graph.

    A subclass checks in its constructor that the graph has the form that it can sample, and
    raises ``StepMismatchError`` if not. It implements ``update``.
    """

    _state_class = StepMethodState

    def __init__(self, vars: Any, model: pm.Model | None) -> None:
        self._model = pm.modelcontext(model)
        self._variables = random_variables(self._model, vars)
        self.vars = [self._model.rvs_to_values[rv] for rv in self._variables]
        self.setup_chain(np.random.default_rng(), 0, 0)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._tuning_length, self._iteration = tune, 0

    @property
    def _tuning(self) -> bool:
        return self._iteration < self._tuning_length

    def step(self, point: Point) -> tuple[Point, list[Stats]]:
        point, stats = self.update(point)
        self._iteration += 1
        return point, [stats]

    def update(self, point: Point) -> tuple[Point, Stats]:
        """Give the next point, leaving the arrays of this one as they are."""
        raise NotImplementedError


class Thinned(Step):
    """Sweeps through some steps several times for each draw, and averages their statistics."""

    name = "thinned"

    def __new__(cls, *args: Any, **kwargs: Any) -> "Thinned":
        return object.__new__(cls)  # PyMC's would take the steps for variables

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), {}

    def __init__(self, steps: list[Any], times: int) -> None:
        self._steps, self._times = steps, times
        self.vars = [value for step in steps for value in step.vars]
        self._names = [
            name
            for step in steps
            for name, (kind, shape) in step.stats_dtypes_shapes.items()
            if shape == [] and (kind in (float, np.float64) or "diverging" in name)
        ]
        kinds = {name: bool if "diverging" in name else float for name in self._names}
        self.stats_dtypes_shapes: Any = {name: (kind, []) for name, kind in kinds.items()}
        self.stats_dtypes = [kinds]
        self.rng = np.random.default_rng()

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        for step, stream in zip(self._steps, self.rng.spawn(len(self._steps)), strict=True):
            step.setup_chain(stream, tune * self._times, draws * self._times)

    def update(self, point: Point) -> tuple[Point, Stats]:
        totals = dict.fromkeys(self._names, 0.0)
        for _ in range(self._times):
            for step in self._steps:
                point, (stats, *_) = step.step(point)
                for name in totals.keys() & stats.keys():
                    totals[name] += stats[name]
        return point, {
            name: kind(totals[name] / self._times / self._names.count(name))
            for name, kind in self.stats_dtypes[0].items()
        }

    def stop_tuning(self) -> None:
        for step in self._steps:
            step.stop_tuning()

    def reset_tuning(self) -> None:
        for step in self._steps:
            if hasattr(step, "reset_tuning"):
                step.reset_tuning()


def thinned(steps: list[Any], times: int) -> list[Any]:
    return [Thinned(steps, times)] if times > 1 and steps else steps
