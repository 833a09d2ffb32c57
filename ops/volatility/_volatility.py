"""The autoregressive law of a log volatility, as a PyMC distribution."""

import math
from typing import Any

import numpy as np

from termzoo.ops.compiler import (
    Array,
    KernelOp,
    KernelRV,
    SeriesDistribution,
    Tensor,
    as_count,
    kernel,
)
from termzoo.ops.linalg import LOG_2PI


@kernel
def continue_volatility(
    rng: np.random.Generator,
    intercept: Array,
    persistence: Array,
    variance: Array,
    last: Array,
    steps: int,
) -> Array:
    """Simulate (draws, steps) log volatilities onward from ``last``; inputs are (draws,)."""
    out = np.empty((len(last), steps))
    for d in range(len(last)):
        h, sd = last[d], math.sqrt(variance[d])
        for t in range(steps):
            out[d, t] = h = intercept[d] + persistence[d] * h + sd * rng.standard_normal()
    return out


@kernel
def _simulate(
    rng: np.random.Generator, intercept: float, persistence: float, variance: float, steps: float
) -> Array:
    law = np.full(1, intercept), np.full(1, persistence), np.full(1, variance)
    return continue_volatility(rng, law[0], law[1], law[2], np.zeros(1), int(steps))[0]


@kernel
def _density(h: Array, intercept: float, persistence: float, variance: float) -> float:
    squares = 0.0
    for t in range(len(h)):
        squares += (h[t] - intercept - (persistence * h[t - 1] if t else 0.0)) ** 2
    return -0.5 * (len(h) * (LOG_2PI + math.log(variance)) + squares / variance)


@kernel
def _density_adjoint(
    h: Array, intercept: float, persistence: float, variance: float, out: float, d_out: float
) -> tuple[Array, float, float, float]:
    d_h, d_intercept, d_persistence, d_variance = np.zeros(len(h)), 0.0, 0.0, 0.0
    precision = 1.0 / variance
    for t in range(len(h)):
        previous = h[t - 1] if t else 0.0
        score = (h[t] - intercept - persistence * previous) * precision
        d_h[t] -= d_out * score
        if t:
            d_h[t - 1] += d_out * score * persistence
        d_intercept += score
        d_persistence += score * previous
        d_variance += 0.5 * (score * score - precision)
    return d_h, d_out * d_intercept, d_out * d_persistence, d_out * d_variance


class _VolatilityDensity(KernelOp):
    signature = "(dates),(),(),()->()"
    forward, backward = _density, _density_adjoint


class LogVolatilityRV(KernelRV):
    name = "log_volatility"
    signature = "(),(),(),()->(dates)"
    parameter_names = ("intercept", "persistence", "variance", "steps")
    simulate = _simulate
    _print_name = ("LogVolatility", r"\operatorname{LogVolatility}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return (as_count(parameters[-1]),)

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        return _VolatilityDensity()(value, *parameters[:-1])


class LogVolatility(SeriesDistribution):
    """A path h(t) = intercept + persistence h(t-1) + N(0, variance), from h = 0 before its start.

    Starting from zero fixes the scale that the volatility shares with a VAR's covariance.
    ``steps`` is the number of dates, unless ``dims`` or ``shape`` gives it.
    """

    rv_op = LogVolatilityRV()

    @classmethod
    def dist(
        cls, *, intercept: Any, persistence: Any, variance: Any, steps: Any = None, **kwargs: Any
    ) -> Tensor:
        return super().dist([intercept, persistence, variance, cls.length(steps, kwargs)], **kwargs)
