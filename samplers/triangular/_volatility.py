"""The step for the volatilities and outlier rates of a ``TriangularVAR``."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import Point, Tensor
from termzoo.ops.triangular import LogVariancesRV, OwnShocks, TriangularVARRV
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    Writer,
    beta_prior,
    inverse_gamma_prior,
    normal_prior,
    only_child,
    parameters,
    reader,
    require_plain,
    uses,
)
from termzoo.samplers.triangular._panel import Panel, each_element
from termzoo.samplers.triangular._volatility_kernels import sweep_volatilities

_ROUNDS = 4
_RATE = 3  # its place among a VAR's parameters, and after the three of a path's law
_PRIORS = (normal_prior, normal_prior, inverse_gamma_prior, beta_prior)


def separate_prior(model: pm.Model, variable: Tensor) -> tuple[Tensor, int, Tensor]:
    """Give the paths or VAR that a variable belongs to, its place, and its prior as (series, 4)."""
    (child, given), *others = uses(model, variable) or [(variable, None)]
    kind = getattr(child.owner, "op", None)
    if others or given is not variable or not isinstance(kind, LogVariancesRV | TriangularVARRV):
        raise StepMismatchError(f"{variable} must be one parameter of the shocks' law and no more")
    place = list(parameters(child)).index(variable)
    if (place == _RATE) != isinstance(kind, TriangularVARRV):
        raise StepMismatchError(f"{variable} is no part of a volatility's law, nor an outlier rate")
    numbers = [*_PRIORS[place](variable), 0.0, 0.0][:4]
    return child, place, pt.stack(each_element(numbers, variable), axis=1).astype("float64")


class SeparateVolatilityStep(Step):
    """Draws the ``LogVariances`` of a ``TriangularVAR``, each path whole.

    ``vars`` are the paths and then any of their ``mean`` and ``persistence``, under normal priors
    that may be truncated, their ``variance``, under an inverse gamma, and the VAR's
    ``outlier_rate``, under a beta. The first three move with the paths integrated out. Proposals
    come from a normal mixture, whose error a Metropolis step removes.
    """

    name = "separate_volatility"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"volatility_acceptance": (float, [])}

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (paths, *others) = self._model, self._variables
        if not isinstance(paths.owner.op, LogVariancesRV) or model.rvs_to_transforms[paths]:
            raise StepMismatchError(f"the prior of {paths} is not LogVariances")
        panel = Panel.of(only_child(model, paths, TriangularVARRV, 2))
        require_plain(paths, panel.log_variance)
        found = [separate_prior(model, rv) for rv in others]
        if any(child not in (paths, panel.rv) for child, _, _ in found):
            raise StepMismatchError(f"{others} are not all parameters of {paths} or {panel.rv}")
        rows = {place: numbers for _, place, numbers in found}
        held = pt.full((panel.outlier_rate.shape[0], 4), np.nan)
        priors = pt.stack([rows.get(place, held) for place in range(4)], axis=1)
        laws = pt.stack([*parameters(paths)[:3], panel.outlier_rate], axis=1)
        shocks = OwnShocks()(*panel.shock_law()[:2])
        self._read = reader(model, [shocks.T, paths.T, laws, priors])
        self._places, self._write = list(rows), Writer(model, others)

    def update(self, point: Point) -> tuple[Point, Stats]:
        shocks, paths, laws, priors = map(np.ascontiguousarray, self._read(point))
        if shocks.shape != paths.shape or len(shocks) != len(laws):
            raise ValueError("log_variance and outlier_rate must match the dates and the series")
        # From a start far in the tail, a whole path would seldom be accepted.
        settling = self._iteration < self._tuning_length // 20
        share = sweep_volatilities(self.rng, shocks, paths, laws, priors, _ROUNDS, settling)
        point = point | {self.vars[0].name: paths.T.copy()}
        point = self._write(point, *(laws[:, place].copy() for place in self._places))
        return point, {"volatility_acceptance": share}
