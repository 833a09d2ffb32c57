"""Choosing step methods: the fast ones where they fit the graph, general ones for the rest."""

import math
from collections.abc import Iterable
from typing import Any

import pymc as pm

from termzoo.data.core import warn
from termzoo.models.running import SamplerWarning
from termzoo.ops.compiler import Tensor
from termzoo.samplers.core import StepMismatchError, value_shapes
from termzoo.samplers.general import HamiltonianStep

_DENSE_LIMIT = 400  # above this many numbers, a dense metric costs more than it gains


class StepPlan:
    """The steps that ``Model.plan_steps`` has chosen so far, for the graph ``model``."""

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        self.steps: list[Any] = []
        self._reasons: dict[Tensor, str] = {}
        self._deliberate = False

    def free(self, names: Iterable[str]) -> list[Tensor]:
        """Give those of the named variables that exist and have not been fixed."""
        by_name = {rv.name: rv for rv in self.model.free_RVs}
        return [by_name[name] for name in names if name in by_name]

    def continuous(self, names: Iterable[str]) -> list[Tensor]:
        """Like ``free``, without the discrete ones."""
        return [rv for rv in self.free(names) if rv.dtype.startswith("float")]

    def fitting(self, check: Any, variables: Iterable[Tensor]) -> list[Tensor]:
        """Give the variables for which ``check(model, variable)`` finds no mismatch."""
        kept = []
        for variable in variables:
            try:
                check(self.model, variable)
                kept.append(variable)
            except StepMismatchError as error:
                self._reasons[variable] = str(error)
        return kept

    def attempt(self, step_class: Any, variables: list[Tensor], **options: Any) -> bool:
        """Add ``step_class(variables, **options)`` if it fits the graph, and tell whether it did."""
        if not variables:
            return False
        try:
            self.steps.append(step_class(variables, model=self.model, **options))
        except StepMismatchError as error:
            self._reasons.update(dict.fromkeys(variables, str(error)))
            return False
        return True

    def reason(self, variable: Tensor) -> str:
        """Say why a variable has no fast step."""
        return self._reasons.get(variable, f"{variable} has no step of its own")

    def _unassigned(self) -> list[Tensor]:
        taken = {value for step in self.steps for value in step.vars}
        return [rv for rv in self.model.free_RVs if self.model.rvs_to_values[rv] not in taken]

    def general(self) -> None:
        """Give the variables that have no step yet to general samplers, with no warning."""
        rest, self._deliberate = self._unassigned(), True
        smooth = self.continuous(rv.name for rv in rest)
        shapes = value_shapes(self.model, [self.model.rvs_to_values[rv] for rv in smooth])
        if sum(map(math.prod, shapes)) <= _DENSE_LIMIT:
            self.attempt(HamiltonianStep, smooth)

    def finish(self) -> list[Any]:
        """Give the steps, after handing the remaining variables to general samplers."""
        rest = self._unassigned()
        if not rest or self._deliberate:
            return self.steps
        reasons = dict.fromkeys(map(self.reason, rest))
        self.general()
        others = self._unassigned()
        samplers = ", ".join(
            f"{rv} by {'the default of PyMC' if rv in others else 'HamiltonianStep'}" for rv in rest
        )
        warn(
            f"Using a general sampler, because {'; '.join(reasons)}. The posterior is still that "
            f"of your model, but sampling may be slower: {samplers}.",
            SamplerWarning,
        )
        return self.steps
