"""Scenarios for a fitted VAR, in batches of draws and without forming the map from shocks to paths."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from termzoo.models.analysis import _algebra as algebra
from termzoo.models.analysis._conditions import Scenario
from termzoo.models.analysis._fitted import FittedVAR
from termzoo.models.analysis._plausibility import scenario_dataset
from termzoo.models.analysis._solver import LinearPaths, Solution, solve_scenario
from termzoo.ops.compiler import Array
from termzoo.ops.var import forecast_var

_BATCH = 1_000_000  # numbers in each of a batch's largest arrays

# From the Cholesky factors of the draws at some positions.
Impact = Callable[[Array, np.ndarray], Array]


def _batches(count: int, each: int) -> Iterator[slice]:
    size = max(_BATCH // each, 1)
    return (slice(first, first + size) for first in range(0, count, size))


def _variances(coefficients: Array, roots: Array) -> Array:
    """Give the (draws, cells) variances of the baseline.

    If only the shocks' sizes change over time, the forecast's own kernel has them far sooner.
    """
    draws, horizon, count, _ = roots.shape
    sizes = np.diagonal(roots, axis1=2, axis2=3)
    scales, first = sizes / sizes[:, :1], roots[:, 0]
    if coefficients.shape[1] == 1 and np.allclose(
        roots, first[:, None] * scales[:, :, None], rtol=1e-13, atol=0
    ):
        at_rest = np.zeros((coefficients.shape[2] // count, count))
        unused = np.random.default_rng(0)
        _, _, sds = forecast_var(
            unused, coefficients[:, 0], first @ first.mT, 2 * np.log(scales), at_rest
        )
        return sds.reshape(draws, -1) ** 2
    each = np.eye(horizon * count)[None]
    parts = (algebra.moved(coefficients[c], roots[c], each) for c in _batches(draws, each.size))
    return np.concatenate([np.einsum("dcs,dcs->dc", part, part) for part in parts])


class _Future:
    """A VAR's draws of all that its baseline depends on."""

    def __init__(
        self,
        var: FittedVAR,
        past: Array,
        horizon: int,
        rng: np.random.Generator,
        impact: Impact | None,
    ) -> None:
        self.shifts = var.future_shifts(horizon)
        self.past, self.lags = past, var.lags
        coefficients, self.roots = var.ahead(horizon, rng)
        self.coefficients = coefficients[:, :1] if coefficients.strides[1] == 0 else coefficients
        self.impact, self.rng = impact, rng

    def _baseline(self, draws: np.ndarray) -> LinearPaths:
        coefficients, roots, past = self.coefficients[draws], self.roots[draws], self.past[draws]
        impacts = roots
        if self.impact:
            impacts = np.stack([self.impact(root, draws) for root in roots.swapaxes(0, 1)], axis=1)
        initial = past[:, past.shape[1] - self.lags :]
        return LinearPaths(
            algebra.expected_path(coefficients, initial, self.shifts[draws]),
            _variances(coefficients, roots),
            lambda shocks: algebra.moved(coefficients, impacts, shocks),
            lambda weights: algebra.loadings(coefficients, impacts, weights),
        )

    def solutions(
        self, scenario: Scenario, draws: np.ndarray, adjusting: np.ndarray | None = None
    ) -> Iterator[Solution]:
        """Solve for the draws at some positions. The scenario may have values for each of them."""
        conditions, cells = scenario.matrix.shape
        values = np.broadcast_to(scenario.value, (len(draws), conditions))
        for batch in _batches(len(draws), cells * max(conditions, scenario.frame.shape[1])):
            some = draws[batch]
            yield solve_scenario(
                scenario._replace(value=values[batch]),
                self._baseline(some),
                self.rng.standard_normal((len(some), cells)),
                self.rng,
                adjusting=adjusting,
                past=self.past[some],
            )


def var_scenario(
    posterior: xr.Dataset,
    var: FittedVAR,
    past: Array,
    scenario: Scenario,
    rng: np.random.Generator,
    impact: Impact | None = None,
    adjusting: np.ndarray | None = None,
) -> xr.Dataset:
    """Forecast under a scenario, from each draw's ``past`` rows of the data.

    ``adjusting`` marks the columns of ``impact`` that may move.
    """
    future, draws = _Future(var, past, scenario.horizon, rng, impact), np.arange(var.draws)
    if impact and adjusting is not None:
        draws = draws[np.isfinite(impact(var.at(0)[1], draws)).all(axis=(1, 2))]
        adjusting = np.tile(adjusting, scenario.horizon)

    def redraw(again: np.ndarray, quantities: Array) -> Array:
        none = np.zeros(len(scenario.labels))
        met = scenario._replace(value=quantities, sd=none, lower=none - np.inf, upper=none + np.inf)
        return np.concatenate([part.paths for part in future.solutions(met, again)])

    parts = future.solutions(scenario, draws, adjusting)
    named = adjusting is not None
    return scenario_dataset(
        posterior, scenario, parts, rng, named=named, solved=draws, redraw=redraw
    )
