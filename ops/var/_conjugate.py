"""The Normal-inverse-Wishart algebra of a VAR, on moment matrices.

A prior or a posterior is a pair (M, dof). M is the sum of z z' over real or artificial
observations z = (x, y), with k regressors x and n series y:

    covariance   ~ InverseWishart(Myy - Myx inv(Mxx) Mxy, dof)
    coefficients ~ Normal(inv(Mxx) Mxy, covariance ⊗ inv(Mxx))

Updating is addition. One Cholesky factor L of M gives the rest: Lxx is the factor of Mxx, and Lyy
that of the inverse Wishart's scale.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, Tensor, kernel
from termzoo.ops.linalg import (
    cholesky,
    invert_lower,
    normals,
    times,
    times_transpose,
    times_vector,
    transpose,
)

_BATCH = 64


@kernel
def weighted_moments(rows: Array, log_volatility: Array) -> Array:
    """Sum z z' exp(-log_volatility) over the rows z."""
    dates, size = rows.shape
    if len(log_volatility) != dates:
        raise ValueError("log_volatility needs one entry for each date")
    columns = np.empty((size, dates))
    for t in range(dates):
        scale = math.exp(-0.5 * log_volatility[t])
        for i in range(size):
            columns[i, t] = scale * rows[t, i]
    out = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for t in range(dates):
                total += columns[i, t] * columns[j, t]
            out[i, j] = out[j, i] = total
    return out


@kernel
def _weighted_moments_adjoint(
    rows: Array, log_volatility: Array, out: Array, d_out: Array
) -> tuple[Array, Array]:
    both = transpose(d_out)
    for i in range(len(both)):
        for j in range(len(both)):
            both[i, j] += d_out[i, j]
    d_rows, d_volatility = times(rows, both), np.zeros(len(rows))
    for t in range(len(rows)):
        weight = math.exp(-log_volatility[t])
        for i in range(rows.shape[1]):
            d_rows[t, i] *= weight
            d_volatility[t] -= 0.5 * d_rows[t, i] * rows[t, i]
    return d_rows, d_volatility


class WeightedMoments(KernelOp):
    signature = "(dates,terms),(dates)->(terms,terms)"
    forward, backward = weighted_moments, _weighted_moments_adjoint


@kernel
def _digamma(x: float) -> float:
    if not x > 0.0:
        return np.nan
    total = 0.0
    while x < 10.0:
        total -= 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    tail = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return total + math.log(x) - 0.5 / x - tail


@kernel
def _log_volume(moments: Array, dof: float, series: float) -> tuple[float, Array]:
    """The log integral of the prior's kernel, less the constants that cancel in a ratio."""
    lower = cholesky(moments)
    k = len(moments) - int(series)
    if k < 0:
        raise ValueError("the moment matrix is smaller than the number of series")
    total = 0.0 if dof > series - 1.0 else np.nan
    for i in range(len(moments)):
        total -= (series if i < k else dof) * math.log(lower[i, i])
    for i in range(int(series)):
        total += math.lgamma(0.5 * (dof - i))
    return total, lower


@kernel
def _log_volume_adjoint(
    moments: Array, dof: float, series: float, total: float, lower: Array, d_total: float
) -> tuple[Array, float]:
    size = len(moments)
    k = size - int(series)
    inverse = invert_lower(lower)
    d_moments = np.zeros((size, size))
    for row in range(size):
        weight = -0.5 * d_total * (series if row < k else dof)
        for i in range(row + 1):
            scaled = weight * inverse[row, i]
            for j in range(size):
                d_moments[i, j] += scaled * inverse[row, j]
    d_dof = 0.0
    for i in range(int(series)):
        d_dof += 0.5 * _digamma(0.5 * (dof - i)) - math.log(lower[k + i, k + i])
    return d_moments, d_total * d_dof


class _LogVolume(KernelOp):
    signature = "(terms,terms),(),()->(),(terms,terms)"
    forward, backward = _log_volume, _log_volume_adjoint
    structural = 1


