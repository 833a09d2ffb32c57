"""The extended Kalman filter of Wu and Xia (2016), and its adjoint.

    f(t, k) = r(t) + s(k) g((m(k) + B(k) x(t) - r(t)) / s(k)),    g(z) = z Phi(z) + phi(z)
    y(t) = W f(t) + e(t),           e(t) ~ N(0, diag h)
    x(t) = c + A x(t-1) + u(t),     u(t) ~ N(0, Q),     x(first) ~ N(a1, P1)

f(t, k) is the mean of the larger of the bound r and a normal, as a forward rate nearly is. Each date
is linearised at the predicted state a, whose covariance is P. With the errors v and the slopes Z, the
filtered covariance is F = inv(inv(P) + Z' Z / h), and the state moves by F u, where u = Z' v / h.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, KernelOp, kernel
from termzoo.ops.linalg import LOG_2PI

CURVE_AXES = (
    "(dates),(nodes),(nodes,states),(nodes),(series),"
    "(states),(states,states),(states,states),(states),(states,states),(series,nodes)"
)
_FAR = 7.0  # standard deviations, beyond which the bound matters by less than 1e-12


@kernel
def normal_at(z: float) -> tuple[float, float]:
    """Give the normal distribution function and density."""
    if abs(z) > _FAR:
        return (1.0 if z > 0.0 else 0.0), 0.0
    return 0.5 * math.erfc(-z * math.sqrt(0.5)), math.exp(-0.5 * (z * z + LOG_2PI))


@kernel
def _spans(W: Array) -> np.ndarray:
    """Give the first node of each series, and one past its last."""
    spans = np.zeros((len(W), 2), np.int64)
    for s in range(len(W)):
        for k in range(W.shape[1]):
            if W[s, k] != 0.0:
                spans[s, 0], spans[s, 1] = spans[s, 0] if spans[s, 1] else k, k + 1
    return spans


@kernel
def _invert(n: int, out: Array, matrix: Array) -> float:
    """Invert a covariance, and give its determinant, or NaN if it is not one."""
    volume = 1.0
    for i in range(n):
        for j in range(n):
            out[i, j] = matrix[i, j]
    for k in range(n):
        volume *= out[k, k] if out[k, k] > 0.0 else np.nan
        scale, out[k, k] = 1.0 / out[k, k], 1.0
        for j in range(n):
            out[k, j] *= scale
        for i in range(n):
            if i != k:
                weight, out[i, k] = out[i, k], 0.0
                for j in range(n):
                    out[i, j] -= weight * out[k, j]
    return volume


@kernel
def _around(n: int, out: Array, outer: Array, inner: Array, work: Array) -> None:
    """Write outer inner outer', for a symmetric ``inner``, which ``out`` may be."""
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += outer[i, k] * inner[k, j]
            work[i, j] = total
    for i in range(n):
        for j in range(i + 1):
            total = 0.0
            for k in range(n):
                total += work[i, k] * outer[j, k]
            out[i, j] = out[j, i] = total


