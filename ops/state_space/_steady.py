"""The likelihood of a constant state space without gaps, with the notation of ``_kalman``.

The series enter only through b(t) = Z' (y(t) - d) / h and C = Z' Z / h, which have the size of the
state (Jungbacker and Koopman 2015). With P the predicted covariance and M = inv(I + P C), the
filtered covariance is M P. These soon stop changing, and are then not computed again. The gradient
comes from the smoother: x(t) given all the data has mean a(t) + P r(t) and variance P - P N(t) P.

Here y is (series, dates), so that the long loops run over dates. Gaps, noise that is all but zero,
and dates of unequal weight go to the general filter.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import LOG_2PI, add_to, covariance_root, symmetric, times, transpose
from termzoo.ops.state_space._kalman import SYSTEM_AXES, filter_adjoint, kalman_filter

# The state's variance over the noise's. Up to here the gradient keeps four digits and the value ten.
_MOST_SIGNAL = 3e6


@kernel
def _product(out: Array, a: Array, b: Array) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            total = 0.0
            for k in range(len(out)):
                total += a[i, k] * b[k, j]
            out[i, j] = total


@kernel
def _replace(old: Array, new: Array, signal: float) -> bool:
    """Copy a covariance over the last one, and tell whether it has settled to within rounding."""
    settled, tolerance = True, 1e-14 + 1e-16 * signal
    for i in range(len(old)):
        for j in range(len(old)):
            value = 0.5 * (new[i, j] + new[j, i])
            settled &= (value - old[i, j]) ** 2 <= tolerance**2 * new[i, i] * new[j, j]
            old[i, j] = value
    return settled


@kernel
def _invert_shifted(out: Array, work: Array) -> float:
    """Write inv(I + work), by elimination with row pivoting, and give the log determinant."""
    n, volume = len(out), 0.0
    for i in range(n):
        work[i, i] += 1.0
        for j in range(n):
            out[i, j] = i == j
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            best = i if abs(work[i, k]) > abs(work[best, k]) else best
        scale = 1.0 / work[best, k]
        volume -= math.log(abs(scale))
        for j in range(n):
            work[best, j], work[k, j] = work[k, j], work[best, j] * scale
            out[best, j], out[k, j] = out[k, j], out[best, j] * scale
        for i in range(n):
            weight = 0.0 if i == k else work[i, k]
            for j in range(n):
                work[i, j] -= weight * work[k, j]
                out[i, j] -= weight * out[k, j]
    return volume


@kernel
def _weighted(Z: Array, h: Array) -> Array:
    out = transpose(Z)
    for i in range(len(out)):
        for s in range(len(h)):
            out[i, s] /= h[s]
    return out


@kernel
def _errors(out: Array, y: Array, s: int, d: Array, Z: Array, x: Array) -> None:
    """Write one series' y - d - Z x, for states x of (states, dates)."""
    level, whole = d[0, s], len(x) >= 3
    if whole:  # the usual three states, in one pass
        a, b, c = Z[0, s, 0], Z[0, s, 1], Z[0, s, 2]
        for t in range(len(out)):
            out[t] = y[s, t] - level - a * x[0, t] - b * x[1, t] - c * x[2, t]
    else:
        for t in range(len(out)):
            out[t] = y[s, t] - level
    for i in range(3 * whole, len(x)):
        weight = Z[0, s, i]
        for t in range(len(out)):
            out[t] -= weight * x[i, t]


@kernel
def _signal(P: Array, C: Array) -> float:
    total = 0.0
    for i in range(len(P)):
        for j in range(len(P)):
            total += P[i, j] * C[i, j]
    return total


@kernel
def _is_covariance(P: Array) -> bool:
    """Only then is the determinant sure to be positive. A singular matrix passes."""
    return math.isfinite(covariance_root(P).sum())


