"""A stationary log variance for each series, as a PyMC distribution."""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import Array, KernelRV, SeriesDistribution, Tensor, as_count, kernel
from termzoo.ops.linalg import LOG_2PI, transpose
from termzoo.ops.volatility import continue_volatility


@kernel
def _simulate(
    rng: np.random.Generator, mean: Array, persistence: Array, variance: Array, steps: float
) -> Array:
    intercept, before = np.empty(len(mean)), np.empty(len(mean))
    for i in range(len(mean)):
        sd = math.sqrt(variance[i] / (1.0 - persistence[i] ** 2))
        intercept[i] = mean[i] * (1.0 - persistence[i])
        before[i] = mean[i] + sd * rng.standard_normal()
    return transpose(continue_volatility(rng, intercept, persistence, variance, before, int(steps)))


class LogVariancesRV(KernelRV):
    name = "log_variances"
    signature = "(series),(series),(series),()->(dates,series)"
    parameter_names = ("mean", "persistence", "variance", "steps")
    simulate = _simulate
    _print_name = ("LogVariances", r"\operatorname{LogVariances}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return as_count(parameters[-1]), parameters[0].shape[0]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        mean, persistence, variance, _ = parameters
        gaps, damping = value - mean, 1.0 - persistence**2
        squares = damping * gaps[0] ** 2 + ((gaps[1:] - persistence * gaps[:-1]) ** 2).sum(axis=0)
        volume = value.shape[0] * (np.float64(LOG_2PI) + pt.log(variance)) - pt.log(damping)
        return -0.5 * (volume + squares / variance).sum()

    def typical_value(self, zeros: Tensor, *parameters: Tensor) -> Tensor:
        return zeros + parameters[0]


class LogVariances(SeriesDistribution):
    """Independent paths h(t) = mean + persistence (h(t-1) - mean) + N(0, variance), as (dates, series).

    Each starts from its stationary distribution. The three parameters are (series,), and ``steps``
    is the number of dates, unless ``dims`` or ``shape`` gives it.
    """

    rv_op = LogVariancesRV()

    @classmethod
    def dist(
        cls, *, mean: Any, persistence: Any, variance: Any, steps: Any = None, **kwargs: Any
    ) -> Tensor:
        return super().dist([mean, persistence, variance, cls.length(steps, kwargs)], **kwargs)
