"""A path that moves only at breaks, and a regression on such paths, as PyMC distributions."""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import (
    Array,
    GappyDistribution,
    KernelRV,
    SeriesDistribution,
    Tensor,
    kernel,
)
from termzoo.ops.linalg import LOG_2PI


def _normal(gap: Tensor, variance: Tensor) -> Tensor:
    return -0.5 * (np.float64(LOG_2PI) + pt.log(variance) + gap**2 / variance)


@kernel
def _simulate_path(
    rng: np.random.Generator, breaks: Array, variance: float, mean: float, initial_variance: float
) -> Array:
    out, level = np.empty(len(breaks)), mean + math.sqrt(initial_variance) * rng.standard_normal()
    for t in range(len(breaks)):
        out[t] = level = level + breaks[t] * math.sqrt(variance) * rng.standard_normal()
    return out


class BreakPathRV(KernelRV):
    name = "break_path"
    signature = "(dates),(),(),()->(dates)"
    parameter_names = ("breaks", "variance", "initial_mean", "initial_variance")
    simulate = _simulate_path
    batched = True
    _print_name = ("BreakPath", r"\operatorname{BreakPath}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        breaks, variance, mean, initial_variance = parameters
        steps = value[..., 1:] - value[..., :-1]
        still = pt.where(pt.eq(steps, 0.0), 0.0, -np.inf)
        later = pt.where(breaks[..., 1:], _normal(steps, variance[..., None]), still)
        first = _normal(value[..., 0] - mean, initial_variance + breaks[..., 0] * variance)
        return first + later.sum(axis=-1)

    def typical_value(self, zeros: Tensor, *parameters: Tensor) -> Tensor:
        return zeros + parameters[2][..., None]


class BreakPath(SeriesDistribution):
    """A path that jumps by N(0, variance) at the dates where ``breaks`` is one.

    Before the first date it is N(initial_mean, initial_variance). Dates are the last axis of
    ``breaks``; any leading axes give independent paths. The path has no room to move between
    breaks, so it needs ``BreakStep`` or ``VarianceBreakStep`` unless every date is a break.
    """

    rv_op = BreakPathRV()

    @classmethod
    def dist(
        cls, *, breaks: Any, variance: Any, initial_mean: Any, initial_variance: Any, **kwargs: Any
    ) -> Tensor:
        return super().dist([breaks, variance, initial_mean, initial_variance], **kwargs)


@kernel
def _simulate_regression(
    rng: np.random.Generator, x: Array, coefficients: Array, included: Array, variance: Array
) -> Array:
    (dates, n), out = x.shape, np.empty(len(x))
    if len(included) > n or (len(variance) != 1 and len(variance) != dates):
        raise ValueError("included or the variance does not match the predictors")
    for t in range(dates):
        out[t] = math.sqrt(variance[min(t, len(variance) - 1)]) * rng.standard_normal()
        for j in range(n):
            at = j - n + len(included)
            out[t] += x[t, j] * coefficients[j, t] * (included[at] if at >= 0 else 1.0)
    return out


def fitted_values(x: Tensor, coefficients: Tensor, included: Tensor) -> Tensor:
    terms, first = x.mT * coefficients, x.shape[-1] - included.shape[-1]
    chosen = terms[..., first:, :] * included[..., None]
    return terms[..., :first, :].sum(axis=-2) + chosen.sum(axis=-2)


class PathRegressionRV(KernelRV):
    name = "path_regression"
    signature = "(dates,terms),(terms,dates),(optional),(variances)->(dates)"
    parameter_names = ("predictors", "coefficients", "included", "variance")
    simulate = _simulate_regression
    batched = True
    _print_name = ("PathRegression", r"\operatorname{PathRegression}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        missing = pt.isnan(value)
        gap = pt.where(missing, 0.0, value) - fitted_values(*parameters[:3])
        return pt.where(missing, 0.0, _normal(gap, parameters[3]))


class PathRegression(GappyDistribution):
    """A regression with a coefficient for each date. NaN in ``observed`` is integrated out.

    Parameters
    ----------
    predictors : (dates, terms), with a column of ones for an intercept.
    coefficients : (terms, dates), such as a ``BreakPath``.
    included : zeros and ones that switch the last terms off and on. By default all are on.
    variance : one number. Or give ``log_variance``, (dates,).

    Leading axes give independent regressions.
    """

    rv_op = PathRegressionRV()

    @classmethod
    def dist(
        cls,
        *,
        predictors: Any,
        coefficients: Any,
        included: Any = None,
        variance: Any = None,
        log_variance: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        if (variance is None) == (log_variance is None):
            raise ValueError("PathRegression needs either variance or log_variance")
        noise = pt.exp(log_variance) if variance is None else pt.as_tensor(variance)[..., None]
        included = np.ones(1) if included is None else included
        return super().dist([predictors, coefficients, included, noise], **kwargs)
