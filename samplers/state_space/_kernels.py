"""The transition A and mean m of a stationary VAR(1), given a path x of it and the covariance Q.

Both are normal regressions but for the first date, whose law is the stationary one. For A, that law
and stability are the likelihood of an elliptical slice move (Murray, Adams and MacKay 2010), which
unlike a Metropolis move goes on moving when nearly all of the regression's draws are explosive.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import (
    cholesky,
    invert,
    invert_lower,
    is_stable,
    lyapunov,
    normals,
    sandwich,
    times,
    times_vector,
    transpose,
)
from termzoo.ops.state_space import draw_states

_ROUNDS, _SLICES, _MOST_SHRINKS = 2, 3, 60


@kernel
def _normal(precision: Array, linear: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    """Add an independent normal prior, and give the posterior's mean and a root of its covariance."""
    for i in range(len(linear)):
        precision[i, i] += sd[i] ** -2
        linear[i] += mean[i] * sd[i] ** -2
    whitener = invert_lower(cholesky(precision))
    root = transpose(whitener)
    return times_vector(root, times_vector(whitener, linear)), root


@kernel
def _first_density(A: Array, Q: Array, first: Array) -> float:
    if not is_stable(A):
        return -np.inf
    whitener, total = invert_lower(cholesky(lyapunov(A, Q))), 0.0
    white = times_vector(whitener, first)
    for i in range(len(first)):
        total += math.log(whitener[i, i]) - 0.5 * white[i] ** 2
    return total


@kernel
def _transition_law(x: Array, m: Array, Q: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    """Give the regression's law of A, row after row."""
    n, inverse = len(m), invert(Q)
    squares, cross = np.zeros((n, n)), np.zeros((n, n))
    for t in range(1, len(x)):
        for i in range(n):
            for j in range(n):
                squares[i, j] += (x[t - 1, i] - m[i]) * (x[t - 1, j] - m[j])
                cross[i, j] += (x[t, i] - m[i]) * (x[t - 1, j] - m[j])
    precision = np.empty((n * n, n * n))
    for i in range(n * n):
        for j in range(n * n):
            precision[i, j] = inverse[i // n, j // n] * squares[i % n, j % n]
    return _normal(precision, times(inverse, cross).reshape(n * n), mean, sd)


@kernel
def _slice(
    rng: np.random.Generator, A: Array, centre: Array, root: Array, Q: Array, first: Array
) -> Array:
    n, other, moved = len(A), times_vector(root, normals(rng, len(centre))), np.empty(A.shape)
    height = _first_density(A, Q, first) + math.log(rng.random())
    angle = 2.0 * math.pi * rng.random()
    low, high = angle - 2.0 * math.pi, angle
    for _ in range(_MOST_SHRINKS):
        for k in range(n * n):
            gap = A[k // n, k % n] - centre[k]
            moved[k // n, k % n] = centre[k] + gap * math.cos(angle) + other[k] * math.sin(angle)
        if _first_density(moved, Q, first) > height:
            return moved
        low, high = (angle, high) if angle < 0.0 else (low, angle)
        angle = low + (high - low) * rng.random()
    return A


@kernel
def _draw_mean(
    rng: np.random.Generator, x: Array, A: Array, Q: Array, mean: Array, sd: Array
) -> Array:
    n, inverse, precision = len(A), invert(Q), invert(lyapunov(A, Q))
    pull, pushes = np.empty((n, n)), np.zeros(n)  # (I - A)', and the sum of x(t) - A x(t-1)
    for i in range(n):
        for j in range(n):
            pull[j, i] = (i == j) - A[i, j]
            for t in range(1, len(x)):
                pushes[i] += (i == j) * x[t, i] - A[i, j] * x[t - 1, j]
    linear, later = times_vector(precision, x[0]), times_vector(times(pull, inverse), pushes)
    each = sandwich(pull, inverse)
    for i in range(n):
        linear[i] += later[i]
        for j in range(n):
            precision[i, j] += (len(x) - 1) * each[i, j]
    centre, root = _normal(precision, linear, mean, sd)
    out = times_vector(root, normals(rng, n))
    for i in range(n):
        out[i] += centre[i]
    return out


@kernel
def draw_dynamics(rng: np.random.Generator, *arguments: Array) -> tuple[Array, Array]:
    """Draw the states, and then whichever of A and m has a prior that is not empty.

    The arguments are those of ``kalman_filter``, and then the mean and sd of each prior.
    """
    y, d, Z, h, c, A, Q, m, P1, mean_A, sd_A, mean_m, sd_m = arguments
    x, transition, first = draw_states(rng, y, d, Z, h, c, A, Q, m, P1), A[0], np.empty(len(m))
    for _ in range(_ROUNDS):
        if len(mean_A):
            centre, root = _transition_law(x, m, Q[0], mean_A, sd_A)
            for i in range(len(m)):
                first[i] = x[0, i] - m[i]
            for _ in range(_SLICES):
                transition = _slice(rng, transition, centre, root, Q[0], first)
        if len(mean_m):
            m = _draw_mean(rng, x, transition, Q[0], mean_m, sd_m)
    return transition, m