def log_marginal_likelihood(
    moments: Tensor, dof: Tensor, data_moments: Tensor, log_volatility: Tensor, series: Tensor
) -> Tensor:
    """Give log p(Y | volatility) with the coefficients and the covariance integrated out.

    This is equation (101) of Carriero, Clark and Marcellino (2014), with the determinant of the
    volatilities that it omits. ``data_moments`` are weighted by ``log_volatility`` (dates,).
    """
    dates = log_volatility.shape[0]
    before = _LogVolume()(moments, dof, series)[0]
    after = _LogVolume()(moments + data_moments, dof + dates, series)[0]
    return after - before - 0.5 * series * (dates * np.log(np.pi) + log_volatility.sum())


@kernel
def draw_covariance(rng: np.random.Generator, lower: Array, dof: float, series: int) -> Array:
    """Draw the covariance, given the Cholesky factor of the moments, by Bartlett's method."""
    k = len(lower) - series
    if k < 0:
        raise ValueError("the moment matrix is smaller than the number of series")
    bartlett = np.zeros((series, series))
    for i in range(series):
        shape = 0.5 * (dof - i)
        bartlett[i, i] = math.sqrt(2.0 * rng.standard_gamma(shape)) if shape > 0.0 else np.nan
        for j in range(i):
            bartlett[i, j] = rng.standard_normal()
    root = times_transpose(lower[k:, k:].copy(), invert_lower(bartlett))
    return times_transpose(root, root)


@kernel
def draw_coefficients(rng: np.random.Generator, lower: Array, covariance: Array) -> Array:
    """Draw the coefficients given the covariance: solve Lxx' B = Lyx' + noise."""
    series = len(covariance)
    k = len(lower) - series
    root, out = cholesky(covariance), np.empty((k, series))
    for i in range(k - 1, -1, -1):
        noise = times_vector(root, normals(rng, series))
        for s in range(series):
            total = lower[k + s, i] + noise[s]
            for j in range(i + 1, k):
                total -= lower[j, i] * out[j, s]
            out[i, s] = total / lower[i, i]
    return out


@kernel
def draw_var(
    rng: np.random.Generator, moments: Array, dof: float, series: int
) -> tuple[Array, Array]:
    """Draw the coefficients and the covariance together."""
    lower = cholesky(moments)
    covariance = draw_covariance(rng, lower, dof, series)
    return draw_coefficients(rng, lower, covariance), covariance


@kernel
def draw_vars(
    rng: np.random.Generator, moments: Array, dof: float, series: int, count: int
) -> tuple[Array, Array]:
    """Make many independent draws with one factorisation, a batch at a time along the last axis."""
    lower, k = cholesky(moments), len(moments) - series
    if k < 0:
        raise ValueError("the moment matrix is smaller than the number of series")
    coefficients, covariances = np.empty((count, k, series)), np.empty((count, series, series))
    for first in range(0, count, _BATCH):
        size = min(_BATCH, count - first)
        roots, out = np.empty((series, series, size)), np.empty((k, series, size))
        for d in range(size):
            covariance = draw_covariance(rng, lower, dof, series)
            root = cholesky(covariance)
            for i in range(series):
                for j in range(series):
                    covariances[first + d, i, j], roots[i, j, d] = covariance[i, j], root[i, j]
        for i in range(k - 1, -1, -1):  # as in draw_coefficients
            noise = normals(rng, series * size).reshape(series, size)
            for s in range(series):
                row, scale = out[i, s], 1.0 / lower[i, i]
                row[:] = scale * lower[k + s, i]
                for j in range(s + 1):
                    for d in range(size):
                        row[d] += scale * roots[s, j, d] * noise[j, d]
                for j in range(i + 1, k):
                    weight = scale * lower[j, i]
                    for d in range(size):
                        row[d] -= weight * out[j, s, d]
                for d in range(size):
                    coefficients[first + d, i, s] = row[d]
    return coefficients, covariances
