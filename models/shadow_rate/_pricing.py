"""Each series of the shadow-rate model, as a weighted sum of a few bounded rates.

The one-period forward rate j periods ahead is nearly E max(bound, N(a + b x, s^2)), where a + b x is
the affine model's forward rate, and s^2 the risk-neutral variance of the shadow rate then (Wu and Xia
2016, equation 7). What is expected of it h periods from now has the same form, with the forecast of
a + b x and that forecast's variance added. Yields and surveys are averages of those over j and h.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
import scipy

from termzoo import ops
from termzoo.models.no_arbitrage import SampledFactors
from termzoo.ops.compiler import Array, Tensor, as_array

ROUNDING = 0.1  # percent. A sharp corner at the bound would make the filter's likelihood jump.
_SPACING = 0.32  # of the nodes, in log(4 + months)


class BoundedSystem(NamedTuple):
    """The arguments of ``ShadowCurve``, in the order of its kernels."""

    lower_bound: Any
    intercept: Any
    loadings: Any
    sd: Any
    noise_variance: Any
    state_intercept: Any
    transition: Any
    state_covariance: Any
    initial_mean: Any
    initial_covariance: Any
    weights: Any


def _condensed(weights: Array, step: float, spacing: float) -> tuple[np.ndarray, Array]:
    """Give a few of the columns, and weights on them that serve as well for a smooth function."""
    used = np.flatnonzero(weights.any(axis=0))
    places = np.log(4 + step * used)
    wanted = np.linspace(places[0], places[-1], max(int(np.ptp(places) / spacing) + 2, 3))
    kept = np.unique(np.abs(places - wanted[:, None]).argmin(axis=1))
    if len(used) <= len(kept) + 1:
        return used, weights[:, used]
    spline = scipy.interpolate.CubicSpline(places[kept], np.eye(len(kept)))
    return used[kept], weights[:, used] @ spline(places)


def _averages(periods: np.ndarray, count: int) -> Array:
    return (np.arange(count) < periods[:, None]) / periods[:, None]


class Pricing:
    """Maps the parameters to a ``BoundedSystem``. Its first node is the short rate."""

    def __init__(self, factors: SampledFactors, forwards: bool) -> None:
        self._factors, step, surveys = factors, 12 / factors.per_year, factors.surveys
        periods = np.array(factors.periods, int)
        self._reach = count = max(periods[-1] + forwards, *(surveys.periods if surveys else [1]))
        # The series in terms of all forward rates, and those in terms of all yields.
        series = np.eye(count)[periods] if forwards else _averages(periods, count)
        self._differences = np.diag(np.arange(1.0, count + 1)) - np.diag(np.arange(1.0, count), -1)
        self._from_yields = series @ self._differences
        self._nodes, weights = _condensed(series, step, 1e-3 if forwards else _SPACING)
        if forwards:
            self._nodes, weights = np.r_[0, self._nodes], np.pad(weights, ((0, 0), (1, 0)))
        self.curve_weights, blocks, pairs = weights, [weights], []
        for maturity, window in (
            zip(surveys.periods, surveys.weights(), strict=True) if surveys else ()
        ):
            ahead, across = _condensed(_averages(maturity[None], count), step, 2 * _SPACING)
            horizons, along = _condensed(window[None], step, 1.5 * _SPACING)
            pairs += [(j, h) for j in ahead for h in horizons]
            blocks.append(as_array(np.kron(across, along)))
        self._pairs, self._weights = np.array(pairs, int), scipy.linalg.block_diag(*blocks)

    def forwards(self, parameters: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """Give a, b and s^2 for each j."""
        factors, covariance = self._factors, self._factors.motion(parameters)[2]
        roots = parameters["lambda_q"]
        intercepts, loadings = ops.jsz_loadings(
            roots[np.minimum(np.arange(factors.count), distinct_roots(factors.count) - 1)],
            parameters["k_inf_q"],
            covariance,
            factors.portfolios @ self._from_yields,
            np.arange(1, self._reach + 1),
            factors.per_year,
        )
        periods = np.arange(1.0, self._reach + 1)
        a, b = (
            pt.concatenate([total[:1], total[1:] - total[:-1]])
            for total in (intercepts * periods, loadings * periods[:, None])
        )
        each = ((b @ covariance) * b).sum(axis=1)
        return a, b, ROUNDING**2 + pt.cumsum(each) - each

    def _expected(self, parameters: Mapping[str, Tensor], rates: Any, pairs: np.ndarray) -> Any:
        (j, h), motion = pairs.T, self._factors.motion(parameters)[:3]
        constants, slopes, variances = ops.expected_ahead(
            rates[1][j], *motion, np.eye(h.max() + 1)[h]
        )
        return rates[0][j] + constants, slopes, rates[2][j] + variances

    def system(self, parameters: Mapping[str, Tensor], bound: Tensor) -> BoundedSystem:
        rates = self.forwards(parameters)
        parts = [[x[self._nodes] for x in rates]]
        if surveys := self._factors.surveys:
            mean, *rest = self._expected(parameters, rates, self._pairs)
            bias = parameters.get("survey_bias", 0.0) * surveys.bias_shares()[self._pairs[:, 1]]
            parts.append([mean + bias, *rest])
        a, b, variance = map(pt.concatenate, zip(*parts, strict=True))
        noise, motion = self._factors.noise_variance(parameters), self._factors.motion(parameters)
        return BoundedSystem(
            bound, a, b, pt.sqrt(variance), noise, *motion, pt.as_tensor(self._weights)
        )

    def expected_short_rates(self, parameters: Mapping[str, Tensor]) -> list[Tensor]:
        """Give a, b and s of the short rate that is expected where the curve has its nodes."""
        pairs = np.column_stack([0 * self._nodes, self._nodes])
        a, b, variance = self._expected(parameters, self.forwards(parameters), pairs)
        return [a, b, pt.sqrt(variance)]


def distinct_roots(factors: int) -> int:
    """With three factors or more the last root is repeated, as in Nelson and Siegel's curve."""
    return factors - (factors >= 3)