@kernel
def _filter(n: int, arguments: tuple[Array, ...]) -> tuple[Array, ...]:
    """Give each date's log density; a, F u and u; inv(P) and F; z, Phi and phi; and Z beside v."""
    y, r, m, B, sd, h, c, A, Q, a1, P1, W = arguments
    (dates, count), spans = y.shape, _spans(W)
    density, vectors, matrices = (
        np.empty(dates),
        np.zeros((dates, 3, n)),
        np.empty((dates, 2, n, n)),
    )
    nodes, lines = np.zeros((dates, 3, len(m))), np.zeros((dates, count, n + 1))
    P, C, work, rates = np.empty((n, n)), np.empty((n, n)), np.empty((n, n)), np.empty(len(m))
    a, line, constants = a1.copy(), np.empty(n + 1), np.empty(count)
    F, inverse = np.zeros((n, n)), np.empty((n, n))
    for s in range(count):
        constants[s] = LOG_2PI + math.log(h[s])
    for t in range(dates):
        _around(n, P, A, F, work)
        for i in range(n):
            for j in range(n):
                P[i, j] += 0.5 * (Q[i, j] + Q[j, i] if t else P1[i, j] + P1[j, i])
        volume, square, done = _invert(n, inverse, P), 0.0, 0
        for i in range(n):
            vectors[t, 0, i] = a[i]
            for j in range(n):
                C[i, j] = matrices[t, 0, i, j] = inverse[i, j]
        for s in range(count):
            if math.isnan(y[t, s]):
                continue
            for k in range(done, spans[s, 1]):
                z = m[k] - r[t]
                for i in range(n):
                    z += B[k, i] * a[i]
                z /= sd[k]
                chance, height = normal_at(z)
                nodes[t, 0, k], nodes[t, 1, k], nodes[t, 2, k] = z, chance, height
                rates[k] = r[t] + sd[k] * (z * chance + height)
            done, error = max(done, spans[s, 1]), y[t, s]
            for i in range(n):
                line[i] = 0.0
            for k in range(spans[s, 0], spans[s, 1]):
                error -= W[s, k] * rates[k]
                for i in range(n):
                    line[i] += W[s, k] * nodes[t, 1, k] * B[k, i]
            lines[t, s, n], precision = error, 1.0 / h[s]
            for i in range(n):
                lines[t, s, i] = line[i]
                vectors[t, 2, i] += line[i] * error * precision
                for j in range(n):
                    C[i, j] += line[i] * line[j] * precision
        volume *= _invert(n, F, C)
        for i in range(n):
            for j in range(n):
                matrices[t, 1, i, j] = F[i, j]
                vectors[t, 1, i] += F[i, j] * vectors[t, 2, j]
        for i in range(n):  # as sums of squares, because v'v / h - u'F u may lose all its digits
            for j in range(n):
                square += vectors[t, 1, i] * inverse[i, j] * vectors[t, 1, j]
        for s in range(count):
            error = lines[t, s, n]
            for i in range(n):
                error -= lines[t, s, i] * vectors[t, 1, i]
            square += 0.0 if math.isnan(y[t, s]) else constants[s] + error * error / h[s]
        density[t] = -0.5 * (square + math.log(volume))
        for i in range(n):
            a[i] = c[i]
            for j in range(n):
                a[i] += A[i, j] * (vectors[t, 0, j] + vectors[t, 1, j])
    return density, vectors, matrices, nodes, lines


