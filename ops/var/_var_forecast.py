"""Predictive draws of a VAR, with the normal moments that each draw comes from."""

import numpy as np

from termzoo.ops.compiler import Array, as_array, kernel
from termzoo.ops.linalg import add_to, cholesky, normals
from termzoo.ops.var._var import propagate


@kernel
def _add_variances(out: Array, coefficients: Array, root: Array, scales: Array, lags: int) -> None:
    """Add the forecast's variances to ``out``. ``scales`` has a column for each shock, or just one."""
    horizon, count = out.shape
    slopes, at_rest = coefficients.copy(), np.zeros((lags, count))
    for i in range(count):
        slopes[0, i] = 0.0
    impulse, squared = np.zeros((horizon, count)), np.zeros((horizon, count))
    for shock in range(count):
        for i in range(count):
            impulse[0, i] = root[i, shock]
        response = propagate(slopes, at_rest, impulse)
        for t in range(horizon):
            for i in range(count):
                squared[t, i] += response[t, i] * response[t, i]
        if scales.shape[1] > 1 or shock == count - 1:
            for s in range(horizon):
                variance = scales[s, shock % scales.shape[1]] ** 2
                for t in range(s, horizon):
                    for i in range(count):
                        out[t, i] += variance * squared[t - s, i]
            squared = np.zeros((horizon, count))


@kernel
def _forecast(
    rng: np.random.Generator,
    coefficients: Array,
    covariance: Array,
    scales: Array,
    initial: Array,
    shifts: Array,
) -> tuple[Array, Array, Array]:
    draws, horizon, groups = scales.shape
    _, lags, count = initial.shape
    shape = (draws, horizon, count)
    paths, means, variances = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for d in range(draws):
        start, shift = initial[d % len(initial)], shifts[d % len(shifts)]
        root, moves = cholesky(covariance[d]), shift.copy()
        for t in range(horizon):
            white = normals(rng, count)
            for j in range(count):
                for i in range(j, count):
                    moves[t, i] += root[i, j] * scales[d, t, j % groups] * white[j]
        add_to(paths[d], propagate(coefficients[d], start, moves), 1.0)
        add_to(means[d], propagate(coefficients[d], start, shift), 1.0)
        _add_variances(variances[d], coefficients[d], root, scales[d], lags)
    return paths, means, variances


def forecast_var(
    rng: np.random.Generator,
    coefficients: Array,
    covariance: Array,
    log_volatility: Array,
    initial: Array,
    shifts: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Forecast under each of many parameter draws.

    Returns simulated paths, and their means and standard deviations given the parameters and the
    volatility path, each (draws, horizon, series).

    Parameters
    ----------
    coefficients, covariance : with a leading axis of draws.
    log_volatility : (draws, horizon) scales the whole covariance. With a last axis of series, it
        scales the variance of the shock behind each column of the Cholesky factor.
    initial : (lags, series), or one for each draw.
    shifts : (draws, horizon, series) added to the constant.
    """
    scales = as_array(np.exp(0.5 * np.atleast_3d(log_volatility)))
    starts = as_array(initial if initial.ndim == 3 else initial[None])
    moves = as_array(np.zeros((1, scales.shape[1], starts.shape[2])) if shifts is None else shifts)
    paths, means, variances = _forecast(
        rng, as_array(coefficients), as_array(covariance), scales, starts, moves
    )
    return paths, means, np.sqrt(variances, out=variances)


def largest_roots(coefficients: Array) -> Array:
    """Give the largest modulus among the companion roots of each of (draws, regressors, series)."""
    draws, regressors, count = coefficients.shape
    out = np.empty(draws)
    for start in range(0, draws, 256):  # in batches, to bound the memory
        batch = coefficients[start : start + 256]
        companion = np.tile(np.eye(regressors - 1, k=count), (len(batch), 1, 1))
        companion[:, :, :count] = batch[:, 1:]
        out[start : start + 256] = np.abs(np.linalg.eigvals(companion)).max(axis=1)
    return out
