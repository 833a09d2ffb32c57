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
    smoothed_means,
    stacked_lags,
    state_form,
    whole,
)
from termzoo.ops.linalg import (
    add_to,
    cholesky,
    invert_lower,
    sandwich,
    times_transpose,
    times_vector,
)
from termzoo.ops.state_space import draw_states
from termzoo.ops.var import design, draw_covariance, weighted_moments
from termzoo.ops.volatility import approximate, mixture_weight

Five = tuple[Array, ...]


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
def _block(matrix: Array, first: int, size: int) -> Array:
    out = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            out[i, j] = matrix[first + i, first + j]
    return out


@kernel
def _put(matrix: Array, first: int, block: Array) -> None:
    for i in range(len(block)):
        for j in range(len(block)):
            matrix[first + i, first + j] = block[i, j]


@kernel
def _draw_covariance(
    rng: np.random.Generator, path: Array, law: Five, covariance: Array, factor: float
) -> None:
    """Draw each block given the path, in place."""
    steps = path[1:].copy()
    add_to(steps, path[:-1], -1.0)
    moments = weighted_moments(steps, np.zeros(len(steps)))
    add_to(moments, law[3], factor)
    for b in range(len(law[4])):
        first, size, dof = int(law[4][b, 0]), int(law[4][b, 1]), law[4][b, 2] + len(steps)
        _put(
            covariance,
            first,
            draw_covariance(rng, cholesky(_block(moments, first, size)), dof, size),
        )


@kernel
def _log_prior(root: Array, scale: Array, dof: float) -> float:
    """The inverse Wishart's density in the measure that right multiplication of the root keeps."""
    size, total, white = len(root), 0.0, sandwich(invert_lower(root), scale)
    for i in range(size):
        total += (size - 2 * i - dof - 1) * math.log(root[i, i]) - 0.5 * white[i, i]
    return total


@kernel
def _perturb(rng: np.random.Generator, root: Array) -> float:
    """Rescale a row, or move a column, symmetrically. Gives the log change in that measure.

    Rows matter most when the covariance is nearly of rank one, as that of volatilities often is.
    """
    size, j = len(root), int(rng.random() * len(root))
    if size > 1 and rng.random() < 0.6:
        step = (0.15 + 0.35 * rng.random()) * rng.standard_normal()
        for k in range(size):
            root[j, k] *= math.exp(step)
        return (2 * j + 1 - size) * step
    stretch = math.exp(0.05 * math.exp(2.3 * rng.random()) * rng.standard_normal())
    width = 0.2 * math.exp(4.0 * rng.random())
    for i in range(size):
        root[i, j] *= stretch * stretch
    for k in range(j + 1, size):
        weight = stretch * width * rng.standard_normal()
        for i in range(size):
            root[i, j] += weight * root[i, k]
    return 0.0


@kernel
def _reshape(
    rng: np.random.Generator, y: Array, system: System, law: Five, factor: float, current: float
) -> float:
    """Move one block's root, with the path integrated out. Gives the likelihood."""
    b = int(rng.random() * len(law[4]))
    first, size, dof = int(law[4][b, 0]), int(law[4][b, 1]), law[4][b, 2]
    old, scale = _block(system[4], first, size), factor * _block(law[3], first, size)
    root = cholesky(old)
    gain = -_log_prior(root, scale, dof)
    gain += _perturb(rng, root)
    _put(system[4], first, times_transpose(root, root))
    proposed = drift_filter(y, system)[0]
    if math.log(rng.random()) < gain + _log_prior(root, scale, dof) + proposed - current:
        return proposed
    _put(system[4], first, old)
    return current


@kernel
def _collapsed(
    rng: np.random.Generator, y: Array, system: System, law: Five, rescaling: Array, moves: int
) -> float:
    """Move the system's covariance reversibly, in place. Gives the factor taken, or one."""
    moves, factor = moves if len(law[4]) else 0, 1.0
    if not moves and rescaling[0] == 1.0:
        return factor
    current, place = drift_filter(y, system)[0], int(rng.random() * (moves + 1))
    for move in range(moves + 1):
        if move != place:
            current = _reshape(rng, y, system, law, factor, current)
        elif rescaling[0] != 1.0:
            old = system[4].copy()
            add_to(system[4], old, rescaling[0] - 1.0)
            proposed = drift_filter(y, system)[0]
            if math.log(rng.random()) < rescaling[1] + proposed - current:
                current, factor = proposed, rescaling[0]
            else:
                _put(system[4], whole(0), old)
    return factor


@kernel
def _stay_stable(
    rng: np.random.Generator, old: Array, new: Array, centre: Array, count: int
) -> Array:
    """Elliptical slice sampling (Murray, Adams and MacKay 2010): shrink towards the old path."""
    angle, date = 2.0 * math.pi * rng.random(), 0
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
    factor = _collapsed(rng, y, system, law, rescaling, whole(0))
    path = draw_drift(rng, y, system)
    accepted = not stable or first_unstable(path, count, whole(0)) < 0
    if not accepted:
        # A rejection does not depend on the old path, so the move that follows it is still exact.
        factor, system = 1.0, _system(Z, system[1], law)
        path = _stay_stable(
            rng, var[2], draw_drift(rng, y, system), smoothed_means(y, system), count
        )
    _draw_covariance(rng, path, law, system[4], factor)
    return path, system[4], factor, accepted


@kernel
def update_relations(
    rng: np.random.Generator, var: Five, law: Five, rescaling: Array
) -> tuple[Array, Array, float, bool]:
    shocks, (dates, count) = _residuals(var), var[0].shape
    y, h = np.empty((dates, count - 1)), np.empty((dates, count - 1))
    Z = np.zeros((dates, count - 1, var[3].shape[1]))
    for t in range(dates):
        for i in range(1, count):
            y[t, i - 1], h[t, i - 1] = shocks[t, i], math.exp(var[4][t, i])
            for j in range(i):
                Z[t, i - 1, i * (i - 1) // 2 + j] = -shocks[t, j]
    system = _system(Z, h, law)
    factor = _collapsed(rng, y, system, law, rescaling, 2 * count - 2)
    path = draw_drift(rng, y, system)
    _draw_covariance(rng, path, law, system[4], factor)
    return path, system[4], factor, True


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
    factor = _collapsed(rng, y, system, law, rescaling, count)
    path, covariance = draw_drift(rng, y, system), system[4]
    accepted = offset > 0.0 or math.log(rng.random()) < mixture_weight(cells, path)[0] - weight
    if not accepted:
        path, covariance, factor = var[4].copy(), law[0].copy(), 1.0
    _draw_covariance(rng, path, law, covariance, factor)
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
