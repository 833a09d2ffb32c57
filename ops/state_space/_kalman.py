"""The Kalman filter and its adjoint.

    y(t) = d(t) + Z(t) x(t) + e(t),      e(t) ~ N(0, diag h(t))
    x(t) = c(t) + A(t) x(t-1) + u(t),    u(t) ~ N(0, Q(t)),     x(first) ~ N(a1, P1)

d, Z, h, c, A and Q each have a leading time axis, of length one if they are constant. The first
entries of c, A and Q are then unused. Observations are taken one number at a time (Koopman and
Durbin 2000), so nothing is inverted and a NaN is simply skipped.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import LOG_2PI, symmetric

SYSTEM_AXES = (
    "(td,series),(tz,series,states),(th,series),(tc,states),(ta,states,states),"
    "(tq,states,states),(states),(states,states)"
)


@kernel
def at(values: Array, t: int) -> int:
    """The position of date t in an array that may be constant over time."""
    return min(t, len(values) - 1)


@kernel
def check_lengths(dates: int, d: Array, Z: Array, h: Array, c: Array, A: Array, Q: Array) -> None:
    for length in (len(d), len(Z), len(h), len(c), len(A), len(Q)):
        if length != 1 and length != dates:
            raise ValueError("a time-varying system matrix needs one entry for each date")


@kernel
def _filter(
    n: int, arguments: tuple[Array, ...]
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Filter y (dates, series).

    Returns each date's log density, the filtered means and covariances, and for each single
    observation its covariance m with the state, its forecast error v and that error's variance F.
    """
    y, d, Z, h, c, A, Q, a1, P1 = arguments
    dates, count = y.shape
    check_lengths(dates, d, Z, h, c, A, Q)
    density = np.zeros(dates)
    means, covariances = np.empty((dates, n)), np.empty((dates, n, n))
    m, v, F = np.zeros((dates, count, n)), np.zeros((dates, count)), np.ones((dates, count))
    a, P, AP = a1.copy(), symmetric(P1), np.empty((n, n))
    for t in range(dates):
        if t:
            tc, ta, tq = at(c, t), at(A, t), at(Q, t)
            for i in range(n):
                total = c[tc, i]
                for j in range(n):
                    total += A[ta, i, j] * means[t - 1, j]
                    product = 0.0
                    for k in range(n):
                        product += A[ta, i, k] * P[j, k]
                    AP[i, j] = product
                a[i] = total
            for i in range(n):
                for j in range(i + 1):
                    total = 0.5 * (Q[tq, i, j] + Q[tq, j, i])
                    for k in range(n):
                        total += AP[i, k] * A[ta, j, k]
                    P[i, j] = P[j, i] = total
        td, tz, th = at(d, t), at(Z, t), at(h, t)
        for s in range(count):
            if math.isnan(y[t, s]):
                continue
            error, variance = y[t, s] - d[td, s], h[th, s] if h[th, s] >= 0.0 else np.nan
            for i in range(n):
                total = 0.0
                for j in range(n):
                    total += P[i, j] * Z[tz, s, j]
                m[t, s, i] = total
                error -= Z[tz, s, i] * a[i]
                variance += Z[tz, s, i] * total
            v[t, s], F[t, s] = error, variance
            precision = 1.0 / variance
            density[t] -= 0.5 * (LOG_2PI + math.log(variance) + error * error * precision)
            for i in range(n):
                gain = m[t, s, i] * precision
                a[i] += gain * error
                for j in range(n):
                    P[i, j] -= gain * m[t, s, j]
        for i in range(n):
            means[t, i] = a[i]
            for j in range(n):
                covariances[t, i, j] = P[i, j]
    return density, means, covariances, m, v, F