@kernel
def _reverse(n: int, arguments: tuple[Array, ...], kept: tuple[Array, ...]) -> tuple[Array, ...]:
    """Run the filter backwards. A leading g marks the gradient with respect to a quantity."""
    y, r, m, B, sd, h, _, A, _, _, _, W = arguments
    vectors, matrices, nodes, lines, g_density = kept
    (dates, count), spans = y.shape, _spans(W)
    gy, gr, gm, gB = np.zeros(y.shape), np.zeros(len(r)), np.zeros(len(m)), np.zeros(B.shape)
    gsd, gh = np.zeros(len(m)), np.zeros(count)
    gc, gA, gQ = np.zeros(n), np.zeros((n, n)), np.zeros((n, n))
    ga, gu, gZ, g_nodes = np.zeros(n), np.empty(n), np.empty(n), np.zeros((len(m), n + 1))
    gP, gC, work = np.zeros((n, n)), np.empty((n, n)), np.empty((n, n))
    F, inverse, At = np.empty((n, n)), np.empty((n, n)), np.empty((n, n))
    for t in range(dates - 1, -1, -1):
        g, used = g_density[t], 0
        for i in range(n):
            for j in range(n):
                inverse[i, j], F[i, j] = matrices[t, 0, i, j], matrices[t, 1, i, j]
                At[i, j] = A[j, i]
        for i in range(n):  # the step to the next date
            gc[i] += ga[i]
            gZ[i] = ga[i]
            for j in range(n):
                gQ[i, j] += gP[i, j]
                total = ga[i] * (vectors[t, 0, j] + vectors[t, 1, j])
                for k in range(n):
                    for p in range(n):
                        total += 2.0 * gP[i, k] * A[k, p] * F[p, j]
                gA[i, j] += total
        for i in range(n):
            ga[i] = 0.0
            for j in range(n):
                ga[i] += At[i, j] * gZ[j]
        _around(n, gP, At, gP, work)
        _around(n, gC, F, gP, work)
        for i in range(n):  # the update
            gu[i] = 0.5 * g * vectors[t, 1, i]
            for j in range(n):
                gu[i] += F[i, j] * ga[j]
        for i in range(n):
            for j in range(n):
                gC[i, j] = -gC[i, j] - 0.5 * (
                    g * F[i, j] + gu[i] * vectors[t, 1, j] + gu[j] * vectors[t, 1, i]
                )
        _around(n, gP, inverse, gC, work)
        for i in range(n):
            gu[i] += 0.5 * g * vectors[t, 1, i]
            for j in range(n):
                gP[i, j] = -gP[i, j] - 0.5 * g * inverse[i, j]
        for s in range(count):
            if math.isnan(y[t, s]):
                continue
            error, precision, along, curvature = lines[t, s, n], 1.0 / h[s], 0.0, 0.0
            for i in range(n):
                total = 0.0
                for j in range(n):
                    total += gC[i, j] * lines[t, s, j]
                gZ[i] = (2.0 * total + gu[i] * error) * precision
                along += gu[i] * lines[t, s, i]
                curvature += total * lines[t, s, i]
            gy[t, s] = gv = (along - g * error) * precision
            gh[s] -= ((curvature + (along - 0.5 * g * error) * error) * precision + 0.5 * g) / h[s]
            used = max(used, spans[s, 1])
            for k in range(spans[s, 0], spans[s, 1]):
                g_nodes[k, n] -= W[s, k] * gv
                for i in range(n):
                    g_nodes[k, i] += W[s, k] * gZ[i]
        for k in range(used):  # the rates and their slopes
            z, chance, height, g_rate = (
                nodes[t, 0, k],
                nodes[t, 1, k],
                nodes[t, 2, k],
                g_nodes[k, n],
            )
            bend = 0.0
            for i in range(n):
                bend += g_nodes[k, i] * B[k, i]
            bend *= height / sd[k]
            g_mean, g_nodes[k, n] = g_rate * chance + bend, 0.0
            gm[k] += g_mean
            gr[t] += g_rate - g_mean
            gsd[k] += g_rate * height - bend * z
            for i in range(n):
                gB[k, i] += chance * g_nodes[k, i] + g_mean * vectors[t, 0, i]
                ga[i] += g_mean * B[k, i]
                g_nodes[k, i] = 0.0
    return gy, gr, gm, gB, gsd, gh, gc, gA, gQ, ga, gP


@kernel
def shadow_filter(*arguments: Array) -> tuple[Array, ...]:
    """Apply ``_filter`` to (y, r, m, B, s, h, c, A, Q, a1, P1, W), unrolled for three states."""
    n = len(arguments[6])
    return _filter(3, arguments) if n == 3 else _filter(n, arguments)


@kernel
def _adjoint(*arguments: Array) -> tuple[Array, ...]:
    n, given, kept = len(arguments[6]), arguments[:12], arguments[13:]
    return _reverse(3, given, kept) if n == 3 else _reverse(n, given, kept)


class ShadowFilter(KernelOp):
    signature = (
        f"(dates,series),{CURVE_AXES}->(dates),(dates,three,states),(dates,two,states,states),"
        "(dates,three,nodes),(dates,series,line)"
    )
    forward, backward = shadow_filter, _adjoint
    structural = 1
