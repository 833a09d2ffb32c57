"""The step for the transition matrix and the mean of a stationary state."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import Point, Tensor, as_array, equal_computations
from termzoo.ops.restrictions import STABLE
from termzoo.ops.state_space import StateSpaceRV, stationary_states
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    depends_on,
    parameters,
    plain_normal_prior,
    reader,
    uses,
)
from termzoo.samplers.state_space._kernels import draw_dynamics


def _state_space(model: pm.Model, variables: list[Tensor]) -> Tensor:
    child, *others = {child for rv in variables for child, _ in uses(model, rv)} or {None}
    if others or child not in model.observed_RVs or not isinstance(child.owner.op, StateSpaceRV):
        raise StepMismatchError(f"{variables} must enter one observed StateSpace and nothing else")
    return child


def _without_time(constant: Tensor) -> Tensor:
    if constant.owner is None or constant.type.shape[0] != 1:
        raise StepMismatchError("the state's dynamics must come from stationary_states")
    return constant.owner.inputs[0]


class StateDynamicsStep(Step):
    """Draws the transition matrix and the mean of ``stationary_states``, or either alone.

    Both need normal priors, and the first may be restricted to be stable. The step draws a path of
    the states, then the parameters given that path, and forgets the path. Unlike a Hamiltonian
    step, it is not hindered by a posterior that presses against a unit root.
    """

    name = "state_dynamics"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model = self._model
        system = parameters(rv := _state_space(model, self._variables))[:8]
        given = [*map(_without_time, system[3:6]), *system[6:]]
        transition, covariance, mean = given[1:4]
        expected = list(stationary_states(mean, transition, covariance).values())
        if not equal_computations(given, expected) or set(self._variables) - {transition, mean}:
            raise StepMismatchError(f"{self._variables} are not the dynamics of stationary_states")
        priors, held = [], [*system[:3], covariance]
        for part in (transition, mean):
            if part in self._variables:
                numbers = plain_normal_prior(model, part, STABLE)
                priors += [pt.broadcast_to(x, part.shape).ravel() for x in numbers]
            else:
                priors, held = [*priors, pt.zeros(0), pt.zeros(0)], [*held, part]
        if any(depends_on(model, x, self._variables) for x in held):
            raise StepMismatchError(f"{self._variables} enter more than the state's dynamics")
        self._names = [x.name if x in self._variables else None for x in (transition, mean)]
        self._read = reader(model, [rv, *system, *priors])

    def update(self, point: Point) -> tuple[Point, Stats]:
        drawn = draw_dynamics(self.rng, *map(as_array, self._read(point)))
        pairs = zip(self._names, drawn, strict=True)
        return point | {name: value.copy() for name, value in pairs if name}, {}
