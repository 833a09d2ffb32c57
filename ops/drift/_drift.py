"""The Kalman filter and simulation smoother for a regression whose coefficients drift.

    y(t) = Z(t) x(t) + N(0, diag h(t)),     x(t) = x(t-1) + N(0, Q + diag D(t))

At the first date x is N(a, P + diag D). Q or D may have no rows, which means zero. NaN in y is
skipped. With no transition matrix a date costs states² rather than the states³ of ``_kalman``, and
a coefficient with no shock at a date stays exactly where it was.

A ``system`` is the tuple (Z, h, a, P, Q, D).
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, add_outer, add_row, add_rows, kernel, pad, padded
from termzoo.ops.linalg import LOG_2PI, covariance_root, transpose

System = tuple[Array, Array, Array, Array, Array, Array]


@kernel
def _three_states(y: Array, system: System, m: Array, errors: Array) -> None:
    """The same filter for up to three states and no D, with all its numbers in registers."""
    Z, h, a1, P1, Q1, _ = system
    (dates, count, n), full = Z.shape, np.zeros((7, 3))
    for i in range(n):
        full[6, i] = a1[i]
        for j in range(n):
            full[i, j], full[3 + i, j] = P1[i, j], Q1[i, j] if len(Q1) else 0.0
    a, b, c = full[6, 0], full[6, 1], full[6, 2]
    aa, ab, ac, bb, bc, cc = full[0, 0], full[0, 1], full[0, 2], full[1, 1], full[1, 2], full[2, 2]
    for t in range(dates):
        for s in range(count):
            if math.isnan(y[t, s]):
                continue
            u, v, w = Z[t, s, 0], Z[t, s, 1] if n > 1 else 0.0, Z[t, s, 2] if n > 2 else 0.0
            ma, mb, mc = (
                aa * u + ab * v + ac * w,
                ab * u + bb * v + bc * w,
                ac * u + bc * v + cc * w,
            )
            error = y[t, s] - (a * u + b * v + c * w)
            precision = 1.0 / (h[t, s] + max(ma * u + mb * v + mc * w, 0.0))
            row, ka, kb, kc = t * count + s, ma * precision, mb * precision, mc * precision
            m[row, 0], m[row, 1], m[row, 2], errors[row, 0], errors[row, 1] = (
                ma,
                mb,
                mc,
                error,
                precision,
            )
            a, b, c = a + ka * error, b + kb * error, c + kc * error
            aa, ab, ac = aa - ka * ma, ab - ka * mb, ac - ka * mc
            bb, bc, cc = bb - kb * mb, bc - kb * mc, cc - kc * mc
        aa, ab, ac = aa + full[3, 0], ab + full[3, 1], ac + full[3, 2]
        bb, bc, cc = bb + full[4, 1], bc + full[4, 2], cc + full[5, 2]


@kernel
def _any_states(y: Array, system: System, m: Array, errors: Array) -> None:
    Z, h, a1, P1, Q1, D = system
    dates, count, n = Z.shape
    a, P, Q = pad(a1.reshape(1, n)), pad(P1), pad(Q1)
    for t in range(dates):
        for i in range(len(Q) if t else 0):
            add_row(P, i, Q, i, 1.0)
        for i in range(n if len(D) else 0):
            if D[t, i]:
                P[i, i] += D[t, i]
        for s in range(count):
            if math.isnan(y[t, s]):
                continue
            row, error, spread = t * count + s, y[t, s], 0.0
            add_rows(m, row, P, Z, row)
            for i in range(n):
                error -= Z[t, s, i] * a[0, i]
                spread += Z[t, s, i] * m[row, i]
            precision = 1.0 / (h[t, s] + max(spread, 0.0))
            errors[row, 0], errors[row, 1] = error, precision
            add_row(a, 0, m, row, error * precision)
            add_outer(P, m, row, -precision)


@kernel
def drift_filter(y: Array, system: System) -> tuple[float, Array, Array]:
    """Give the log likelihood, and for each single observation in turn its covariance with the
    state (a padded row) and its forecast error and precision.
    """
    n = len(system[2])
    m, errors = padded(y.size, n), np.zeros((y.size, 2))
    if 0 < n <= 3 and not len(system[5]):
        _three_states(y, system, m, errors)
    else:
        _any_states(y, system, m, errors)
    total, product = 0.0, 1.0
    for row in range(len(errors)):
        if not math.isnan(y.flat[row]):
            total += LOG_2PI + errors[row, 0] ** 2 * errors[row, 1]
            product *= errors[row, 1]
            if not 1e-100 < product < 1e100:  # a logarithm for each observation would be slow
                total, product = total - math.log(product), 1.0
    return -0.5 * (total - math.log(product)), m, errors


@kernel
def filtered_means(y: Array, system: System) -> Array:
    _, m, errors = drift_filter(y, system)
    dates, count, n = system[0].shape
    out = np.empty((dates, n))
    for t in range(dates):
        for i in range(n):
            out[t, i] = out[t - 1, i] if t else system[2][i]
            for row in range(t * count, (t + 1) * count):
                out[t, i] += m[row, i] * errors[row, 0] * errors[row, 1]
    return out


@kernel
def _accumulated(steps: Array, n: int) -> Array:
    out = np.empty((len(steps), n))
    for t in range(len(steps)):
        for i in range(n):
            out[t, i] = steps[t, i] + (out[t - 1, i] if t else 0.0)
    return out


@kernel
def _prior_steps(rng: np.random.Generator, P: Array, Q: Array, D: Array, dates: int) -> Array:
    n = len(P)
    steps, root = padded(dates, n), pad(transpose(covariance_root(P)))
    shocks = np.empty((1, n))
    for t in range(dates):
        if t == 1:
            root = pad(transpose(covariance_root(Q)))
        for i in range(len(root)):
            shocks[0, i] = rng.standard_normal()
        add_rows(steps, t, root, shocks, 0)
        for i in range(n if len(D) else 0):
            if D[t, i]:
                steps[t, i] += math.sqrt(D[t, i]) * rng.standard_normal()
    return steps


@kernel
def _smoothed(system: System, m: Array, errors: Array, steps: Array) -> Array:
    """Add what the errors say of each date's change to ``steps``, and give the path that results."""
    Z, _, _, P, Q1, D = system
    dates, count, n = Z.shape
    r, Q = np.zeros(n), pad(Q1)
    for t in range(dates - 1, -1, -1):
        for s in range(count - 1, -1, -1):
            row = t * count + s
            surprise = errors[row, 0]
            for i in range(n):
                surprise -= m[row, i] * r[i]
            for i in range(n if errors[row, 1] else 0):
                r[i] += Z[t, s, i] * surprise * errors[row, 1]
        if t == 0:
            Q = pad(P)
        add_rows(steps, t, Q, r, 0)
        for i in range(n if len(D) else 0):
            steps[t, i] += D[t, i] * r[i]
    return _accumulated(steps, n)


