"""The densities of the switching vector autoregression of ``_paths``, in each joint state.

With W the inverse of the Cholesky factor of the newest regime's covariance, a whitened shock is
W (a - b). Here a depends on the date and that regime, and b on the state alone, so the work for
each pair of a date and a state grows only with the number of series.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import (
    LOG_2PI,
    add_to,
    cholesky,
    invert_lower,
    sandwich,
    times,
    times_transpose,
    transpose,
)
from termzoo.ops.regimes._switching_kernels import lagged_regimes


@kernel
def _by_series(initial: Array, y: Array) -> Array:
    """Give (series, lags + dates), so that the long loops run along memory."""
    out = np.empty((y.shape[1], len(initial) + len(y)))
    for i in range(len(out)):
        for t in range(out.shape[1]):
            out[i, t] = initial[t, i] if t < len(initial) else y[t - len(initial), i]
    return out


@kernel
def _parts(
    series: Array, past: np.ndarray, mu: Array, c: Array, phi: Array, k: int
) -> tuple[Array, Array]:
    """Give a as (series, dates) and b as (series, other regimes), for the newest regime k."""
    lags, n = phi.shape[1], len(series)
    a, b = np.empty((n, series.shape[1] - lags)), np.zeros((n, past.shape[1]))
    for i in range(n):
        row, now, level = a[i], series[i, lags:], mu[k, i] + c[k, i]
        for t in range(len(row)):
            row[t] = now[t] - level
        for j in range(lags):
            for m in range(n):
                weight, earlier = phi[k, j, i, m], series[m, lags - j - 1 :]
                for t in range(len(row)):
                    row[t] -= weight * earlier[t]
                for r in range(b.shape[1] if j < len(past) else 0):
                    b[i, r] -= weight * mu[past[j, r], m]
    return a, b


@kernel
def vector_densities(
    y: Array, initial: Array, mu: Array, c: Array, phi: Array, covariance: Array, memory: float
) -> tuple[Array, Array, Array]:
    """Give the log densities (dates, joint states), and W a and W b for each newest regime."""
    (K, n), dates = mu.shape, len(y)
    series, past = _by_series(initial, y), lagged_regimes(K, int(memory))
    rest, line = past.shape[1], np.empty(dates)
    densities = np.empty((dates, K * rest))
    white_a, white_b = np.zeros((K, n, dates)), np.zeros((K, n, rest))
    for k in range(K):
        whitener, constant = invert_lower(cholesky(covariance[k])), -0.5 * n * LOG_2PI
        for i in range(n):
            constant += math.log(whitener[i, i])
        a, b = _parts(series, past, mu, c, phi, k)
        add_to(white_a[k], times(whitener, a), 1.0)
        add_to(white_b[k], times(whitener, b), 1.0)
        for r in range(rest):
            line[:] = constant
            for i in range(n):
                row, offset = white_a[k, i], white_b[k, i, r]
                for t in range(dates):
                    line[t] -= 0.5 * (row[t] - offset) ** 2
            for t in range(dates):
                densities[t, k * rest + r] = line[t]
    return densities, white_a, white_b


@kernel
def _pulls(a: Array, b: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Sum weight times whitened shock z over states and over dates, and sum weight (z z' - I).

    ``weights`` is (other regimes, dates), and a and b are whitened.
    """
    by_date, by_state = np.zeros(a.shape), np.empty(b.shape)
    for i in range(len(a)):
        row, sums = a[i], by_date[i]
        for r in range(len(weights)):
            weight, offset, total = weights[r], b[i, r], 0.0
            for t in range(len(row)):
                pull = weight[t] * (row[t] - offset)
                sums[t] += pull
                total += pull
            by_state[i, r] = total
    squares, mass = times_transpose(a, by_date), 0.0
    add_to(squares, times_transpose(b, by_state), -1.0)
    for r in range(len(weights)):
        for t in range(weights.shape[1]):
            mass += weights[r, t]
    for i in range(len(a)):
        squares[i, i] -= mass
    return by_date, by_state, squares


@kernel
def _vector_densities_adjoint(
    *arguments: Array,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    y, initial, mu, _, phi, covariance, memory, _, white_a, white_b, d_out = arguments
    (K, n), lags = mu.shape, len(initial)
    series, past = _by_series(initial, y), lagged_regimes(K, int(memory))
    rest, weights, d_series = past.shape[1], transpose(d_out), np.zeros(series.shape)
    d_mu, d_c = np.zeros((K, n)), np.zeros((K, n))
    d_phi, d_covariance = np.zeros(phi.shape), np.zeros(covariance.shape)
    for k in range(K):
        back = transpose(invert_lower(cholesky(covariance[k])))
        by_date, by_state, squares = _pulls(
            white_a[k], white_b[k], weights[k * rest : (k + 1) * rest]
        )
        add_to(d_covariance[k], sandwich(back, squares), 0.5)
        by_date, by_state = times(back, by_date), times(back, by_state)
        for i in range(n):
            pull, d_now = by_date[i], d_series[i, lags:]
            for t in range(len(y)):
                d_now[t] -= pull[t]
            for r in range(rest):
                d_c[k, i] += by_state[i, r]
            for j in range(lags):
                for m in range(n):
                    weight, total = phi[k, j, i, m], 0.0
                    earlier, d_earlier = series[m, lags - j - 1 :], d_series[m, lags - j - 1 :]
                    for t in range(len(y)):
                        d_earlier[t] += weight * pull[t]
                        total += pull[t] * earlier[t]
                    for r in range(rest if j < len(past) else 0):
                        total -= by_state[i, r] * mu[past[j, r], m]
                        d_mu[past[j, r], m] -= weight * by_state[i, r]
                    d_phi[k, j, i, m] = total
    add_to(d_mu, d_c, 1.0)
    d_all = transpose(d_series)
    return d_all[lags:].copy(), d_all[:lags].copy(), d_mu, d_c, d_phi, d_covariance


VECTOR_AXES = (
    "(lags,series),(regimes,series),(regimes,series),(regimes,lags,series,series),"
    "(regimes,series,series),()"
)


class VectorDensities(KernelOp):
    signature = (
        f"(dates,series),{VECTOR_AXES}"
        "->(dates,states),(regimes,series,dates),(regimes,series,others)"
    )
    forward, backward = vector_densities, _vector_densities_adjoint
    structural = 1
