"""Bond loadings of the Joslin-Singleton-Zhu canonical form.

Equations (40)-(52) of Carriero, Clark and Marcellino (2014). The latent state is taken in the
basis where the risk-neutral feedback matrix has the eigenvalues on its diagonal and ones just
above it, and the short rate is the first state. The loadings on the portfolios equal those of
the diagonal basis, but stay well conditioned when two eigenvalues meet.
"""

from typing import Any

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, Tensor, kernel
from termzoo.ops.linalg import (
    add_to,
    invert,
    sandwich,
    symmetric,
    times,
    times_transpose,
    times_vector,
    transpose,
)


@kernel
def _loadings(
    roots: Array, drift: float, covariance: Array, weights: Array, periods: Array, unit: float
) -> tuple[Array, Array, Array, Array, Array, Array]:
    n, count = len(roots), len(periods)
    longest = 0
    for m in range(count):
        if not periods[m] >= 1.0 or periods[m] != int(periods[m]):
            raise ValueError("maturities must be whole, positive numbers of periods")
        longest = max(longest, int(periods[m]))
    b = np.zeros((longest + 1, n))  # minus the log-price loadings, by maturity
    for j in range(longest):
        for i in range(n):
            b[j + 1, i] = (1.0 + roots[i]) * b[j, i] + (b[j, i - 1] if i else 1.0)
    slopes = np.empty((count, n))
    for m in range(count):
        for i in range(n):
            slopes[m, i] = b[int(periods[m]), i] / periods[m]
    rotation = invert(times(weights, slopes))
    omega = sandwich(rotation, covariance)
    a = np.zeros(longest + 1)
    for j in range(longest):
        convexity = 0.0
        for i in range(n):
            for k in range(n):
                convexity += b[j, i] * omega[i, k] * b[j, k]
        a[j + 1] = a[j] + drift * b[j, 0] - 0.5 * unit * convexity
    levels = np.empty(count)
    for m in range(count):
        levels[m] = a[int(periods[m])] / periods[m]
    loadings = times(slopes, rotation)
    intercepts = times_vector(loadings, times_vector(weights, levels))
    for m in range(count):
        intercepts[m] = levels[m] - intercepts[m]
    return intercepts, loadings, b, levels, slopes, rotation


@kernel
def _loadings_adjoint(
    roots: Array,
    drift: float,
    covariance: Array,
    weights: Array,
    periods: Array,
    unit: float,
    intercepts: Array,
    loadings: Array,
    b: Array,
    levels: Array,
    slopes: Array,
    rotation: Array,
    d_intercepts: Array,
    d_result: Array,
) -> tuple[Array, float, Array, Array]:
    n, count = len(roots), len(periods)
    portfolio_levels = times_vector(weights, levels)
    projected = times_vector(transpose(loadings), d_intercepts)
    d_loadings, d_weights = d_result.copy(), np.empty((n, count))
    d_a = np.zeros(len(b))
    for m in range(count):
        d_level = d_intercepts[m]
        for i in range(n):
            d_level -= weights[i, m] * projected[i]
            d_loadings[m, i] -= d_intercepts[m] * portfolio_levels[i]
            d_weights[i, m] = -projected[i] * levels[m]
        d_a[int(periods[m])] += d_level / periods[m]

    omega = symmetric(sandwich(rotation, covariance))
    d_b, d_omega, d_drift, running = np.zeros(b.shape), np.zeros((n, n)), 0.0, 0.0
    for j in range(len(b) - 2, -1, -1):
        running += d_a[j + 1]
        d_drift += running * b[j, 0]
        d_b[j, 0] += running * drift
        for i in range(n):
            for k in range(n):
                d_omega[i, k] -= 0.5 * unit * running * b[j, i] * b[j, k]
                d_b[j, i] -= unit * running * omega[i, k] * b[j, k]

    rotation_t = transpose(rotation)
    d_rotation = times(transpose(slopes), d_loadings)
    add_to(d_rotation, times(times(d_omega, rotation), symmetric(covariance)), 2.0)
    minus_d_product = times(times(rotation_t, d_rotation), rotation_t)
    d_slopes = times(d_loadings, rotation_t)
    add_to(d_slopes, times(transpose(weights), minus_d_product), -1.0)
    add_to(d_weights, times_transpose(minus_d_product, slopes), -1.0)
    for m in range(count):
        for i in range(n):
            d_b[int(periods[m]), i] += d_slopes[m, i] / periods[m]
    d_roots = np.zeros(n)
    for j in range(len(b) - 2, -1, -1):
        for i in range(n):
            d_roots[i] += d_b[j + 1, i] * b[j, i]
            d_b[j, i] += (1.0 + roots[i]) * d_b[j + 1, i]
            if i:
                d_b[j, i - 1] += d_b[j + 1, i]
    return d_roots, d_drift, sandwich(rotation_t, d_omega), d_weights


class _JSZLoadings(KernelOp):
    signature = (
        "(factors),(),(factors,factors),(factors,yields),(yields),()"
        "->(yields),(yields,factors),(terms,factors),(yields),(yields,factors),(factors,factors)"
    )
    forward, backward = _loadings, _loadings_adjoint
    results, structural = 2, 2


def jsz_loadings(
    lambda_q: Any,
    k_inf_q: Any,
    factor_covariance: Any,
    weights: Any,
    periods: Any,
    periods_per_year: int = 12,
) -> tuple[Tensor, Tensor]:
    """Give the no-arbitrage map ``yields = intercepts + loadings @ (weights @ yields)``.

    Yields are in percent a year. The result is differentiable in the first four arguments.

    Parameters
    ----------
    lambda_q : (factors,) risk-neutral autoregressive roots minus one, per period.
    k_inf_q : () risk-neutral drift of the short rate in one period.
    factor_covariance : (factors, factors) covariance of the portfolios' one-period shocks.
    weights : (factors, yields) the portfolios of yields that serve as factors.
    periods : (yields,) maturities, in whole periods.

    Returns
    -------
    intercepts (yields,) and loadings (yields, factors).
    """
    unit = 1.0 / (100.0 * periods_per_year)
    outputs = _JSZLoadings()(lambda_q, k_inf_q, factor_covariance, weights, periods, unit)
    return outputs[0], outputs[1]
