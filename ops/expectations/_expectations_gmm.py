"""GMM under the restrictions of ``_expectations``, for a demeaned VAR with no constant.

``rows`` are (z(t-1), y(t)). The moments are exactly identified, so (12)-(13) of Bataa, Kim and
Osborn reduce to a projection of the least-squares slopes in the metric of V = inv(D), White's
covariance at the current slopes.
"""

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.expectations._expectations import deviation
from termzoo.ops.linalg import invert, times, times_transpose, times_vector, transpose
from termzoo.ops.var import residuals, weighted_moments

_TOLERANCE, _FULL_STEPS, _MOST_STEPS = 1e-8, 100, 400


@kernel
def least_squares(rows: Array) -> tuple[Array, Array]:
    """Give the slopes, and each date's regressors times inv(Z'Z)."""
    size = rows.shape[1] - 2
    moments = weighted_moments(rows, np.zeros(len(rows)))
    inverse = invert(moments[:size, :size].copy())
    return times(inverse, moments[:size, size:].copy()), times(rows[:, :size].copy(), inverse)


@kernel
def _quadratic(inverse: Array, x: Array) -> float:
    total, product = 0.0, times_vector(inverse, x)
    for i in range(len(x)):
        total += x[i] * product[i]
    return total


@kernel
def _project(
    rows: Array, free: Array, influence: Array, slopes: Array, weights: Array
) -> tuple[Array, Array, Array, Array, Array, Array]:
    size, shocks = len(slopes), residuals(rows, slopes)
    scores, offset = np.empty((len(rows), 2 * size)), np.empty(2 * size)
    for r in range(2):
        for s in range(size):
            offset[r * size + s] = free[s, r] - slopes[s, r]
            for t in range(len(rows)):
                scores[t, r * size + s] = shocks[t, r] * influence[t, s]
    covariance = weighted_moments(scores, np.zeros(len(rows)))
    gap, jacobian = deviation(slopes, weights)
    product = times(jacobian, covariance)
    middle = invert(times_transpose(product, jacobian))
    linearised = times_vector(jacobian, offset)
    for s in range(size):
        linearised[s] += gap[s]
    shift = times_vector(transpose(product), times_vector(middle, linearised))
    return shift, gap, linearised, middle, offset, covariance


@kernel
def statistics(rows: Array, slopes: Array, weights: Array) -> tuple[float, float, float]:
    """Give the LM, distance-metric and Wald formulas at some slopes.

    The first two are tests at the restricted slopes, and the last at unrestricted ones.
    """
    free, influence = least_squares(rows)
    _, gap, linearised, middle, offset, covariance = _project(
        rows, free, influence, slopes, weights
    )
    distance = _quadratic(invert(covariance), offset)
    return _quadratic(middle, linearised), distance, _quadratic(middle, gap)


@kernel
def restricted_slopes(rows: Array, start: Array, weights: Array) -> Array:
    """Iterate to the restricted estimate, or give NaN. Late steps are halved to break cycles."""
    free, influence = least_squares(rows)
    slopes, size = start.copy(), len(start)
    for step in range(_MOST_STEPS):
        shift, gap, _, _, offset, _ = _project(rows, free, influence, slopes, weights)
        distance = 0.0
        for s in range(size):
            distance += abs(gap[s])
            for r in range(2):
                change = offset[r * size + s] - shift[r * size + s]
                slopes[s, r] += change if step < _FULL_STEPS else 0.5 * change
                distance += abs(change)
        if distance < _TOLERANCE * size:
            return slopes
        if not distance < np.inf:
            break
    return np.full(start.shape, np.nan)
