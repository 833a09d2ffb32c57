"""Population moments of series driven by a stationary factor VAR(1)."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import Array, KernelOp, Tensor, kernel
from termzoo.ops.linalg import add_to, lyapunov, times, times_transpose, transpose


@kernel
def _lyapunov_adjoint(a: Array, q: Array, x: Array, d_x: Array) -> tuple[Array, Array]:
    d_q = lyapunov(transpose(a), d_x)
    d_a = times_transpose(times(d_q, a), x)
    add_to(d_a, times(times(transpose(d_q), a), x), 1.0)
    return d_a, d_q


class _StationaryCovariance(KernelOp):
    signature = "(states,states),(states,states)->(states,states)"
    forward, backward = lyapunov, _lyapunov_adjoint


def stationary_covariance(transition: Any, shock_covariance: Any) -> Tensor:
    """Give the (n, n) unconditional covariance of a VAR(1), or NaN if it is not stationary."""
    return _StationaryCovariance()(transition, shock_covariance)


def stationary_states(mean: Any, transition: Any, covariance: Any) -> dict[str, Tensor]:
    """Give the arguments of ``StateSpace`` for states that follow a stationary VAR(1) around a mean.

    ``covariance`` is that of their shocks, and the first state has the stationary distribution.
    """
    mean, transition, covariance = map(pt.as_tensor, (mean, transition, covariance))
    return {
        "state_intercept": mean - transition @ mean,
        "transition": transition,
        "state_covariance": covariance,
        "initial_mean": mean,
        "initial_covariance": stationary_covariance(transition, covariance),
    }


@kernel
def _offset(lag: int, lags: int, count: int) -> int:
    """Where y(t - lag) starts in the vector (1, y(t-1), ..., y(t-lags), y(t))."""
    return 1 + count * (lag - 1 if lag else lags)


@kernel
def _moments(
    mean: Array, loadings: Array, noise: Array, transition: Array, covariance: Array, order: float
) -> Array:
    count, lags = len(mean), int(order)
    size = 1 + count * (lags + 1)
    out = np.empty((size, size))
    out[0, 0] = 1.0
    lagged = covariance.copy()  # cov(factors(t), factors(t - gap))
    for gap in range(lags + 1):
        block = times_transpose(times(loadings, lagged), loadings)
        lagged = times(transition, lagged)
        for lag in range(lags + 1 - gap):
            row, column = _offset(lag, lags, count), _offset(lag + gap, lags, count)
            for i in range(count):
                out[0, row + i] = out[row + i, 0] = mean[i]
                for j in range(count):
                    out[row + i, column + j] = mean[i] * mean[j] + block[i, j]
                    if gap:
                        out[column + j, row + i] = out[row + i, column + j]
                if not gap:
                    out[row + i, row + i] += noise[i]
    return out


@kernel
def _moments_adjoint(
    mean: Array,
    loadings: Array,
    noise: Array,
    transition: Array,
    covariance: Array,
    order: float,
    out: Array,
    d_out: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    count, lags = len(mean), int(order)
    d_mean, d_noise, d_loadings = np.zeros(count), np.zeros(count), np.zeros(loadings.shape)
    d_transition, d_lagged = np.zeros(transition.shape), np.zeros(transition.shape)
    lagged = np.zeros((lags + 1, *transition.shape))
    add_to(lagged[0], covariance, 1.0)
    for gap in range(lags):
        add_to(lagged[gap + 1], times(transition, lagged[gap]), 1.0)
    for gap in range(lags, -1, -1):
        d_block = np.zeros((count, count))
        for lag in range(lags + 1 - gap):
            row, column = _offset(lag, lags, count), _offset(lag + gap, lags, count)
            for i in range(count):
                for j in range(count):
                    d = d_out[row + i, column + j] + (d_out[column + j, row + i] if gap else 0.0)
                    d_block[i, j] += d
                    d_mean[i] += d * mean[j]
                    d_mean[j] += d * mean[i]
                if not gap:
                    d_mean[i] += d_out[0, row + i] + d_out[row + i, 0]
                    d_noise[i] += d_out[row + i, row + i]
        add_to(d_transition, times_transpose(d_lagged, lagged[gap]), 1.0)
        d_lagged = times(transpose(transition), d_lagged)
        pushed = times(d_block, loadings)
        add_to(d_lagged, times(transpose(loadings), pushed), 1.0)
        add_to(d_loadings, times_transpose(pushed, lagged[gap]), 1.0)
        add_to(d_loadings, times(times(transpose(d_block), loadings), lagged[gap]), 1.0)
    return d_mean, d_loadings, d_noise, d_transition, d_lagged


class _PopulationMoments(KernelOp):
    signature = (
        "(series),(series,factors),(series),(factors,factors),(factors,factors),()->(terms,terms)"
    )
    forward, backward = _moments, _moments_adjoint
    structural = 1


def population_moments(
    mean: Any,
    loadings: Any,
    noise_variance: Any,
    transition: Any,
    factor_covariance: Any,
    lags: int,
) -> Tensor:
    """Give E[z z'] for z = (1, y(t-1), ..., y(t-lags), y(t)) under a factor model.

    The model is y(t) = mean + loadings f(t) + noise, with f(t) = transition f(t-1) + shock:
    equations (9) and (10) of Carriero, Clark and Marcellino (2014). Multiplied by a number of
    artificial observations, the result is the ``moments`` of a conjugate VAR prior.

    Parameters
    ----------
    mean, noise_variance : (series,)
    loadings : (series, factors)
    transition : (factors, factors)
    factor_covariance : (factors, factors) the *unconditional* covariance of f; see
        ``stationary_covariance``.
    """
    if lags < 1:
        raise ValueError(f"lags must be at least 1, not {lags}")
    return _PopulationMoments()(mean, loadings, noise_variance, transition, factor_covariance, lags)
