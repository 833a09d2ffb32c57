"""The step for the empty cells of a VAR's panel."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import Point, as_array
from termzoo.ops.gaps import draw_gaps
from termzoo.ops.var import CommonVolatilityVARRV, Residuals, ShockDensity, panel_rows
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    only_child,
    parameters,
    plain_normal_prior,
    reader,
    require_plain,
)


class GapStep(Step):
    """The exact joint draw of a ``CommonVolatilityVAR``'s ``missing`` values.

    They need a normal prior. The cost grows in proportion to their number.
    """

    name = "gaps"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (missing, *others) = self._model, self._variables
        if others:
            raise StepMismatchError(f"{self._variables} is not one variable")
        prior = [pt.broadcast_arrays(x, missing)[0] for x in plain_normal_prior(model, missing)]
        panel = only_child(model, missing, CommonVolatilityVARRV, 4)
        coefficients, covariance, log_volatility, initial, given, _ = parameters(panel)
        require_plain(missing, given)
        shocks = Residuals()(panel_rows(panel), coefficients)
        whitener = ShockDensity()(shocks[:0], covariance, log_volatility[:0])[3]
        weights = pt.broadcast_to(pt.exp(-log_volatility)[:, None], shocks.shape)
        cells = pt.concatenate([initial, panel])
        self._read = reader(
            model, [cells, shocks, coefficients, whitener, weights, missing, *prior]
        )

    def update(self, point: Point) -> tuple[Point, Stats]:
        drawn: np.ndarray = draw_gaps(self.rng, *map(as_array, self._read(point)))
        return point | {self.vars[0].name: drawn}, {}
