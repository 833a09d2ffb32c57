"""Normal shocks of which a few are magnified (Carriero, Clark, Marcellino and Mertens).

A shock's sd is size * exp(log_variance / 2). With probability ``rate`` the size is uniform on the
whole numbers from 2 to 20, and otherwise it is 1. Arrays are (dates, series) but for ``rate``,
which is (series,). Below, q is a squared shock over exp(log_variance).
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import LOG_2PI

_SIZES = np.arange(2.0, 21.0)
_HEIGHTS, _PRECISIONS = 1.0 / (len(_SIZES) * _SIZES), _SIZES**-2
_PEAK, _FLATTEST = float(_HEIGHTS.sum()), float(_PRECISIONS[-1])


@kernel
def _term(q: float, k: int) -> float:
    """Give one size's part of an outlier's density. All are scaled so that none underflows alone."""
    return _HEIGHTS[k] * math.exp(-0.5 * q * (_PRECISIONS[k] - _FLATTEST))


@kernel
def _parts(q: float) -> tuple[float, float, float]:
    """Give the scaled densities of an ordinary shock and of an outlier, and the latter times its
    expected precision.
    """
    wide = precision = 0.0
    for k in range(len(_SIZES)):
        term = _term(q, k)
        wide, precision = wide + term, precision + term * _PRECISIONS[k]
    return math.exp(-0.5 * q * (1.0 - _FLATTEST)), wide, precision


@kernel
def outlier_density(shocks: Array, log_variance: Array, rate: Array) -> Array:
    """Give each date's log density, with the sizes summed out."""
    out = np.zeros(len(shocks))
    for t in range(len(shocks)):
        for i in range(len(rate)):
            q = shocks[t, i] ** 2 * math.exp(-log_variance[t, i])
            out[t] -= 0.5 * (LOG_2PI + log_variance[t, i])
            if rate[i] == 0.0:
                out[t] -= 0.5 * q
            elif 0.0 < rate[i] <= 1.0:
                plain, wide, _ = _parts(q)
                out[t] += math.log(plain + rate[i] * (wide - plain)) - 0.5 * q * _FLATTEST
            else:
                out[t] = np.nan
    return out


@kernel
def _density_adjoint(
    shocks: Array, log_variance: Array, rate: Array, out: Array, d_out: Array
) -> tuple[Array, Array, Array]:
    d_shocks, d_variance = np.empty(shocks.shape), np.empty(shocks.shape)
    d_rate = np.zeros(len(rate))
    for t in range(len(shocks)):
        for i in range(len(rate)):
            weight = math.exp(-log_variance[t, i])
            if rate[i] != 0.0:
                plain, wide, precision = _parts(shocks[t, i] ** 2 * weight)
                total = plain + rate[i] * (wide - plain)
                weight *= (plain + rate[i] * (precision - plain)) / total
                d_rate[i] += d_out[t] * (wide - plain) / total
            d_shocks[t, i] = -d_out[t] * weight * shocks[t, i]
            d_variance[t, i] = 0.5 * d_out[t] * (weight * shocks[t, i] ** 2 - 1.0)
    return d_shocks, d_variance, d_rate


class OutlierDensity(KernelOp):
    signature = "(dates,series),(dates,series),(series)->(dates)"
    forward, backward = outlier_density, _density_adjoint


@kernel
def outlier_chances(shocks: Array, log_variance: Array, rate: Array) -> Array:
    """Give the probability that each shock is an outlier."""
    out = np.zeros(shocks.shape)
    for t in range(len(shocks)):
        for i in range(len(rate)):
            if rate[i] > 0.0:
                plain, wide, _ = _parts(shocks[t, i] ** 2 * math.exp(-log_variance[t, i]))
                out[t, i] = rate[i] * wide / (plain + rate[i] * (wide - plain))
    return out


@kernel
def _draw_size(rng: np.random.Generator, q: float, rate: float) -> float:
    plain, share = (1.0 - rate) * math.exp(-0.5 * q * (1.0 - _FLATTEST)), rng.random()
    if share * (plain + rate * _PEAK) < plain:  # most shocks are settled by this bound
        return 1.0
    left, size = share * (plain + rate * _parts(q)[1]) - plain, 1.0
    for k in range(len(_SIZES)):
        if left >= 0.0:
            left, size = left - rate * _term(q, k), _SIZES[k]
    return size


@kernel
def draw_sizes(rng: np.random.Generator, shocks: Array, log_variance: Array, rate: Array) -> Array:
    """Draw the sizes given the shocks."""
    out = np.ones(shocks.shape)
    for t in range(len(shocks)):
        for i in range(len(rate)):
            if rate[i] > 0.0:
                q = shocks[t, i] ** 2 * math.exp(-log_variance[t, i])
                out[t, i] = _draw_size(rng, q, rate[i])
    return out


@kernel
def with_outliers(rng: np.random.Generator, log_variance: Array, rate: Array) -> Array:
    """Add to log variances the effect of outliers that are yet to come."""
    out = log_variance.copy()
    for t in range(len(out)):
        for i in range(len(rate)):
            share = rng.random()
            if share < rate[i]:
                out[t, i] += 2.0 * math.log(_SIZES[int(share / rate[i] * len(_SIZES))])
    return out
