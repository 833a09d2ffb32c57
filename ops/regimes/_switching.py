"""Regime switching as PyMC distributions and PyTensor expressions."""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Discrete

from termzoo.data.core import InputError
from termzoo.ops.compiler import KernelRV, SeriesDistribution, Tensor, as_count, as_float
from termzoo.ops.regimes._hamilton import Ergodic, HamiltonFilter, simulate_chain
from termzoo.ops.regimes._switching_kernels import (
    PARAMETER_AXES,
    JointDensities,
    simulate_given_path,
    simulate_switching,
)

MOST_STATES = 4096
CHAIN_AXES = "(tp,regimes,regimes),(regimes)"
_NAMES = ("initial", "mean", "intercept", "ar", "sd", "memory")


def check_states(regimes: int, memory: int) -> None:
    if (memory + 1) * np.log(regimes) > np.log(MOST_STATES + 0.5):
        raise InputError(
            f"The filter would track {regimes}^{memory + 1} joint states, and the limit is "
            f"{MOST_STATES}. Use fewer regimes or lags, or switch the intercept rather than the mean."
        )


def chain(transition: Any, initial_probabilities: Any) -> list[Tensor]:
    """Give the transitions a leading axis of steps, and default to their ergodic distribution."""
    transition = pt.as_tensor_variable(transition)
    transition = as_float(transition[None] if transition.ndim == 2 else transition, 3, "transition")
    if initial_probabilities is None:
        initial_probabilities = Ergodic()(transition[0])[0]
    return [transition, as_float(initial_probabilities, 1, "initial_probabilities")]


def hamilton_filter(
    log_densities: Any, transition: Any, initial_probabilities: Any = None
) -> tuple[Tensor, Tensor]:
    """Filter any model whose observations depend on the last m + 1 of K regimes, for m >= 1.

    Parameters
    ----------
    log_densities : (dates, K ** (m + 1)) of each observation given (s(t), ..., s(t-m)), which are
        the digits of the column's number in base K.
    transition : (from, to), or (m + dates, from, to) with the first matrix only setting the default
        for ``initial_probabilities``. The chain starts m steps before the first date.
    initial_probabilities : (K,) at that start. By default the ergodic distribution.

    Returns
    -------
    Each date's log likelihood, and the filtered probabilities in the shape of ``log_densities``.
    Gradients flow through both.
    """
    likelihood, filtered, _ = HamiltonFilter()(
        log_densities, *chain(transition, initial_probabilities)
    )
    return likelihood, filtered[filtered.shape[0] - likelihood.shape[0] :]


def memory_for(mean: Any, initial: Tensor) -> Tensor:
    """Give how many earlier regimes a joint state holds. The filter needs at least one."""
    return pt.constant(1) if mean is None else pt.maximum(initial.shape[0], 1)


class Autoregression(NamedTuple):
    """The parameters in the order and shapes of the kernels."""

    initial: Tensor
    mean: Tensor
    intercept: Tensor
    ar: Tensor
    sd: Tensor
    memory: Tensor


def autoregression(
    initial: Any, mean: Any, intercept: Any, ar: Any, sd: Any, regimes: Any
) -> Autoregression:
    """Spread the parameters that do not switch over all regimes."""
    initial, ones = as_float(initial, 1, "initial"), pt.ones((regimes,))

    def each(value: Any, core: int = 0) -> Tensor:
        value = pt.as_tensor_variable(0.0 if value is None else value)
        return value if value.ndim > core else (ones[:, None] if core else ones) * value

    memory = memory_for(mean, initial)
    return Autoregression(initial, each(mean), each(intercept), each(ar, 1), each(sd), memory)


