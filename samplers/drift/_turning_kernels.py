"""Turning the directions in which a path drifts most.

An inverse Wishart lets a few directions of the steps' covariance Q have a vast variance. A path drawn
given Q keeps to those directions, and so does Q drawn given the path, so together they hardly turn.

But the K steps e of a date are also half of the steps of a walk in 2K dimensions, whose covariance is
inverse Wishart with K more degrees of freedom. Write g for the steps of the other, phantom, half:

    e = r + N g,    r ~ N(0, R),    each column of N ~ N(0, R),    g ~ N(0, Γ).

R, Γ, r and g are drawn given e and Q, and then held. The path is linear in its start and in the
columns of N that go with Γ's largest eigenvalues, and those ``loadings`` have a normal prior. So
they are the coefficients of a regression on a ``basis`` of one and the phantom paths.

That leaves Q out of date: it must next be drawn given the new path. ``var`` and ``law`` are as in
``_drift_kernels``, and the law has one block, which is all of Q.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.drift import first_unstable, whole
from termzoo.ops.linalg import (
    add_to,
    cholesky,
    invert_lower,
    normals,
    times,
    times_transpose,
    times_vector,
    transpose,
)
from termzoo.samplers.drift._covariance_kernels import Five, put

_COLUMNS, _TRIES = 2, 12


@kernel
def stay_stable(
    rng: np.random.Generator, old: Array, new: Array, centre: Array, count: int
) -> Array:
    """Elliptical slice sampling (Murray, Adams and MacKay 2010): shrink towards the old path."""
    angle, date = 2.0 * math.pi * rng.random(), whole(0)
    low, high = angle - 2.0 * math.pi, angle
    for _ in range(200):
        cos, sin = math.cos(angle), math.sin(angle)
        path = (1.0 - cos - sin) * centre
        add_to(path, old, cos)
        add_to(path, new, sin)
        date = first_unstable(path, count, date)
        if date < 0:
            return path
        low, high = (angle, high) if angle < 0.0 else (low, angle)
        angle = low + (high - low) * rng.random()
    return old.copy()


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _gram(a: Array) -> Array:
    """A' A."""
    turned = transpose(a)
    return times_transpose(turned, turned)


@kernel
def _normal_matrix(rng: np.random.Generator, rows: int, columns: int) -> Array:
    return normals(rng, rows * columns).reshape(rows, columns)


@kernel
def _leading(rng: np.random.Generator, matrix: Array, count: int) -> Array:
    """Give orthonormal rows that nearly span the leading eigenvectors, by subspace iteration."""
    rows = _normal_matrix(rng, count, len(matrix))
    for _ in range(3):
        rows = times_transpose(rows, matrix)
        for i in range(count):
            for j in range(2 * i):  # twice, against rounding
                add_to(rows[i : i + 1], rows[j % i : j % i + 1], -_dot(rows[i], rows[j % i]))
            size = math.sqrt(_dot(rows[i], rows[i]))
            for j in range(len(matrix)):
                rows[i, j] /= size
    return rows


@kernel
def _phantom(
    rng: np.random.Generator, law: Five, factor: float
) -> tuple[Array, Array, Array, Array]:
    """Give R⁻¹ and some columns of N, then the slopes on e and the noise's root of their steps g."""
    k = len(law[0])
    bartlett = np.zeros((k, k))
    for i in range(k):
        bartlett[i, i] = math.sqrt(2.0 * rng.standard_gamma(0.5 * (law[4][0, 2] + k - i)))
        for j in range(i):
            bartlett[i, j] = rng.standard_normal()
    # The joint precision is [[Q⁻¹ + G'G, -G'B], [-B'G, B'B]], with B that Bartlett factor.
    G = times(_normal_matrix(rng, k, k), invert_lower(cholesky(factor * law[3])))
    root, inverse = cholesky(law[0]), invert_lower(bartlett)
    precision, slopes = _gram(invert_lower(root)), times(inverse, G)
    add_to(precision, _gram(G), 1.0)
    spread, phantom = times(slopes, root), times_transpose(inverse, inverse)
    add_to(phantom, times_transpose(spread, spread), 1.0)
    chosen = _leading(rng, phantom, min(_COLUMNS, k))
    white, noise = invert_lower(cholesky(precision)), times(chosen, inverse)
    columns = times(times_transpose(times(times_transpose(chosen, bartlett), G), white), white)
    return precision, columns, times(chosen, slopes), cholesky(times_transpose(noise, noise))


