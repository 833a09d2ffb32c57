"""The vector autoregression with one common volatility: design, simulation and likelihood.

Coefficients are a (1 + lags * series, series) matrix whose rows go with the regressors
(1, y(t-1), ..., y(t-lags)). The shock at date t is N(0, exp(log_volatility(t)) * covariance).
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import (
    LOG_2PI,
    cholesky,
    invert_lower,
    normals,
    sandwich,
    times,
    times_transpose,
    times_vector,
    transpose,
)


@kernel
def design(initial: Array, series: Array) -> Array:
    """Give the rows (1, y(t-1), ..., y(t-lags), y(t)); ``initial`` holds the lags, oldest first."""
    lags, count = initial.shape
    out = np.ones((len(series), 1 + count * (lags + 1)))
    for t in range(len(series)):
        for block in range(lags + 1):
            s = t - block - 1 if block < lags else t
            for i in range(count):
                out[t, 1 + block * count + i] = series[s, i] if s >= 0 else initial[lags + s, i]
    return out


@kernel
def _design_adjoint(initial: Array, series: Array, out: Array, d_out: Array) -> tuple[Array, Array]:
    lags, count = initial.shape
    d_all = np.zeros((lags + len(series), count))
    for t in range(len(series)):
        for block in range(lags + 1):
            for i in range(count):
                d_all[lags + t - (block + 1) % (lags + 1), i] += d_out[t, 1 + block * count + i]
    return d_all[:lags].copy(), d_all[lags:].copy()


class Design(KernelOp):
    signature = "(lags,series),(dates,series)->(dates,terms)"
    forward, backward = design, _design_adjoint


@kernel
def residuals(rows: Array, coefficients: Array) -> Array:
    """Give the (dates, series) shocks implied by ``design`` rows and coefficients."""
    k, count = coefficients.shape
    if k + count != rows.shape[1]:
        raise ValueError("coefficients need 1 + lags * series rows and one column a series")
    out, by_equation = np.empty((len(rows), count)), transpose(coefficients)
    for t in range(len(rows)):
        for i in range(count):
            total = rows[t, k + i]
            for j in range(k):
                total -= rows[t, j] * by_equation[i, j]
            out[t, i] = total
    return out


@kernel
def _residuals_adjoint(
    rows: Array, coefficients: Array, out: Array, d_out: Array
) -> tuple[Array, Array]:
    k, count = coefficients.shape
    d_rows, d_by_equation = np.zeros(rows.shape), np.zeros((count, k))
    by_equation = transpose(coefficients)
    for t in range(len(rows)):
        for i in range(count):
            d_rows[t, k + i] = weight = d_out[t, i]
            for j in range(k):
                d_rows[t, j] -= weight * by_equation[i, j]
                d_by_equation[i, j] -= weight * rows[t, j]
    return d_rows, transpose(d_by_equation)


class Residuals(KernelOp):
    signature = "(dates,terms),(regressors,series)->(dates,series)"
    forward, backward = residuals, _residuals_adjoint


@kernel
def shock_density(
    shocks: Array, covariance: Array, log_volatility: Array
) -> tuple[Array, Array, Array, Array]:
    """Give each date's log density and u' inv(V) u, the whitened shocks, and inv(chol(V))."""
    dates, count = shocks.shape
    whitener = invert_lower(cholesky(covariance))
    white = times_transpose(shocks, whitener)
    constant = -0.5 * count * LOG_2PI
    for i in range(count):
        constant += math.log(whitener[i, i])
    density, squares = np.empty(dates), np.zeros(dates)
    for t in range(dates):
        for i in range(count):
            squares[t] += white[t, i] * white[t, i]
        h = log_volatility[t]
        density[t] = constant - 0.5 * (count * h + squares[t] * math.exp(-h))
    return density, squares, white, whitener


@kernel
def _shock_density_adjoint(
    shocks: Array,
    covariance: Array,
    log_volatility: Array,
    density: Array,
    squares: Array,
    white: Array,
    whitener: Array,
    d_density: Array,
) -> tuple[Array, Array, Array]:
    dates, count = shocks.shape
    d_white, d_volatility = np.empty((dates, count)), np.empty(dates)
    middle = np.zeros((count, count))
    for t in range(dates):
        weight = d_density[t] * math.exp(-log_volatility[t])
        d_volatility[t] = 0.5 * (weight * squares[t] - count * d_density[t])
        for i in range(count):
            d_white[t, i] = -weight * white[t, i]
            middle[i, i] -= 0.5 * d_density[t]
            for j in range(count):
                middle[i, j] += 0.5 * weight * white[t, i] * white[t, j]
    return times(d_white, whitener), sandwich(transpose(whitener), middle), d_volatility


class ShockDensity(KernelOp):
    signature = (
        "(dates,series),(series,series),(dates)->(dates),(dates),(dates,series),(series,series)"
    )
    forward, backward = shock_density, _shock_density_adjoint


@kernel
def propagate(coefficients: Array, initial: Array, shocks: Array) -> Array:
    """Run the VAR forward from ``initial`` (lags, series) under (dates, series) shocks."""
    lags, count = initial.shape
    if len(coefficients) != 1 + lags * count:
        raise ValueError("coefficients need 1 + lags * series rows and one column a series")
    out = shocks.copy()
    for t in range(len(out)):
        for i in range(count):
            out[t, i] += coefficients[0, i]
        for lag in range(lags):
            s = t - lag - 1
            for j in range(count):
                past = out[s, j] if s >= 0 else initial[lags + s, j]
                for i in range(count):
                    out[t, i] += past * coefficients[1 + lag * count + j, i]
    return out


@kernel
def draw_shocks(rng: np.random.Generator, covariance: Array, log_volatility: Array) -> Array:
    root = cholesky(covariance)
    shocks = np.empty((len(log_volatility), len(root)))
    for t in range(len(shocks)):
        shock, scale = (
            times_vector(root, normals(rng, len(root))),
            math.exp(0.5 * log_volatility[t]),
        )
        for i in range(len(root)):
            shocks[t, i] = scale * shock[i]
    return shocks
