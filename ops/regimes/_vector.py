"""The switching vector autoregression as a PyMC distribution."""

from typing import Any, NamedTuple

import pytensor.tensor as pt

from termzoo.ops.compiler import KernelRV, SeriesDistribution, Tensor, as_count, as_float
from termzoo.ops.regimes._hamilton import HamiltonFilter
from termzoo.ops.regimes._paths import simulate_vector
from termzoo.ops.regimes._switching import CHAIN_AXES, chain, check_states, memory_for
from termzoo.ops.regimes._vector_kernels import VECTOR_AXES, VectorDensities


class VectorAutoregression(NamedTuple):
    """The parameters in the order and shapes of the kernels."""

    initial: Tensor
    mean: Tensor
    intercept: Tensor
    ar: Tensor
    covariance: Tensor
    memory: Tensor


def vector_autoregression(
    initial: Any, mean: Any, intercept: Any, ar: Any, covariance: Any, regimes: Any
) -> VectorAutoregression:
    """Spread the parameters that do not switch over all regimes."""
    initial = as_float(initial, 2, "initial")

    def each(value: Any, core: int) -> Tensor:
        value = pt.zeros((initial.shape[1],)) if value is None else pt.as_tensor_variable(value)
        return value if value.ndim != core else pt.ones((regimes, *[1] * core)) * value

    spread = each(mean, 1), each(intercept, 1), each(ar, 3), each(covariance, 2)
    return VectorAutoregression(initial, *spread, memory_for(mean, initial))


class MarkovSwitchingVARRV(KernelRV):
    name = "markov_switching_var"
    signature = f"{VECTOR_AXES},{CHAIN_AXES},()->(dates,series)"
    parameter_names = (
        *VectorAutoregression._fields,
        *("transition", "initial_probabilities", "steps"),
    )
    simulate = simulate_vector
    _print_name = ("MarkovSwitchingVAR", r"\operatorname{MarkovSwitchingVAR}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return as_count(parameters[-1]), parameters[0].shape[1]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        return HamiltonFilter()(VectorDensities()(value, *parameters[:6])[0], *parameters[6:8])[0]


class MarkovSwitchingVAR(SeriesDistribution):
    """``MarkovSwitchingAR`` for a (dates, series) panel, whose series share one chain of regimes.

    ::

        y(t) - mean[s(t)] = intercept[s(t)] + sum of ar[j] @ (y(t-j) - mean[s(t-j)]) + u(t)

    The log density has one term for each date, and an analytic gradient. A parameter that switches
    has a leading axis of regimes.

    Parameters
    ----------
    initial : (lags, series) the observations before the first date, oldest first.
    mean, intercept : (series,)
    ar : (lags, series, lagged series)
    covariance : (series, series) of the shocks u.
    transition, initial_probabilities, steps : as in ``MarkovSwitchingAR``.
    """

    rv_op = MarkovSwitchingVARRV()

    @classmethod
    def dist(
        cls,
        *,
        ar: Any,
        covariance: Any,
        transition: Any,
        initial: Any,
        mean: Any = None,
        intercept: Any = None,
        initial_probabilities: Any = None,
        steps: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        law = chain(transition, initial_probabilities)
        process = vector_autoregression(initial, mean, intercept, ar, covariance, law[0].shape[-1])
        regimes, lags = law[0].type.shape[-1], process.initial.type.shape[0]
        if regimes and lags:
            check_states(regimes, 1 if mean is None else lags)
        return super().dist([*process, *law, cls.length(steps, kwargs)], **kwargs)
