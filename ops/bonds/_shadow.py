"""A curve with a lower bound, as a PyMC distribution. The notation is that of ``_shadow_filter``."""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.bonds._shadow_filter import CURVE_AXES, ShadowFilter, normal_at, shadow_filter
from termzoo.ops.compiler import Array, GappyDistribution, KernelRV, Tensor, as_array, kernel
from termzoo.ops.linalg import covariance_root, normals, times_vector


@kernel
def bounded_mean(x: Array, r: Array, m: Array, B: Array, sd: Array, W: Array) -> Array:
    """Give the (dates, series) values of W f for (dates, states) x."""
    out = np.zeros((len(x), len(W)))
    for t in range(len(x)):
        for k in range(len(m)):
            z = m[k] - r[t]
            for i in range(x.shape[1]):
                z += B[k, i] * x[t, i]
            chance, height = normal_at(z / sd[k])
            rate = r[t] + z * chance + sd[k] * height
            for s in range(len(W)):
                out[t, s] += W[s, k] * rate
    return out


@kernel
def _simulate(rng: np.random.Generator, *arguments: Array) -> Array:
    r, m, B, sd, h, c, A, Q, a1, P1, W = arguments
    n = len(c)
    x, first, later = np.empty((len(r), n)), covariance_root(P1), covariance_root(Q)
    for t in range(len(r)):
        shock = times_vector(later if t else first, normals(rng, n))
        for i in range(n):
            x[t, i] = shock[i] + (c[i] if t else a1[i])
            for j in range(n if t else 0):
                x[t, i] += A[i, j] * x[t - 1, j]
    y = bounded_mean(x, r, m, B, sd, W)
    for t in range(len(r)):
        for s in range(len(h)):
            y[t, s] += math.sqrt(h[s]) * rng.standard_normal()
    return y


def linearised_curve(y: Array, *arguments: Array) -> tuple[Array, ...]:
    """Give the arguments of ``kalman_filter`` after y that repeat the extended filter."""
    _, vectors, _, _, lines = shadow_filter(y, *arguments)
    slopes = as_array(lines[..., :-1])
    intercept = np.nan_to_num(y - lines[..., -1] - (slopes @ vectors[:, 0, :, None])[..., 0])
    return intercept, slopes, *(x[None] for x in arguments[4:8]), *arguments[8:10]


def filtered_states(y: Array, *arguments: Array) -> tuple[Array, Array]:
    """Give the states' means and covariances, each given the data up to its date."""
    _, vectors, matrices, _, _ = shadow_filter(y, *arguments)
    return vectors[:, 0] + vectors[:, 1], matrices[:, 1]


_NAMES = (
    *("lower_bound", "intercept", "loadings", "sd", "noise_variance", "state_intercept"),
    *("transition", "state_covariance", "initial_mean", "initial_covariance", "weights"),
)


class ShadowCurveRV(KernelRV):
    name = "shadow_curve"
    signature = f"{CURVE_AXES}->(dates,series)"
    parameter_names = _NAMES
    simulate = _simulate
    _print_name = ("ShadowCurve", r"\operatorname{ShadowCurve}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        return ShadowFilter()(value, *parameters)[0]


class ShadowCurve(GappyDistribution):
    """A (dates, series) panel of rates that stay above a bound, with the states integrated out.

    ::

        f(t) = E max(lower_bound(t), N(intercept + loadings x(t), sd^2))
        y(t) = weights f(t) + N(0, diag(noise_variance))

    The states x move as in ``StateSpace``. Draws follow these equations. The log density, with a
    term for each date, is the extended Kalman filter's approximation, and has an analytic gradient.
    NaN in ``observed`` marks a missing value.

    Parameters
    ----------
    lower_bound : (dates,)
    intercept, sd : (nodes,), for each of the rates f.
    loadings : (nodes, states)
    weights : (series, nodes) fixed numbers.
    noise_variance : (series,)
    state_intercept, transition, state_covariance, initial_mean, initial_covariance : as in
        ``StateSpace``, and constant over time.
    """

    rv_op = ShadowCurveRV()

    @classmethod
    def dist(cls, **arguments: Any) -> Tensor:
        if absent := [name for name in _NAMES if name not in arguments]:
            raise TypeError(f"ShadowCurve needs {', '.join(absent)}")
        return super().dist([pt.as_tensor(arguments.pop(name)) for name in _NAMES], **arguments)
