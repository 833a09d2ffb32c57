"""Linear algebra on small dense matrices. Failure gives NaN, never an exception."""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel

LOG_2PI = math.log(2.0 * math.pi)


@kernel
def transpose(a: Array) -> Array:
    out = np.empty((a.shape[1], a.shape[0]))
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[j, i] = a[i, j]
    return out


@kernel
def add_to(target: Array, source: Array, weight: float) -> None:
    """``target += weight * source`` for matrices."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += weight * source[i, j]


@kernel
def symmetric(a: Array) -> Array:
    """(A + A') / 2."""
    out = np.empty_like(a)
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = 0.5 * (a[i, j] + a[j, i])
    return out


@kernel
def times_transpose(a: Array, b: Array) -> Array:
    """A B'."""
    out = np.empty((len(a), len(b)))
    for i in range(len(a)):
        for j in range(len(b)):
            total = 0.0
            for k in range(a.shape[1]):
                total += a[i, k] * b[j, k]
            out[i, j] = total
    return out


@kernel
def times(a: Array, b: Array) -> Array:
    """A B."""
    out = np.zeros((len(a), b.shape[1]))
    for i in range(len(a)):
        for k in range(len(b)):
            weight = a[i, k]
            for j in range(b.shape[1]):
                out[i, j] += weight * b[k, j]
    return out


@kernel
def times_vector(a: Array, x: Array) -> Array:
    """A x."""
    out = np.empty(len(a))
    for i in range(len(a)):
        total = 0.0
        for j in range(len(x)):
            total += a[i, j] * x[j]
        out[i] = total
    return out


@kernel
def sandwich(a: Array, b: Array) -> Array:
    """A B A'."""
    return times_transpose(times(a, b), a)


@kernel
def _factor(a: Array, singular_ok: np.bool_) -> Array:
    n = len(a)
    out = np.zeros((n, n))
    for j in range(n):
        pivot = a[j, j]
        for k in range(j):
            pivot -= out[j, k] * out[j, k]
        if singular_ok and abs(pivot) <= 1e-13 * a[j, j]:
            continue
        out[j, j] = math.sqrt(pivot) if pivot > 0.0 else np.nan
        scale = 1.0 / out[j, j]
        for i in range(j + 1, n):
            total = 0.5 * (a[i, j] + a[j, i])
            for k in range(j):
                total -= out[i, k] * out[j, k]
            out[i, j] = total * scale
    return out


@kernel
def cholesky(a: Array) -> Array:
    """The lower Cholesky factor of the symmetric part of A."""
    return _factor(a, np.bool_(False))  # a literal would compile a copy of the kernel


@kernel
def covariance_root(a: Array) -> Array:
    """Like ``cholesky``, for a covariance that may be singular."""
    return _factor(a, np.bool_(True))


@kernel
def invert_lower(lower: Array) -> Array:
    """The inverse of a lower triangular matrix."""
    n = len(lower)
    out = np.zeros((n, n))
    for i in range(n):
        scale = 1.0 / lower[i, i]
        for k in range(i):
            weight = lower[i, k] * scale
            for j in range(k + 1):
                out[i, j] -= weight * out[k, j]
        out[i, i] = scale
    return out


@kernel
def invert(a: Array) -> Array:
    """The inverse of a square matrix, by Gauss-Jordan elimination with row pivoting."""
    n = len(a)
    work, out = a.copy(), np.zeros((n, n))
    for i in range(n):
        out[i, i] = 1.0
    for column in range(n):
        best = column
        for i in range(column + 1, n):
            if abs(work[i, column]) > abs(work[best, column]):
                best = i
        scale = 1.0 / work[best, column]
        for j in range(n):
            work[best, j], work[column, j] = work[column, j], work[best, j] * scale
            out[best, j], out[column, j] = out[column, j], out[best, j] * scale
        for i in range(n):
            weight = work[i, column]
            if i != column:
                for j in range(n):
                    work[i, j] -= weight * work[column, j]
                    out[i, j] -= weight * out[column, j]
    return out


@kernel
def lyapunov(a: Array, q: Array) -> Array:
    """Solve X = A X A' + Q by doubling. NaN unless every root of A is inside the unit circle."""
    x, power = q.copy(), a.copy()
    for _ in range(60):
        add_to(x, sandwich(power, x), 1.0)
        power = times(power, power)
        size = 0.0
        for value in power.flat:
            size += abs(value)
        if size < 1e-9:
            return x
    return np.full(q.shape, np.nan)


@kernel
def normals(rng: np.random.Generator, count: int) -> Array:
    out = np.empty(count)
    for i in range(count):
        out[i] = rng.standard_normal()
    return out


@kernel
def exp_below_zero(x: float) -> float:
    """exp(x) to a relative 1e-12, and zero below -300. Unlike the library's, it vectorises."""
    y = (-300.0 if x < -300.0 else x) / 2048.0
    tail = 1 / 720 + y * (1 / 5040 + y * (1 / 40320 + y * (1 / 362880 + y * (1 / 3628800))))
    y = 1.0 + y * (1.0 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * tail)))))
    for _ in range(11):
        y *= y
    return 0.0 if x < -300.0 else y


@kernel
def quick_log(x: float) -> float:
    """log(x) to rounding, and NaN unless x is positive and finite. Unlike the library's, it vectorises."""
    bits = np.float64(x).view(np.int64)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a factor between sqrt(1/2) and sqrt(2)
    factor = np.int64(bits - (power << 52)).view(np.float64)
    s = (factor - 1.0) / (factor + 1.0)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19))))
    series = 1.0 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail))))
    value = 2.0 * s * series + np.int32(power) * 0.6931471805599453
    return value if (x > 0.0) & (x < np.inf) else np.nan