@kernel
def _reverse(n: int, arguments: tuple[Array, ...]) -> tuple[Array, ...]:
    """Run the filter backwards. A leading g marks the gradient with respect to a quantity."""
    y, d, Z, h, c, A, Q, _, _, _, means, covariances, m, v, F, d_density = arguments
    dates, count = y.shape
    gy, gd, gZ, gh = np.zeros(y.shape), np.zeros(d.shape), np.zeros(Z.shape), np.zeros(h.shape)
    gc, gA, gQ = np.zeros(c.shape), np.zeros(A.shape), np.zeros(Q.shape)
    ga, gP, gm = np.zeros(n), np.zeros((n, n)), np.empty(n)
    a, P, gPA = np.empty(n), np.empty((n, n)), np.empty((n, n))
    for t in range(dates - 1, -1, -1):
        for i in range(n):
            a[i] = means[t, i]
            for j in range(n):
                P[i, j] = covariances[t, i, j]
        td, tz, th = at(d, t), at(Z, t), at(h, t)
        for s in range(count - 1, -1, -1):
            if math.isnan(y[t, s]):
                continue
            precision = 1.0 / F[t, s]
            scaled = v[t, s] * precision
            along, curvature = 0.0, 0.0
            for i in range(n):
                a[i] -= m[t, s, i] * scaled  # back to the state before this observation
                gain, total = m[t, s, i] * precision, 0.0
                for j in range(n):
                    P[i, j] += gain * m[t, s, j]
                    total += gP[i, j] * m[t, s, j]
                along += ga[i] * gain
                curvature += total * gain
                gm[i] = ga[i] * scaled - 2.0 * total * precision
            gv = along - d_density[t] * scaled
            gF = 0.5 * d_density[t] * (scaled * scaled - precision)
            gF += curvature * precision - along * scaled
            gy[t, s] = gv
            gd[td, s] -= gv
            gh[th, s] += gF
            for i in range(n):
                gm[i] += gF * Z[tz, s, i]
            for i in range(n):
                total = gF * m[t, s, i] - gv * a[i]
                for j in range(n):
                    total += P[i, j] * gm[j]
                    gP[i, j] += 0.5 * (gm[i] * Z[tz, s, j] + gm[j] * Z[tz, s, i])
                gZ[tz, s, i] += total
                ga[i] -= gv * Z[tz, s, i]
        if t == 0:
            break
        tc, ta, tq = at(c, t), at(A, t), at(Q, t)
        for i in range(n):
            gc[tc, i] += ga[i]
            gm[i] = ga[i]
            for j in range(n):
                gQ[tq, i, j] += gP[i, j]
                total = 0.0
                for k in range(n):
                    total += gP[i, k] * A[ta, k, j]
                gPA[i, j] = total
        for i in range(n):
            ga[i] = 0.0
            for j in range(n):
                ga[i] += A[ta, j, i] * gm[j]
                through_covariance, total = 0.0, 0.0
                for k in range(n):
                    through_covariance += gPA[i, k] * covariances[t - 1, j, k]
                    total += A[ta, k, i] * gPA[k, j]
                gA[ta, i, j] += gm[i] * means[t - 1, j] + 2.0 * through_covariance
                gP[i, j] = total
    return gy, gd, gZ, gh, gc, gA, gQ, ga, gP


# Yield curves nearly always have three states. Passing that as a literal compiles a copy with
# unrolled loops, which is about three times as fast.


@kernel
def kalman_filter(*arguments: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Apply ``_filter`` to (y, d, Z, h, c, A, Q, a1, P1)."""
    n = len(arguments[7])
    return _filter(3, arguments) if n == 3 else _filter(n, arguments)


@kernel
def filter_adjoint(*arguments: Array) -> tuple[Array, ...]:
    n = len(arguments[7])
    return _reverse(3, arguments) if n == 3 else _reverse(n, arguments)


class KalmanFilter(KernelOp):
    signature = (
        f"(dates,series),{SYSTEM_AXES}->(dates),(dates,states),(dates,states,states),"
        "(dates,series,states),(dates,series),(dates,series)"
    )
    forward, backward = kalman_filter, filter_adjoint
