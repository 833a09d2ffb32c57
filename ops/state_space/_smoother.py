"""Simulation from a linear Gaussian state space, with the notation of ``_kalman``."""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import covariance_root, normals, sandwich, times_vector
from termzoo.ops.state_space._kalman import at, check_lengths, kalman_filter


@kernel
def simulate_system(
    rng: np.random.Generator,
    d: Array,
    Z: Array,
    h: Array,
    c: Array,
    A: Array,
    Q: Array,
    a1: Array,
    P1: Array,
    dates: int,
) -> tuple[Array, Array]:
    """Draw states (dates, states) and observations (dates, series) from the model."""
    check_lengths(dates, d, Z, h, c, A, Q)
    n, count = len(a1), d.shape[1]
    x, y = np.empty((dates, n)), np.empty((dates, count))
    root = covariance_root(P1)
    for t in range(dates):
        if t == 1 or (t > 1 and len(Q) > 1):
            root = covariance_root(Q[at(Q, t)])
        shock = times_vector(root, normals(rng, n))
        for i in range(n):
            x[t, i] = shock[i] + (c[at(c, t), i] if t else a1[i])
            for j in range(n if t else 0):
                x[t, i] += A[at(A, t), i, j] * x[t - 1, j]
        for s in range(count):
            y[t, s] = d[at(d, t), s] + math.sqrt(h[at(h, t), s]) * rng.standard_normal()
            for i in range(n):
                y[t, s] += Z[at(Z, t), s, i] * x[t, i]
    return x, y


@kernel
def smoothed_mean(
    y: Array, d: Array, Z: Array, h: Array, c: Array, A: Array, Q: Array, a1: Array, P1: Array
) -> Array:
    """E[x(t) | all of y], as the filtered mean plus its covariance times a backward score r."""
    _, x, covariances, m, v, F = kalman_filter(y, d, Z, h, c, A, Q, a1, P1)
    n = len(a1)
    r = np.zeros(n)
    for t in range(len(y) - 1, -1, -1):
        for i in range(n):
            for j in range(n):
                x[t, i] += covariances[t, i, j] * r[j]
        for s in range(y.shape[1] - 1, -1, -1):
            if not math.isnan(y[t, s]):
                surprise = v[t, s]
                for i in range(n):
                    surprise -= m[t, s, i] * r[i]
                for i in range(n):
                    r[i] += Z[at(Z, t), s, i] * surprise / F[t, s]
        earlier = np.zeros(n)
        for i in range(n):
            for j in range(n):
                earlier[j] += A[at(A, t), i, j] * r[i]
        r = earlier
    return x


@kernel
def draw_states(
    rng: np.random.Generator,
    y: Array,
    d: Array,
    Z: Array,
    h: Array,
    c: Array,
    A: Array,
    Q: Array,
    a1: Array,
    P1: Array,
) -> Array:
    """Draw the states given y, by the mean correction of Durbin and Koopman (2002)."""
    x, gap = simulate_system(rng, d, Z, h, c, A, Q, a1, P1, len(y))
    for t in range(len(y)):
        for s in range(y.shape[1]):
            gap[t, s] = y[t, s] - gap[t, s]
    n = len(a1)
    shift = smoothed_mean(
        gap, np.zeros((1, y.shape[1])), Z, h, np.zeros((1, n)), A, Q, np.zeros(n), P1
    )
    for t in range(len(y)):
        for i in range(n):
            x[t, i] += shift[t, i]
    return x


@kernel
def forecast_system(
    rng: np.random.Generator,
    y: Array,
    d: Array,
    Z: Array,
    h: Array,
    c: Array,
    A: Array,
    Q: Array,
    a1: Array,
    P1: Array,
    horizon: int,
) -> tuple[Array, Array, Array]:
    """Forecast a constant system. y must end with ``horizon`` rows of NaN.

    Gives one simulated path, and the predictive means and sds, each (horizon, series).
    """
    _, states, covariances, _, _, _ = kalman_filter(y, d, Z, h, c, A, Q, a1, P1)
    first = len(y) - horizon
    _, path = simulate_system(rng, d, Z, h, c, A, Q, states[first], covariances[first], horizon)
    means, sds = np.empty(path.shape), np.empty(path.shape)
    for t in range(horizon):
        mean, spread = times_vector(Z[0], states[first + t]), sandwich(Z[0], covariances[first + t])
        for s in range(y.shape[1]):
            means[t, s], sds[t, s] = d[0, s] + mean[s], math.sqrt(spread[s, s] + h[0, s])
    return path, means, sds
