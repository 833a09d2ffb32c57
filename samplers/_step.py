"""What all of termzoo's step methods share."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, StepMethodState

from termzoo.samplers._function import Point
from termzoo.samplers._graph import random_variables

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