@kernel
def _started(steps: Array, mean: Array) -> Array:
    for i in range(len(mean)):
        steps[0, i] += mean[i]
    return steps


@kernel
def mean_path(system: System, m: Array, errors: Array) -> Array:
    """Give the posterior mean of the path, from the results of ``drift_filter``."""
    return _smoothed(system, m, errors, _started(padded(len(system[0]), len(system[2])), system[2]))


@kernel
def smoothed_means(y: Array, system: System) -> Array:
    _, m, errors = drift_filter(y, system)
    return mean_path(system, m, errors)


@kernel
def redraw_drift(rng: np.random.Generator, system: System, m: Array, errors: Array) -> Array:
    """Draw the path from the results of ``drift_filter``, by Durbin and Koopman's mean correction.

    The gains do not depend on the data, so many draws can share one filter.
    """
    Z, h, a, P, Q, D = system
    dates, count, n = Z.shape
    steps = _prior_steps(rng, P, Q, D, dates)
    unknown, gaps = padded(1, n), errors.copy()  # the simulated state less its filtered mean
    for t in range(dates):
        add_row(unknown, 0, steps, t, 1.0)
        for s in range(count):
            row, error = t * count + s, math.sqrt(h[t, s]) * rng.standard_normal()
            if errors[row, 1]:
                for i in range(n):
                    error += Z[t, s, i] * unknown[0, i]
                add_row(unknown, 0, m, row, -error * errors[row, 1])
                gaps[row, 0] -= error
    return _smoothed(system, m, gaps, _started(steps, a))


@kernel
def draw_drift(rng: np.random.Generator, y: Array, system: System) -> Array:
    """Draw the (dates, states) path given y."""
    _, m, errors = drift_filter(y, system)
    return redraw_drift(rng, system, m, errors)
