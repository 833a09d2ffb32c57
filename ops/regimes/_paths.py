"""Simulations and forecasts of a vector autoregression whose parameters switch with a regime s:

    y(t) - mu[s(t)] = c[s(t)] + sum over j of phi[s(t), j] (y(t-j) - mu[s(t-j)]) + u(t)

The shock u(t) has the matrix ``covariance[s(t)]``. ``initial`` is (lags, series), oldest first;
mu and c are (regimes, series), and phi is (regimes, lags, series, lagged series). ``memory`` and
steps are as in ``_hamilton``. With a memory below the number of lags, mu must be zero.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import cholesky, normals
from termzoo.ops.regimes._hamilton import draw_regimes, hamilton_filter, pick, simulate_chain


@kernel
def _run(shocks: Array, initial: Array, mu: Array, c: Array, phi: Array, path: Array) -> Array:
    """Run the model under (dates, series) shocks and a regime for each step."""
    (lags, n), memory, y = initial.shape, len(path) - len(shocks), np.empty(shocks.shape)
    for t in range(len(y)):
        k = int(path[memory + t])
        for i in range(n):
            y[t, i] = mu[k, i] + c[k, i] + shocks[t, i]
        for j in range(lags):
            s = t - j - 1
            for m in range(n):
                gap = y[s, m] if s >= 0 else initial[lags + s, m]
                gap -= mu[int(path[memory + s]), m] if j < memory else 0.0
                for i in range(n):
                    y[t, i] += phi[k, j, i, m] * gap
    return y


@kernel
def simulate_along(
    rng: np.random.Generator,
    initial: Array,
    mu: Array,
    c: Array,
    phi: Array,
    covariance: Array,
    memory: float,
    path: Array,
) -> Array:
    """Draw (dates, series) values, given a regime for each step."""
    for value in path:
        if not 0 <= value < len(mu):
            raise ValueError("the path holds a regime that does not exist")
    dates, n = len(path) - int(memory), mu.shape[1]
    white, shocks = normals(rng, dates * n), np.zeros((dates, n))
    for k in range(len(mu)):
        root = cholesky(covariance[k])
        for t in range(dates):
            for i in range(n if path[int(memory) + t] == k else 0):
                for m in range(i + 1):
                    shocks[t, i] += root[i, m] * white[t * n + m]
    return _run(shocks, initial, mu, c, phi, path)


@kernel
def simulate_vector(
    rng: np.random.Generator,
    initial: Array,
    mu: Array,
    c: Array,
    phi: Array,
    covariance: Array,
    memory: float,
    transition: Array,
    start: Array,
    dates: float,
) -> Array:
    path = simulate_chain(rng, transition, start, dates + memory).astype(np.float64)
    return simulate_along(rng, initial, mu, c, phi, covariance, memory, path)


@kernel
def _error_sds(phi: Array, covariance: Array, regimes: Array) -> Array:
    """Give the (dates, series) sds of the forecast errors, if these are the coming regimes."""
    lags, n = phi.shape[1], phi.shape[2]
    size, sds = n * max(lags, 1), np.empty((len(regimes), n))
    state = np.zeros((size, size))  # the covariance of the latest errors, newest first
    for t in range(len(regimes)):
        k, cross = int(regimes[t]), np.zeros((n, size))
        for i in range(n):
            for a in range(n * lags):
                for b in range(size):
                    cross[i, b] += phi[k, a // n, i, a % n] * state[a, b]
        for a in range(size - 1, n - 1, -1):
            for b in range(n, size):
                state[a, b] = state[a - n, b - n]
        for i in range(n):
            for b in range(n, size):
                state[i, b] = state[b, i] = cross[i, b - n]
            for m in range(n):
                state[i, m] = covariance[k, i, m]
                for a in range(n * lags):
                    state[i, m] += cross[i, a] * phi[k, a // n, m, a % n]
            sds[t, i] = math.sqrt(state[i, i])
    return sds


@kernel
def forecast_switching(
    rng: np.random.Generator,
    densities: Array,
    transition: Array,
    start: Array,
    following: Array,
    recent: Array,
    mu: Array,
    c: Array,
    phi: Array,
    covariance: Array,
    horizon: int,
) -> tuple[Array, Array, Array, Array, Array]:
    """Forecast past the filtered sample, with ``following`` as the transition matrix from then on.

    Gives a simulated (horizon, series) path, its mean and sd given the simulated regimes, those
    regimes, and the exact (horizon, regimes) probabilities.
    """
    _, filtered, shares = hamilton_filter(densities, transition, start)
    K, memory = len(start), len(filtered) - len(densities)
    known, path = draw_regimes(rng, filtered, shares, K), np.empty(memory + horizon)
    for t in range(len(path)):
        path[t] = (
            known[len(densities) + t] if t < memory else pick(rng, following[int(path[t - 1])])
        )
    probabilities = np.zeros((horizon + 1, K))
    for s in range(filtered.shape[1]):
        probabilities[0, s * K // filtered.shape[1]] += filtered[-1, s]
    for t in range(horizon):
        for old in range(K):
            for new in range(K):
                probabilities[t + 1, new] += probabilities[t, old] * following[old, new]
    y = simulate_along(rng, recent, mu, c, phi, covariance, float(memory), path)
    mean = _run(np.zeros(y.shape), recent, mu, c, phi, path)
    return y, mean, _error_sds(phi, covariance, path[memory:]), path[memory:], probabilities[1:]
