"""What is expected of linear functions of a VAR(1), averaged over the dates to come."""

from typing import Any

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, Tensor, kernel


@kernel
def _reach(weights: Array) -> int:
    count = len(weights)
    while count and weights[count - 1] == 0.0:
        count -= 1
    return count


@kernel
def _ahead(b: Array, c: Array, A: Array, Q: Array, w: Array) -> tuple[Array, Array, Array, Array]:
    """Step h adds u'c to the mean and u'Qu to the variance at every later h, where u' = b'A^h."""
    rows, n = b.shape
    constant, slopes, variance = np.zeros(rows), np.zeros((rows, n)), np.zeros(rows)
    u = np.zeros((rows, w.shape[1], n))
    for r in range(rows):
        mean = spread = 0.0
        for h in range(_reach(w[r])):
            constant[r] += w[r, h] * mean
            variance[r] += w[r, h] * spread
            for i in range(n):
                total = 0.0 if h else b[r, i]
                for j in range(n if h else 0):
                    total += u[r, h - 1, j] * A[j, i]
                u[r, h, i] = total
                slopes[r, i] += w[r, h] * total
                mean += total * c[i]
            for i in range(n):
                for j in range(n):
                    spread += u[r, h, i] * Q[i, j] * u[r, h, j]
    return constant, slopes, variance, u


@kernel
def _ahead_adjoint(*arguments: Array) -> tuple[Array, Array, Array, Array]:
    b, c, A, Q, w, _, _, _, u, g_constant, g_slopes, g_variance = arguments
    rows, n = b.shape
    gb, gc, gA, gQ = np.zeros((rows, n)), np.zeros(n), np.zeros((n, n)), np.zeros((n, n))
    earlier = np.empty(n)
    for r in range(rows):
        later = 0.0  # the weight of the horizons after h
        for h in range(_reach(w[r]) - 1, -1, -1):
            g_mean, g_spread = later * g_constant[r], later * g_variance[r]
            for i in range(n):
                total = w[r, h] * g_slopes[r, i] + g_mean * c[i]
                gc[i] += g_mean * u[r, h, i]
                for j in range(n):
                    total += A[i, j] * gb[r, j] + g_spread * (Q[i, j] + Q[j, i]) * u[r, h, j]
                    gA[i, j] += u[r, h, i] * gb[r, j]
                    gQ[i, j] += g_spread * u[r, h, i] * u[r, h, j]
                earlier[i] = total
            for i in range(n):
                gb[r, i] = earlier[i]
            later += w[r, h]
    return gb, gc, gA, gQ


class _Ahead(KernelOp):
    signature = (
        "(rows,states),(states),(states,states),(states,states),(rows,horizons)"
        "->(rows),(rows,states),(rows),(rows,horizons,states)"
    )
    forward, backward = _ahead, _ahead_adjoint
    results, structural = 3, 1


def expected_ahead(
    loadings: Any, intercept: Any, transition: Any, covariance: Any, weights: Any
) -> tuple[Tensor, Tensor, Tensor]:
    """Forecast ``loadings @ x`` when x(t) = intercept + transition x(t-1) + N(0, covariance).

    ``loadings`` is (rows, states). ``weights`` (rows, horizons) averages each row over the horizons
    from zero on. Gives the constants (rows,) and the slopes on today's x (rows, states) of the
    averaged forecasts, and the like average (rows,) of the forecasts' variances.
    """
    return tuple(_Ahead()(loadings, intercept, transition, covariance, weights)[:3])