@kernel
def _loadings(
    rng: np.random.Generator, path: Array, law: Five, factor: float
) -> tuple[Array, Array, Array]:
    """Give the basis by date, and the loadings' gap from their prior mean and prior precision."""
    (dates, k), (precision, columns, slopes, root) = path.shape, _phantom(rng, law, factor)
    count, first = len(columns), _gram(invert_lower(cholesky(law[2])))
    signal, noise = times_transpose(slopes, path), times(root, _normal_matrix(rng, count, dates))
    basis, gap = np.ones((count + 1, dates)), np.empty((count + 1) * k)
    prior = np.zeros((len(gap), len(gap)))
    for j in range(count):
        basis[j + 1, 0] = 0.0
        for t in range(1, dates):
            basis[j + 1, t] = basis[j + 1, t - 1] + signal[j, t] - signal[j, t - 1] + noise[j, t]
    for j in range(count + 1):
        put(prior, j * k, precision if j else first)
        for i in range(k):
            gap[j * k + i] = columns[j - 1, i] if j else path[0, i] - law[1][i]
    return basis, gap, prior


@kernel
def _products(rows: Array) -> Array:
    """Multiply each row by itself and those before it."""
    out = np.empty((len(rows) * (len(rows) + 1) // 2, rows.shape[1]))
    for i in range(len(rows)):
        for j in range(i + 1):
            target, one, other = out[i * (i + 1) // 2 + j], rows[i], rows[j]
            for t in range(len(target)):
                target[t] = one[t] * other[t]
    return out


@kernel
def _pair(i: int, j: int) -> int:
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


@kernel
def _weights(var: Five, shocks: Array) -> tuple[Array, Array]:
    """Give the residuals' precision by pair and date, and that times the residuals by series."""
    dates, count = shocks.shape
    pairs, scores = np.zeros((count * (count + 1) // 2, dates)), np.zeros((count, dates))
    for t in range(dates):
        for s in range(count):
            weight, first = math.exp(-var[4][t, s]), s * (s - 1) // 2
            for i in range(s + 1):
                left = weight * (var[3][t, first + i] if i < s else 1.0)
                scores[i, t] += left * shocks[t, s]
                for j in range(i + 1):
                    pairs[_pair(i, j), t] += left * (var[3][t, first + j] if j < s else 1.0)
    return pairs, scores


@kernel
def _each_by_each(a: Array, b: Array) -> Array:
    out = np.empty((len(a) * len(b), a.shape[1]))
    for i in range(len(a)):
        for j in range(len(b)):
            target, one, other = out[i * len(b) + j], a[i], b[j]
            for t in range(len(target)):
                target[t] = one[t] * other[t]
    return out


@kernel
def _root(pairs: Array, x: Array, basis: Array, prior: Array) -> Array:
    """Give the Cholesky factor of the loadings' precision. ``x`` is (regressors, dates).

    Each date adds a Kronecker product of three symmetric matrices, so few of the sums are distinct.
    """
    k, count, out = len(x), len(prior) // len(x) // len(basis), prior.copy()
    sums = times_transpose(_each_by_each(_products(basis), pairs), _products(x))
    for i in range(len(basis) * count):
        for j in range(len(basis) * count):
            row = _pair(i // count, j // count) * len(pairs) + _pair(i % count, j % count)
            for a in range(k):
                for b in range(k):
                    out[i * k + a, j * k + b] += sums[row, _pair(a, b)]
    return cholesky(out)


@kernel
def _newton(scores: Array, x: Array, basis: Array, pull: Array, root: Array) -> Array:
    """Give ``root⁻¹`` times the log posterior's gradient. ``pull`` is minus that of the prior."""
    out = times_transpose(_each_by_each(basis, scores), x).ravel()
    for i in range(len(out)):
        row, total = root[i], out[i] - pull[i]
        for j in range(i):
            total -= row[j] * out[j]
        out[i] = total / row[i]
    return out


@kernel
def _moved(path: Array, basis: Array, root: Array, white: Array) -> tuple[Array, Array]:
    """Give the path after a change in the loadings of ``root'⁻¹ white``, and that change."""
    change = white.copy()
    for i in range(len(change) - 1, -1, -1):
        change[i] /= root[i, i]
        row, value = root[i], change[i]
        for j in range(i):
            change[j] -= value * row[j]
    out = times(transpose(basis), change.reshape(len(basis), path.shape[1]))
    add_to(out, path, 1.0)
    return out, change


@kernel
def turn_coefficients(
    rng: np.random.Generator,
    var: Five,
    x: Array,
    shocks: Array,
    law: Five,
    factor: float,
    stable: bool,
) -> Array:
    """Give a new path, from the loadings' exact conditional. ``shocks`` are orthogonal."""
    path, count, date = var[2], shocks.shape[1], whole(0)
    (basis, gap, prior), (pairs, scores) = _loadings(rng, path, law, factor), _weights(var, shocks)
    root = _root(pairs, x, basis, prior)
    if not math.isfinite(root[-1, -1]):  # regressors too collinear for their products
        return path
    mean = _newton(scores, x, basis, times_vector(prior, gap), root)
    for _ in range(_TRIES):
        new = _moved(path, basis, root, mean + normals(rng, len(mean)))[0]
        date = first_unstable(new, count, date) if stable else -1
        if date < 0:
            return new
    new = _moved(path, basis, root, mean + normals(rng, len(mean)))[0]
    return stay_stable(rng, path, new, _moved(path, basis, root, mean)[0], count)


@kernel
def _variance_fit(shocks: Array, path: Array, gap: Array, pull: Array) -> tuple[float, Array]:
    """Give the log posterior of the loadings, and the likelihood's slopes by series and date."""
    total, scores = 0.0, np.empty((path.shape[1], len(path)))
    for t in range(len(path)):
        for i in range(path.shape[1]):
            ratio = shocks[t, i] ** 2 * math.exp(-path[t, i])
            total, scores[i, t] = total + path[t, i] + ratio, 0.5 * (ratio - 1.0)
    return -0.5 * (total + _dot(gap, pull)), scores


@kernel
def turn_log_variance(
    rng: np.random.Generator, path: Array, shocks: Array, law: Five, factor: float
) -> Array:
    """Give a path by a Metropolis step, which proposes loadings by Fisher scoring."""
    (dates, count), (basis, gap, prior) = path.shape, _loadings(rng, path, law, factor)
    x, pairs = np.ones((1, dates)), np.zeros((count * (count + 1) // 2, dates))
    for i in range(count):
        add_to(pairs[_pair(i, i) : _pair(i, i) + 1], x, 0.5)
    root, pull = _root(pairs, x, basis, prior), times_vector(prior, gap)
    (before, scores), noise = _variance_fit(shocks, path, gap, pull), normals(rng, len(gap))
    step = _newton(scores, x, basis, pull, root) + noise
    new, change = _moved(path, basis, root, step)
    gap = gap + change
    pull = times_vector(prior, gap)
    after, scores = _variance_fit(shocks, new, gap, pull)
    back = _newton(scores, x, basis, pull, root) + step
    gain = after - before + 0.5 * (_dot(noise, noise) - _dot(back, back))
    return new if math.log(rng.random()) < gain else path