@kernel
def _forward(*arguments: Array) -> tuple[Array, Array, Array, Array, float]:
    """Give the densities; the filtered means and their scores, as (states, dates); M and M P at
    each date until they settle; and the number of such dates, or zero if the general filter ran.
    """
    y, d, Z, h, c, A, Q, a1, P1 = arguments
    (count, dates), n = y.shape, len(a1)
    density, gains = np.empty(dates), np.empty((dates, 2, n, n))
    x, scores = np.zeros((n, dates)), np.empty((n, dates))
    W, constant = _weighted(Z[0], h[0]), count * LOG_2PI
    C, At, work = times(W, Z[0]), transpose(A[0]), np.empty((2, n, n))
    for s in range(count):
        constant += math.log(h[0, s])
    for i in range(n):
        for s in range(0, count, 4):  # four series in one pass; those past the end have no weight
            s1, s2, s3 = min(s + 1, count - 1), min(s + 2, count - 1), min(s + 3, count - 1)
            w0, w1, w2, w3 = (
                W[i, s],
                W[i, s1] * (s1 > s),
                W[i, s2] * (s2 > s1),
                W[i, s3] * (s3 > s2),
            )
            d0, d1, d2, d3 = d[0, s], d[0, s1], d[0, s2], d[0, s3]
            for t in range(dates):
                first = w0 * (y[s, t] - d0) + w1 * (y[s1, t] - d1)
                x[i, t] += first + w2 * (y[s2, t] - d2) + w3 * (y[s3, t] - d3)
    P, a, u = symmetric(P1), a1.copy(), np.empty(n)
    steps, volume, settled, signal = 0, 0.0, False, _signal(Q[0], C)
    usable = math.isfinite(constant) and signal < _MOST_SIGNAL
    usable &= _is_covariance(P) and _is_covariance(Q[0])
    for t in range(dates if usable else 0):
        if not settled:
            _product(work[0], P, C)
            usable &= _signal(P, C) < 1000.0 * _MOST_SIGNAL  # a vague start lasts only a few dates
            volume, steps = _invert_shifted(gains[t, 0], work[0]), t + 1
            _product(gains[t, 1], gains[t, 0], P)
            _product(work[0], A[0], gains[t, 1])
            _product(work[1], work[0], At)
            add_to(work[1], Q[0], 1.0)
            settled = _replace(P, work[1], signal)
        for i in range(n):
            total = x[i, t]
            for j in range(n):
                total -= C[i, j] * a[j]
            u[i] = total
        square = constant + volume
        for i in range(n):
            score = shift = 0.0
            for j in range(n):
                score += gains[steps - 1, 0, j, i] * u[j]
                shift += gains[steps - 1, 1, i, j] * u[j]
            scores[i, t], x[i, t] = score, a[i] + shift
            square += score * shift
        density[t] = -0.5 * square
        for i in range(n):
            total = c[0, i]
            for j in range(n):
                total += At[j, i] * x[j, t]
            a[i] = total
    if not (usable and math.isfinite(density.sum())):
        return kalman_filter(transpose(y), d, Z, h, c, A, Q, a1, P1)[0], x, scores, gains, 0.0
    errors = np.empty(dates)
    for s in range(count):
        _errors(errors, y, s, d, Z, x)
        weight = 0.5 / h[0, s]
        for t in range(dates):
            density[t] -= weight * errors[t] * errors[t]
    return density, x, scores, gains, float(steps)


