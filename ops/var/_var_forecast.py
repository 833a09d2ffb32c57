"""Predictive draws of a VAR, with the normal moments that each draw comes from."""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import add_to, cholesky
from termzoo.ops.var._var import propagate, simulate_var


@kernel
def forecast_var(
    rng: np.random.Generator,
    coefficients: Array,
    covariance: Array,
    log_volatility: Array,
    initial: Array,
) -> tuple[Array, Array, Array]:
    """Forecast from ``initial`` (lags, series) under each of many parameter draws.

    The first three arrays have a leading axis of draws; ``log_volatility`` is (draws, horizon).
    Returns simulated paths, and their means and standard deviations given the parameters and the
    volatility path, each (draws, horizon, series).
    """
    draws, horizon = log_volatility.shape
    count = initial.shape[1]
    shape = (draws, horizon, count)
    paths, means, sds = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    calm, at_rest = np.zeros((horizon, count)), np.zeros(initial.shape)
    for d in range(draws):
        path = simulate_var(rng, coefficients[d], covariance[d], log_volatility[d], initial)
        add_to(paths[d], path, 1.0)
        add_to(means[d], propagate(coefficients[d], initial, calm), 1.0)
        slopes, root = coefficients[d].copy(), cholesky(covariance[d])
        for i in range(count):
            slopes[0, i] = 0.0
        impulse, squared = np.zeros((horizon, count)), np.zeros((horizon, count))
        for shock in range(count):
            for i in range(count):
                impulse[0, i] = root[i, shock]
            response = propagate(slopes, at_rest, impulse)
            for t in range(horizon):
                for i in range(count):
                    squared[t, i] += response[t, i] * response[t, i]
        for s in range(horizon):
            scale = math.exp(log_volatility[d, s])
            for t in range(s, horizon):
                for i in range(count):
                    sds[d, t, i] += scale * squared[t - s, i]
    return paths, means, np.sqrt(sds)


def largest_roots(coefficients: Array) -> Array:
    """Give the largest modulus among the companion roots of each of (draws, regressors, series)."""
    draws, regressors, count = coefficients.shape
    out = np.empty(draws)
    for start in range(0, draws, 256):  # in batches, to bound the memory
        batch = coefficients[start : start + 256]
        companion = np.tile(np.eye(regressors - 1, k=count), (len(batch), 1, 1))
        companion[:, :, :count] = batch[:, 1:]
        out[start : start + 256] = np.abs(np.linalg.eigvals(companion)).max(axis=1)
    return out