class MarkovChainRV(KernelRV):
    name = "markov_chain"
    signature = f"{CHAIN_AXES},()->(steps)"
    dtype = "int64"
    parameter_names = ("transition", "initial_probabilities", "steps")
    simulate = simulate_chain
    _print_name = ("MarkovChain", r"\operatorname{MarkovChain}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return (as_count(parameters[-1]),)

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        transition, start, _ = parameters
        path = pt.clip(value, 0, start.shape[0] - 1)
        steps = pt.minimum(pt.arange(1, path.shape[0]), transition.shape[0] - 1)
        total = pt.log(start[path[0]]) + pt.log(transition[steps, path[:-1], path[1:]]).sum()
        return pt.where(pt.eq(path, value).all(), total, -np.inf)


class MarkovChain(Discrete):
    """A path of regimes numbered from zero. The arguments are as in ``hamilton_filter``."""

    rv_op = MarkovChainRV()

    @classmethod
    def dist(
        cls, *, transition: Any, initial_probabilities: Any = None, steps: Any = None, **kwargs: Any
    ) -> Tensor:
        length = SeriesDistribution.length(steps, kwargs)
        return super().dist([*chain(transition, initial_probabilities), length], **kwargs)


class MarkovSwitchingARRV(KernelRV):
    name = "markov_switching_ar"
    signature = f"{PARAMETER_AXES},{CHAIN_AXES},()->(dates)"
    parameter_names = (*_NAMES, "transition", "initial_probabilities", "steps")
    simulate = simulate_switching
    _print_name = ("MarkovSwitchingAR", r"\operatorname{MarkovSwitchingAR}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return (as_count(parameters[-1]),)

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        return HamiltonFilter()(JointDensities()(value, *parameters[:6])[0], *parameters[6:8])[0]


class MarkovSwitchingAR(SeriesDistribution):
    """An autoregression whose parameters follow a Markov chain of regimes, which is summed out.

    ::

        y(t) - mean[s(t)] = intercept[s(t)] + sum of ar[j] (y(t-j) - mean[s(t-j)]) + sd[s(t)] v(t)

    The log density has one term for each date, and an analytic gradient.

    Parameters
    ----------
    initial : (lags,) the observations before the first date, oldest first.
    mean, intercept, sd : scalars, or (regimes,) if they switch.
    ar : (lags,), or (regimes, lags) if it switches.
    transition, initial_probabilities : as in ``hamilton_filter``. There, m is the number of lags
        if there are any and ``mean`` is given, and otherwise one.
    steps : the number of dates, unless ``observed``, ``dims`` or ``shape`` gives it.
    """

    rv_op = MarkovSwitchingARRV()

    @classmethod
    def dist(
        cls,
        *,
        ar: Any,
        sd: Any,
        transition: Any,
        initial: Any,
        mean: Any = None,
        intercept: Any = None,
        initial_probabilities: Any = None,
        steps: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        law = chain(transition, initial_probabilities)
        process = autoregression(initial, mean, intercept, ar, sd, law[0].shape[-1])
        regimes, lags = law[0].type.shape[-1], process.initial.type.shape[0]
        if regimes and lags:
            check_states(regimes, 1 if mean is None else lags)
        return super().dist([*process, *law, cls.length(steps, kwargs)], **kwargs)


class SwitchingARRV(KernelRV):
    name = "switching_ar"
    signature = f"{PARAMETER_AXES},(steps)->(dates)"
    parameter_names = (*_NAMES, "path")
    simulate = simulate_given_path
    _print_name = ("SwitchingAR", r"\operatorname{SwitchingAR}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return (parameters[6].shape[0] - as_count(parameters[5]),)

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        regimes, memory = parameters[1].shape[0], as_count(parameters[5])
        path, dates, digits = (
            as_count(parameters[6]),
            pt.arange(value.shape[0]),
            pt.arange(memory + 1),
        )
        states = (pt.clip(path, 0, regimes - 1)[dates[:, None] + digits] * regimes**digits).sum(
            axis=1
        )
        return JointDensities()(value, *parameters[:6])[0][dates, states]


class SwitchingAR(SeriesDistribution):
    """``MarkovSwitchingAR`` given its ``path``, a ``MarkovChain`` of m + dates steps."""

    rv_op = SwitchingARRV()

    @classmethod
    def dist(
        cls,
        *,
        path: Any,
        regimes: int,
        ar: Any,
        sd: Any,
        initial: Any,
        mean: Any = None,
        intercept: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        return super().dist(
            [*autoregression(initial, mean, intercept, ar, sd, regimes), path], **kwargs
        )
