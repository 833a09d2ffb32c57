"""The linear Gaussian state space as a PyMC distribution, and its simulation smoother."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import (
    Array,
    GappyDistribution,
    KernelRV,
    Tensor,
    as_array,
    as_count,
    from_python,
    guarded,
    kernel,
    parse_signature,
)
from termzoo.ops.state_space._kalman import SYSTEM_AXES, KalmanFilter
from termzoo.ops.state_space._smoother import draw_states, simulate_system
from termzoo.ops.state_space._steady import SteadyLikelihood

_NAMES = (
    "intercept",
    "loadings",
    "noise_variance",
    "state_intercept",
    "transition",
    "state_covariance",
    "initial_mean",
    "initial_covariance",
)


def _system(backend: Any, *matrices: Any) -> list[Any]:
    """Fill in missing intercepts and add the time axis to constant matrices."""
    d, Z, h, c, A, Q, a1, P1 = matrices
    d = backend.zeros_like(h) if d is None else d
    c = backend.zeros_like(a1) if c is None else c
    convert = as_array if backend is np else pt.as_tensor_variable
    varying = zip(map(convert, (d, Z, h, c, A, Q)), (1, 2, 1, 1, 2, 2), strict=True)
    return [*(x[None] if x.ndim == ndim else x for x, ndim in varying), convert(a1), convert(P1)]


@kernel
def _simulate(
    rng: np.random.Generator,
    d: Array,
    Z: Array,
    h: Array,
    c: Array,
    A: Array,
    Q: Array,
    a1: Array,
    P1: Array,
    dates: float,
) -> Array:
    return simulate_system(rng, d, Z, h, c, A, Q, a1, P1, int(dates))[1]


class StateSpaceRV(KernelRV):
    name = "state_space"
    signature = f"{SYSTEM_AXES},()->(dates,series)"
    parameter_names = (*_NAMES, "steps")
    simulate = _simulate
    _print_name = ("StateSpace", r"\operatorname{StateSpace}")

    def _supp_shape_from_params(self, parameters: Any, param_shapes: Any = None) -> Any:
        return as_count(parameters[-1]), parameters[1].shape[1]

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        if all(x.type.shape[0] == 1 for x in parameters[:6]):
            return SteadyLikelihood()(value.T, *parameters[:-1])[0]
        return KalmanFilter()(value, *parameters[:-1])[0]


class StateSpace(GappyDistribution):
    """A (dates, series) panel from a linear Gaussian state space, with the states integrated out.

    ::

        y(t) = intercept + loadings x(t) + N(0, diag(noise_variance))
        x(t) = state_intercept + transition x(t-1) + N(0, state_covariance)

    and x at the first date is N(initial_mean, initial_covariance). The log density has one term
    for each date, and an analytic gradient. NaN in ``observed`` marks a missing value, which is
    integrated out rather than imputed.

    Parameters
    ----------
    loadings : (series, states)
    noise_variance, intercept : (series,)
    transition, state_covariance, initial_covariance : (states, states)
    initial_mean, state_intercept : (states,)
    steps : the number of dates, unless ``observed``, ``dims`` or ``shape`` gives it.

    Any but the initial moments may vary over time, with a leading axis of dates.
    """

    rv_op = StateSpaceRV()

    @classmethod
    def dist(
        cls,
        *,
        loadings: Any,
        noise_variance: Any,
        transition: Any,
        state_covariance: Any,
        initial_mean: Any,
        initial_covariance: Any,
        intercept: Any = None,
        state_intercept: Any = None,
        steps: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        measurement = intercept, loadings, noise_variance
        motion = state_intercept, transition, state_covariance
        system = _system(pt, *measurement, *motion, initial_mean, initial_covariance)
        return super().dist([*system, cls.length(steps, kwargs)], **kwargs)


_AXES = parse_signature(f"(dates,series),{SYSTEM_AXES}->()")[0]
_draw_states = guarded("simulation_smoother", _AXES, from_python(draw_states), "out", ["rng"])


def simulation_smoother(
    observed: Any,
    *,
    loadings: Any,
    noise_variance: Any,
    transition: Any,
    state_covariance: Any,
    initial_mean: Any,
    initial_covariance: Any,
    intercept: Any = None,
    state_intercept: Any = None,
    random_seed: Any = None,
) -> Array:
    """Draw one (dates, states) path of a ``StateSpace`` given its (dates, series) observations.

    The arguments are those of ``StateSpace``, as NumPy arrays. ``random_seed`` may be a Generator.
    """
    measurement = intercept, loadings, noise_variance
    motion = state_intercept, transition, state_covariance
    arrays = [
        as_array(observed),
        *_system(np, *measurement, *motion, initial_mean, initial_covariance),
    ]
    for name, array, axes in zip(("observed", *_NAMES), arrays, _AXES, strict=True):
        if array.ndim != len(axes):
            raise ValueError(f"{name} has the wrong number of axes; see StateSpace for the shapes")
    return _draw_states(np.random.default_rng(random_seed), *arrays)
