"""The moves of a ``DriftingVAR``. Each path is a drifting regression given the other two.

``var`` is (series, initial, coefficients, relations, log_variance). ``law`` is (covariance, mean,
initial covariance, scale, blocks): the path's parameters, then the inverse Wishart priors of the
covariance's diagonal blocks, with a row (first, size, degrees of freedom) for each that is drawn.
``rescaling`` is a proposed factor on all those blocks and their scales, and its log prior ratio.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.drift import (
    System,
    draw_drift,
    drift_filter,
    first_unstable,
    mean_path,
    redraw_drift,
    stacked_lags,
    state_form,
    whole,
)
from termzoo.ops.linalg import add_to, invert, times_vector, transpose
from termzoo.ops.state_space import draw_states
from termzoo.ops.var import design
from termzoo.ops.volatility import approximate, mixture_weight
from termzoo.samplers.drift._covariance_kernels import (
    Five,
    by_equation,
    draw_blocks,
    looseness,
    move_blocks,
    move_equation,
)
from termzoo.samplers.drift._turning_kernels import (
    stay_stable,
    turn_coefficients,
    turn_log_variance,
)

_TRIES = 3


@kernel
def _residuals(var: Five) -> Array:
    y, rows, coefficients = var[0], design(var[1], var[0]), var[2]
    out, k = np.empty(y.shape), rows.shape[1] - y.shape[1]
    for t in range(len(y)):
        for i in range(y.shape[1]):
            total = y[t, i]
            for j in range(k):
                total -= coefficients[t, i * k + j] * rows[t, j]
            out[t, i] = total
    return out


@kernel
def _orthogonal(values: Array, relations: Array) -> Array:
    out = values.copy()
    for t in range(len(out)):
        for i in range(out.shape[1]):
            for j in range(i):
                out[t, i] += relations[t, i * (i - 1) // 2 + j] * values[t, j]
    return out


@kernel
def _system(Z: Array, h: Array, law: Five) -> System:
    return Z, h, law[1], law[2], law[0].copy(), np.zeros((0, Z.shape[2]))


@kernel
def _one_block(law: Five) -> bool:
    return bool(len(law[4]) == 1 and law[4][0, 1] == len(law[0]))


@kernel
def _with(law: Five, covariance: Array) -> Five:
    return covariance, law[1], law[2], law[3], law[4]


@kernel
def _stable_path(
    rng: np.random.Generator, old: Array, system: System, m: Array, errors: Array
) -> Array:
    """Give the first stable one of a few whole paths, or else go part of the way to another."""
    count, date = system[0].shape[1], whole(0)
    for _ in range(_TRIES):
        new = redraw_drift(rng, system, m, errors)
        date = first_unstable(new, count, date)
        if date < 0:
            return new
    new = redraw_drift(rng, system, m, errors)
    return stay_stable(rng, old, new, mean_path(system, m, errors), count)


@kernel
def update_coefficients(
    rng: np.random.Generator, var: Five, law: Five, rescaling: Array, stable: bool
) -> tuple[Array, Array, float, bool]:
    """Give the path, its covariance, the factor taken, and whether a whole new path was accepted."""
    (dates, count), relations, rows = var[0].shape, var[3], design(var[1], var[0])
    k = rows.shape[1] - count
    Z = np.zeros((dates, count, count * k))
    for t in range(dates):
        for i in range(count):
            for equation in range(i + 1):
                weight = 1.0 if equation == i else relations[t, i * (i - 1) // 2 + equation]
                for j in range(k):
                    Z[t, i, equation * k + j] = weight * rows[t, j]
    y, system = _orthogonal(var[0], relations), _system(Z, np.exp(var[4]), law)
    factor = move_blocks(rng, y, system, law, rescaling, whole(0))
    _, m, errors = drift_filter(y, system)
    path = redraw_drift(rng, system, m, errors)
    accepted = not stable or first_unstable(path, count, whole(0)) < 0
    if not accepted:
        # A rejection does not depend on the old path, so the move that follows it is still exact.
        if factor != 1.0:
            factor, system = 1.0, _system(Z, system[1], law)
            _, m, errors = drift_filter(y, system)
        path = _stable_path(rng, var[2], system, m, errors)
    if _one_block(law) and rng.random() < looseness(law[4]):
        now, prior = (var[0], var[1], path, var[3], var[4]), _with(law, system[4])
        shocks, x = _orthogonal(_residuals(now), relations), transpose(rows)[:k]
        path = turn_coefficients(rng, now, x, shocks, prior, factor, stable)
    draw_blocks(rng, path, law, system[4], factor)
    return path, system[4], factor, accepted


@kernel
def update_relations(
    rng: np.random.Generator, var: Five, law: Five, rescaling: Array, start: Array
) -> tuple[Array, Array, float, Array]:
    """Give the path, its covariance, the factor taken, and the log variances. Their levels move too,
    unless ``start`` is empty: it has the prior mean of their first date above its covariance.
    """
    shocks, (dates, count) = _residuals(var), var[0].shape
    y, h = np.empty((dates, count - 1)), np.empty((dates, count - 1))
    Z = np.zeros((dates, count - 1, var[3].shape[1]))
    for t in range(dates):
        for i in range(1, count):
            y[t, i - 1], h[t, i - 1] = shocks[t, i], math.exp(var[4][t, i])
            for j in range(i):
                Z[t, i - 1, i * (i - 1) // 2 + j] = -shocks[t, j]
    system, separate, logs = _system(Z, h, law), by_equation(law, count), var[4].copy()
    factor = move_blocks(rng, y, system, law, rescaling, 0 if separate else 2 * count - 2)
    precision, level = invert(start[1:]), np.full(2, np.inf)
    for i in range(1, count if separate else 0):
        if len(start):
            level[1] = precision[i, i]
            level[0] = times_vector(precision, logs[0] - start[0])[i] / level[1]
        shift = move_equation(rng, y, system, law, factor, i, level)
        for t in range(dates):
            logs[t, i] += shift
    path = draw_drift(rng, y, system)
    draw_blocks(rng, path, law, system[4], factor)
    return path, system[4], factor, logs


@kernel
def update_log_variance(
    rng: np.random.Generator, var: Five, law: Five, rescaling: Array, offset: float
) -> tuple[Array, Array, float, bool]:
    """The mixture's components are drawn here, just before the path (Del Negro and Primiceri 2015)."""
    shocks, (dates, count) = _orthogonal(_residuals(var), var[3]), var[0].shape
    y, noise, cells, weight = approximate(rng, shocks, var[4], offset)
    Z = np.zeros((dates, count, count))
    for t in range(dates):
        for i in range(count):
            Z[t, i, i] = 1.0
    system = _system(Z, noise, law)
    factor = move_blocks(rng, y, system, law, rescaling, count)
    path, covariance = draw_drift(rng, y, system), system[4]
    accepted = offset > 0.0 or math.log(rng.random()) < mixture_weight(cells, path)[0] - weight
    if not accepted:
        path, covariance, factor = var[4].copy(), law[0].copy(), 1.0
    if not offset and _one_block(law):
        path = turn_log_variance(rng, path, shocks, _with(law, covariance), factor)
    draw_blocks(rng, path, law, covariance, factor)
    return path, covariance, factor, accepted


@kernel
def draw_series(rng: np.random.Generator, var: Five, noise: Array) -> Array:
    """Draw the series given measurements of it, whose variance is zero where it was observed."""
    (dates, count), n = var[0].shape, var[1].size
    c, A, Q = np.zeros((dates, n)), np.zeros((dates, n, n)), np.zeros((dates, n, n))
    for t in range(dates):
        constant, transition, covariance = state_form(var[2][t], var[3][t], var[4][t])
        add_to(A[t], transition, 1.0)
        add_to(Q[t], covariance, 1.0)
        add_to(c[t : t + 1], constant.reshape(1, n), 1.0)
    mean, Z = times_vector(A[0], stacked_lags(var[1])), np.zeros((1, count, n))
    for i in range(count):
        mean[i], Z[0, i, i] = mean[i] + c[0, i], 1.0
    return draw_states(rng, var[0], np.zeros((1, count)), Z, noise, c, A, Q, mean, Q[0])[:, :count]