@kernel
def _smooth(
    x: Array, scores: Array, gains: Array, steps: int, A: Array, C: Array, signal: float
) -> tuple[Array, Array, Array]:
    """Turn filtered means into smoothed ones, in place. Give r as (states, dates), the first N,
    and the sums over later dates of N and of N A M P, then over all dates of the smoothed variance.
    """
    n, dates = x.shape
    r, ahead, At = np.empty((n, dates)), np.zeros(n), transpose(A)
    N, sums, work = np.zeros((n, n)), np.zeros((3, n, n)), np.zeros((6, n, n))
    settled = False
    for t in range(dates - 1, -1, -1):
        k = min(t, steps - 1)
        for i in range(n):
            score, shift = scores[i, t], 0.0
            for j in range(n):
                score += gains[k, 0, j, i] * ahead[j]
                shift += gains[k, 1, i, j] * ahead[j]
            r[i, t], x[i, t] = score, x[i, t] + shift
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += At[i, j] * r[j, t]
            ahead[i] = total
        if settled and t >= steps - 1:
            continue
        # N is still that of the next date. Once it repeats, this date stands for all the settled.
        M, filtered = gains[k, 0], gains[k, 1]
        _product(work[0], N, A)
        _product(work[1], work[0], filtered)
        _product(work[2], At, work[1])
        _product(work[3], filtered, work[2])
        _product(work[4], At, work[0])
        _product(work[2], work[4], M)
        for i in range(n):
            for j in range(n):
                work[0, i, j], work[4, i, j] = N[i, j], M[j, i]
        add_to(work[2], C, 1.0)
        _product(work[5], work[4], work[2])
        settled = _replace(N, work[5], signal) and t >= steps
        repeats = t - steps + 2.0 if settled else 1.0
        add_to(sums[0], work[0], repeats)
        add_to(sums[1], work[1], repeats)
        add_to(sums[2], filtered, repeats)
        add_to(sums[2], work[3], -repeats)
    return r, N, sums


@kernel
def _backward(*arguments: Array) -> tuple[Array, ...]:
    y, d, Z, h, c, A, Q, a1, P1, _, filtered, scores, gains, steps, d_density = arguments
    (count, dates), n = y.shape, len(a1)
    g, plain = d_density[0] if dates else 0.0, steps > 0
    for t in range(dates):
        plain &= d_density[t] == g
    if not plain:
        given = transpose(y), d, Z, h, c, A, Q, a1, P1
        found = filter_adjoint(*given, *kalman_filter(*given), d_density)
        return (transpose(found[0]), *found[1:])
    x, W = filtered.copy(), _weighted(Z[0], h[0])
    C = times(W, Z[0])
    r, N, sums = _smooth(x, scores, gains, int(steps), A[0], C, _signal(Q[0], C))
    gy, gd, gZ, gh = np.empty(y.shape), np.empty(d.shape), np.empty(Z.shape), np.empty(h.shape)
    spread = times(Z[0], sums[2])
    for s in range(count):
        errors, weight = gy[s], g / h[0, s]
        _errors(errors, y, s, d, Z, x)
        total = square = 0.0
        for i in range(0, n, 3):  # three states in one pass; past the end, the last repeats
            j, k, first, second, third = min(i + 1, n - 1), min(i + 2, n - 1), 0.0, 0.0, 0.0
            for t in range(dates):
                first += errors[t] * x[i, t]
                second += errors[t] * x[j, t]
                third += errors[t] * x[k, t]
            gZ[0, s, i], gZ[0, s, j], gZ[0, s, k] = first, second, third
        for i in range(n):
            gZ[0, s, i] = weight * (gZ[0, s, i] - spread[s, i])
            square += spread[s, i] * Z[0, s, i]
        for t in range(dates):
            total, square = total + errors[t], square + errors[t] * errors[t]
            errors[t] *= -weight
        gd[0, s], gh[0, s] = weight * total, 0.5 * weight * (square / h[0, s] - dates)
    gc, gA, gQ = np.empty(c.shape), np.empty(A.shape), np.empty(Q.shape)
    ga, gP = np.empty(n), np.empty((n, n))
    for i in range(n):
        later = r[i, 1:]
        ga[i], gc[0, i] = g * r[i, 0], g * later.sum()
        for j in range(n):
            cross, square, other = 0.0, 0.0, r[j, 1:]
            for t in range(dates - 1):
                cross, square = cross + later[t] * x[j, t], square + later[t] * other[t]
            gA[0, i, j], gQ[0, i, j] = (
                g * (cross - sums[1, i, j]),
                0.5 * g * (square - sums[0, i, j]),
            )
            gP[i, j] = 0.5 * g * (r[i, 0] * r[j, 0] - N[i, j])
    return gy, gd, gZ, gh, gc, gA, gQ, ga, gP


class SteadyLikelihood(KernelOp):
    signature = (
        f"(series,dates),{SYSTEM_AXES}->(dates),(states,dates),(states,dates),"
        "(dates,two,states,states),()"
    )
    forward, backward = _forward, _backward
