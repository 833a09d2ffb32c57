"""The step for the empty cells of a VAR's panel."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import Array, Point, Tensor, as_array
from termzoo.ops.gaps import draw_gaps
from termzoo.ops.var import (
    CommonVolatilityVARRV,
    Residuals,
    ShockDensity,
    WeightedMoments,
    panel_rows,
)
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    Writer,
    only_child,
    parameters,
    plain_normal_prior,
    random_variables,
    reader,
    require_plain,
)
from termzoo.samplers.var._conjugate import conjugate_block
from termzoo.samplers.var._relax import relax_var

_KEEP = -0.95  # 0 is a plain draw, and -1 a reflection about the conditional mean
_MOST_ROUNDS = 16


def _longest_gap(cells: Array) -> int:
    rows = np.arange(1, len(cells) + 1)[:, None]
    return int((rows - np.maximum.accumulate(np.where(np.isnan(cells), 0, rows))).max())


class GapStep(Step):
    """The exact joint draw of a ``CommonVolatilityVAR``'s ``missing`` values.

    They need a normal prior. The cost grows in proportion to their number.

    Parameters
    ----------
    coefficients : the VAR's ``ConjugateCoefficients``. The values in a long gap and the VAR hold
        each other in place, so plain draws crawl. Given this, the two then take a few overrelaxed
        moves in turn, which keep going in one direction. The VAR still needs a step of its own.
    """

    name = "gaps"

    def __init__(
        self, vars: Any, *, coefficients: Tensor | None = None, model: pm.Model | None = None
    ) -> None:
        super().__init__(vars, model)
        model, (missing, *others) = self._model, self._variables
        if others:
            raise StepMismatchError(f"{self._variables} is not one variable")
        prior = [pt.broadcast_arrays(x, missing)[0] for x in plain_normal_prior(model, missing)]
        panel = only_child(model, missing, CommonVolatilityVARRV, 4)
        slopes, covariance, log_volatility, initial, given, _ = parameters(panel)
        require_plain(missing, given)
        shocks = Residuals()(panel_rows(panel), slopes)
        whitener = ShockDensity()(shocks[:0], covariance, log_volatility[:0])[3]
        weights = pt.broadcast_to(pt.exp(-log_volatility)[:, None], shocks.shape)
        cells = pt.concatenate([initial, panel])
        self._read = reader(model, [cells, shocks, slopes, whitener, weights, missing, *prior])
        self._write = None
        if coefficients is not None:
            block = conjugate_block(model, random_variables(model, [coefficients, covariance]))
            if block.panel is not panel:
                raise StepMismatchError(f"{coefficients} are not the coefficients of {panel}")
            posterior = block.moments + WeightedMoments()(block.rows, log_volatility)
            self._read_var = reader(model, [posterior, slopes, covariance])
            self._write = Writer(model, block[:2])

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._rounds: int | None = None

    def _draw(self, point: Point, narrowing: float = 1.0) -> Array:
        *given, weights, present, mean, sd = map(as_array, self._read(point))
        if self._rounds is None:
            self._rounds = min(math.isqrt(_longest_gap(given[0])), _MOST_ROUNDS)
        given += [weights / narrowing, present, mean, sd * math.sqrt(narrowing)]
        return draw_gaps(self.rng, *given)

    def update(self, point: Point) -> tuple[Point, Stats]:
        name = self.vars[0].name
        point = point | {name: self._draw(point)}
        if self._write is not None and (most := self._rounds or 0) > 1:
            for _ in range(self.rng.integers(most // 2, most + 1)):
                var: list[Any] = [*map(as_array, self._read_var(point)), _KEEP]
                point = self._write(point, *relax_var(self.rng, *var))
                # A narrower draw, stretched away from the present values, is the same kind of move.
                narrow = self._draw(point, (1 + _KEEP) / (1 - _KEEP))
                point = point | {name: (1 - _KEEP) * narrow + _KEEP * point[name]}
        return point, {}
