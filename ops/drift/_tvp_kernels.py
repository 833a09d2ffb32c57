"""The VAR of Primiceri (2005):  A(t) (y(t) - B(t) x(t)) ~ N(0, diag exp(log_variance(t))).

x is (1, y(t-1), ..., y(t-lags)). ``coefficients`` (dates, series * regressors) hold B, one equation
after another. ``relations`` (dates, pairs) hold A below its unit diagonal, by rows.
"""

import math
from typing import Any

import numpy as np

from termzoo.ops.compiler import Array, add_rows, kernel, padded
from termzoo.ops.linalg import (
    add_to,
    companion,
    covariance_root,
    lyapunov,
    normals,
    sandwich,
    times_transpose,
    times_vector,
)

whole: Any = np.int64  # an integer literal as an argument would compile a copy of the kernel


@kernel
def slopes_of(coefficients: Array, count: int) -> Array:
    """Give one date's (lags * series, series) slopes."""
    k = len(coefficients) // count
    out = np.empty((k - 1, count))
    for i in range(count):
        for j in range(k - 1):
            out[j, i] = coefficients[i * k + 1 + j]
    return out


@kernel
def impact(relations: Array, log_variance: Array) -> Array:
    """Give the lower Cholesky factor of one date's shock covariance."""
    count = len(log_variance)
    out = np.zeros((count, count))
    for i in range(count):
        out[i, i] = math.exp(0.5 * log_variance[i])
        for k in range(i):
            for j in range(k + 1):
                out[i, j] -= relations[i * (i - 1) // 2 + k] * out[k, j]
    return out


@kernel
def residual_sd(relations: Array, log_variance: Array) -> Array:
    out = np.zeros(log_variance.shape)
    for t in range(len(out)):
        root = impact(relations[t], log_variance[t])
        for i in range(len(root)):
            for j in range(i + 1):
                out[t, i] += root[i, j] ** 2
            out[t, i] = math.sqrt(out[t, i])
    return out


@kernel
def _dies_out(power: Array, other: Array) -> bool:
    """Square a padded matrix until it is plain whether its powers vanish. Overwrites both."""
    n = len(power)
    for _ in range(30):
        size, trace, cells = 0.0, 0.0, other.ravel()
        for i in range(len(cells)):
            cells[i] = 0.0
        for i in range(n):
            add_rows(other, i, power, power, i)
            trace += other[i, i]
        for i in range(len(cells)):
            size += cells[i] * cells[i]
        if size < 1.0 or not abs(trace) < n:  # these bound the largest root from either side
            return size < 1.0
        power, other = other, power
    return False


@kernel
def first_unstable(coefficients: Array, count: int, start: int) -> int:
    """Search the dates round from ``start`` for one with a root not inside the unit circle; else -1."""
    n = coefficients.shape[1] // count - 1
    power, other = padded(n, n), padded(n, n)
    for step in range(len(coefficients)):
        t = (start + step) % len(coefficients)
        for i in range(n):
            for j in range(n):
                power[i, j] = coefficients[t, i * (n + 1) + 1 + j] if i < count else i == j + count
        if not _dies_out(power, other):
            return t
    return -1


@kernel
def state_form(
    coefficients: Array, relations: Array, log_variance: Array
) -> tuple[Array, Array, Array]:
    """Give one date's constant, transition and shock covariance for the state (y(t), y(t-1), ...)."""
    count, root = len(log_variance), impact(relations, log_variance)
    transition = companion(slopes_of(coefficients, count))
    constant, covariance = np.zeros(len(transition)), np.zeros(transition.shape)
    square = times_transpose(root, root)
    for i in range(count):
        constant[i] = coefficients[i * (len(transition) + 1)]
        for j in range(count):
            covariance[i, j] = square[i, j]
    return constant, transition, covariance


@kernel
def stacked_lags(initial: Array) -> Array:
    lags, count = initial.shape
    out = np.empty(lags * count)
    for i in range(len(out)):
        out[i] = initial[lags - 1 - i // count, i % count]
    return out


@kernel
def run_forward(
    rng: np.random.Generator,
    coefficients: Array,
    relations: Array,
    log_variance: Array,
    initial: Array,
) -> tuple[Array, Array, Array]:
    """Give a simulated (dates, series) path, and its means and sds given the parameters."""
    dates, count = log_variance.shape
    if (
        coefficients.shape[1] != count * (1 + initial.size)
        or relations.shape[1] != count * (count - 1) // 2
    ):
        raise ValueError("coefficients or relations do not match the series and the lags")
    out = np.empty((dates, count)), np.empty((dates, count)), np.empty((dates, count))
    state, mean = stacked_lags(initial), stacked_lags(initial)
    spread = np.zeros((len(mean), len(mean)))
    for t in range(dates):
        constant, transition, covariance = state_form(
            coefficients[t], relations[t], log_variance[t]
        )
        shock = times_vector(impact(relations[t], log_variance[t]), normals(rng, count))
        state, mean = times_vector(transition, state), times_vector(transition, mean)
        spread = sandwich(transition, spread)
        add_to(spread, covariance, 1.0)
        for i in range(count):
            state[i] += constant[i] + shock[i]
            mean[i] += constant[i]
            out[0][t, i], out[1][t, i], out[2][t, i] = state[i], mean[i], math.sqrt(spread[i, i])
    return out


@kernel
def drift_on(
    rng: np.random.Generator, last: Array, covariance: Array, dates: int, stable: int
) -> Array:
    """Continue a random walk. For ``stable`` series of a VAR, a step that would not be is skipped."""
    out, root = np.empty((dates, len(last))), covariance_root(covariance)
    for t in range(dates):
        new = times_vector(root, normals(rng, len(last)))
        for i in range(len(new)):
            new[i] += last[i]
        if not stable or first_unstable(new.reshape(1, len(new)), stable, whole(0)) < 0:
            last = new
        for i in range(len(last)):
            out[t, i] = last[i]
    return out


@kernel
def _unknown_state(transition: Array, covariance: Array, total: Array, seen: Array) -> Array:
    """Give the state's variance given the whole past of the ``seen`` series: the Kalman limit."""
    left, before = total.copy(), np.inf
    for _ in range(500):
        size = 0.0
        for s in range(len(seen)):
            if seen[s]:
                column = left[s].copy()
                for i in range(len(left)):
                    for j in range(len(left)):
                        left[i, j] -= column[i] * column[j] / column[s]
        for s in range(len(seen)):
            size += left[s, s] / total[s, s]
        if not before - size > 1e-7:
            break
        before, left = size, sandwich(transition, left)
        add_to(left, covariance, 1.0)
    return left


@kernel
def predictability(
    coefficients: Array, relations: Array, log_variance: Array, horizon: int, seen: Array
) -> Array:
    """Give each date's R² of Cogley, Primiceri and Sargent (2010), for a forecaster who knows the
    past of the ``seen`` series. It is NaN where the VAR is unstable.
    """
    out = np.empty(log_variance.shape)
    for t in range(len(out)):
        _, transition, covariance = state_form(coefficients[t], relations[t], log_variance[t])
        total = lyapunov(transition, covariance)
        error = (
            _unknown_state(transition, covariance, total, seen) if seen.min() == 0 else 0.0 * total
        )
        for _ in range(horizon):
            error = sandwich(transition, error)
            add_to(error, covariance, 1.0)
        for i in range(out.shape[1]):
            out[t, i] = 1.0 - error[i, i] / total[i, i]
    return out
