"""A VAR whose coefficients are offset + the sum of x[i] basis[i], with x standard normal.

Any normal prior has this form, even a singular one, so exact restrictions need no special case.
``moments`` is the sum of z z' over the rows z = (regressors, series).
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.linalg import (
    cholesky,
    invert_lower,
    normals,
    sandwich,
    times,
    times_transpose,
    times_vector,
    transpose,
)


@kernel
def residual_moments(moments: Array, coefficients: Array) -> Array:
    """Give the sum of the outer products of the shocks."""
    k, count = coefficients.shape
    weights = np.zeros((count, k + count))
    for i in range(count):
        weights[i, k + i] = 1.0
        for j in range(k):
            weights[i, j] = -coefficients[j, i]
    return sandwich(weights, moments)


@kernel
def normal_posterior(
    moments: Array, covariance: Array, offset: Array, basis: Array
) -> tuple[Array, Array, float]:
    """Give the posterior mean of x, a root R of its covariance R'R, and the log marginal likelihood
    without the shocks' normalising constant.
    """
    (k, count), size = offset.shape, len(basis)
    whitener = invert_lower(cholesky(covariance))
    inverse = times(transpose(whitener), whitener)
    squares = moments[:k, :k].copy()
    cross = times(squares, offset)
    for j in range(k):
        for i in range(count):
            cross[j, i] = moments[j, k + i] - cross[j, i]
    flat, weighted = basis.reshape(size, k * count), np.empty((size, k * count))
    for b in range(size):
        for j, value in enumerate(times(times(squares, basis[b]), inverse).flat):
            weighted[b, j] = value
    precision = times_transpose(flat, weighted)
    for b in range(size):
        precision[b, b] += 1.0
    root = invert_lower(cholesky(precision))
    white = times_vector(root, times_vector(flat, times(cross, inverse).ravel()))
    evidence, misfit = 0.0, times(inverse, residual_moments(moments, offset))
    for b in range(size):
        evidence += math.log(root[b, b]) + 0.5 * white[b] * white[b]
    for i in range(count):
        evidence -= 0.5 * misfit[i, i]
    return times_vector(transpose(root), white), root, evidence


@kernel
def draw_normal(rng: np.random.Generator, mean: Array, root: Array) -> Array:
    out = times_vector(transpose(root), normals(rng, len(mean)))
    for i in range(len(mean)):
        out[i] += mean[i]
    return out
