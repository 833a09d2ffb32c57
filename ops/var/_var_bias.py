"""The small-sample bias of least squares in a demeaned VAR of two series.

The bootstrap runs many replications side by side, on the last axis of each array, so that every
inner loop is a SIMD loop and the memory does not depend on their number.
"""

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import add_to, companion, invert, lyapunov, times, transpose

LANES = 96  # two uniform numbers give this many random signs


@kernel
def _add_product(target: Array, a: Array, b: Array, weight: float) -> None:
    for lane in range(len(target)):
        target[lane] += weight * a[lane] * b[lane]


@kernel
def _run_forward(slopes: Array, y: Array) -> None:
    """Turn initial values and shocks (dates, 2, lanes) into demeaned series, in place."""
    dates, lags, lanes = len(y), len(slopes) // 2, y.shape[2]
    total = np.zeros((2, lanes))
    for t in range(dates):
        first, second = y[t, 0], y[t, 1]
        for lag in range(lags if t >= lags else 0):
            a, b = slopes[2 * lag, 0], slopes[2 * lag + 1, 0]
            c, d = slopes[2 * lag, 1], slopes[2 * lag + 1, 1]
            u, v = y[t - lag - 1, 0], y[t - lag - 1, 1]
            for lane in range(lanes):
                p, q = u[lane], v[lane]
                first[lane] += a * p + b * q
                second[lane] += c * p + d * q
        for lane in range(lanes):
            total[0, lane] += first[lane]
            total[1, lane] += second[lane]
    share = 1.0 / dates
    for t in range(dates):
        for i in range(2):
            for lane in range(lanes):
                y[t, i, lane] -= share * total[i, lane]


@kernel
def _moments(y: Array, lags: int) -> Array:
    """Sum the products of (y(t), y(t-1), ..., y(t-lags)); only the upper triangle is right.

    Moving both factors back one date changes a sum by one term at each end.
    """
    dates, lanes, size = len(y), y.shape[2], 2 * lags + 2
    out = np.zeros((size, size, lanes))
    for b in range(lags + 1):
        uu, uv, vu, vv = out[0, 2 * b], out[0, 2 * b + 1], out[1, 2 * b], out[1, 2 * b + 1]
        for t in range(lags, dates):
            u, v, past_u, past_v = y[t, 0], y[t, 1], y[t - b, 0], y[t - b, 1]
            for lane in range(lanes):
                p, q, r, s = u[lane], v[lane], past_u[lane], past_v[lane]
                uu[lane] += p * r
                uv[lane] += p * s
                vu[lane] += q * r
                vv[lane] += q * s
    for i in range(2, size):
        for j in range(i, size):
            a, b, target = i // 2, j // 2, out[i, j]
            for lane in range(lanes):
                target[lane] = out[i - 2, j - 2, lane]
            _add_product(target, y[lags - a, i % 2], y[lags - b, j % 2], 1.0)
            _add_product(target, y[dates - a, i % 2], y[dates - b, j % 2], -1.0)
    return out


@kernel
def simulate_and_refit(slopes: Array, y: Array) -> Array:
    """Give (2, 2 lags, lanes) estimates from the initial values and shocks y, which it overwrites."""
    _run_forward(slopes, y)
    m = _moments(y, len(slopes) // 2)
    size, ratio = len(m), np.empty(y.shape[2])
    for k in range(2, size):  # eliminate; the first two rows are the right-hand sides
        for i in range(k + 1, size):
            for lane in range(len(ratio)):
                ratio[lane] = m[k, i, lane] / m[k, k, lane]
            for j in range(i, size):
                _add_product(m[i, j], ratio, m[k, j], -1.0)
            for r in range(2):
                _add_product(m[r, i], ratio, m[r, k], -1.0)
    for k in range(size - 1, 1, -1):
        for r in range(2):
            for j in range(k + 1, size):
                _add_product(m[r, k], m[k, j], m[r, j], -1.0)
            for lane in range(len(ratio)):
                m[r, k, lane] /= m[k, k, lane]
    return m[:2, 2:]


@kernel
def bootstrap_bias(
    rng: np.random.Generator, series: Array, slopes: Array, shocks: Array, count: int, wild: bool
) -> Array:
    """Give the mean of ``count`` bootstrap estimates minus the slopes.

    The wild scheme flips the signs of the shocks and starts from a random block of the series.
    The other resamples the shocks and starts from the first block.
    """
    dates, lags, half = len(series), len(slopes) // 2, LANES // 2
    y, total = np.empty((dates, 2, LANES)), np.zeros(slopes.shape)
    for done in range(0, count, LANES):
        for lane in range(LANES):
            start = int(rng.random() * (dates - lags + 1)) if wild else 0
            for t in range(lags):
                y[t, 0, lane], y[t, 1, lane] = series[start + t, 0], series[start + t, 1]
        for t in range(lags, dates):
            if wild:
                u, v = shocks[t - lags, 0], shocks[t - lags, 1]
                for part in range(2):
                    bits = int(rng.random() * 2.0**half)
                    first, second = y[t, 0, part * half :], y[t, 1, part * half :]
                    for lane in range(y.shape[2] // 2):
                        positive = (bits >> lane) & 1
                        first[lane], second[lane] = u if positive else -u, v if positive else -v
            else:
                for lane in range(LANES):
                    s = int(rng.random() * len(shocks))
                    y[t, 0, lane], y[t, 1, lane] = shocks[s, 0], shocks[s, 1]
        estimates = simulate_and_refit(slopes, y)
        for s in range(len(slopes)):
            for r in range(2):
                for lane in range(min(LANES, count - done)):
                    total[s, r] += (estimates[r, s, lane] - slopes[s, r]) / count
    return total


def analytic_bias(slopes: Array, shocks: Array) -> Array:
    """Give Pope's (1990) bias to order 1/T, for a stable VAR with homoskedastic shocks."""
    a, identity = companion(slopes), np.eye(len(slopes))
    covariance = np.zeros(a.shape)
    covariance[:2, :2] = shocks.T @ shocks / len(shocks)
    roots = np.linalg.eigvals(a)[:, None, None]
    bracket = invert(identity - a) + times(a, invert(identity - times(a, a)))
    add_to(bracket, (roots * np.linalg.inv(identity - roots * a)).sum(axis=0).real.copy(), 1.0)
    bias = times(invert(lyapunov(a, covariance)), times(bracket, transpose(covariance)))
    return -bias[:, :2] / len(shocks)
