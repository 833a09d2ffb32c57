"""The step for a path of regimes."""

from typing import Any

import pymc as pm

from termzoo.ops.compiler import Point, as_count
from termzoo.ops.regimes import (
    HamiltonFilter,
    JointDensities,
    MarkovChainRV,
    SwitchingARRV,
    draw_regimes,
)
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    only_child,
    parameters,
    reader,
    require_plain,
)


class RegimePathStep(Step):
    """Draws the whole ``MarkovChain`` behind a ``SwitchingAR``: forward filter, backward sample."""

    name = "regime_path"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        path, *others = self._variables
        if others or not isinstance(path.owner.op, MarkovChainRV):
            raise StepMismatchError(f"{self._variables} is not one MarkovChain")
        series = only_child(self._model, path, SwitchingARRV, 6)
        *process, given = parameters(series)
        require_plain(path, as_count(given))
        transition, start, _ = parameters(path)
        _, filtered, shares = HamiltonFilter()(
            JointDensities()(series, *process)[0], transition, start
        )
        self._read = reader(self._model, [filtered, shares, start, process[1]])

    def update(self, point: Point) -> tuple[Point, Stats]:
        filtered, shares, start, mean = self._read(point)
        if len(start) != len(mean):
            raise ValueError("the chain and the autoregression disagree on the number of regimes")
        return point | {self.vars[0].name: draw_regimes(self.rng, filtered, shares, len(start))}, {}
