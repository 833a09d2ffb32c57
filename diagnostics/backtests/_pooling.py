"""Linear pools of predictive densities, with weights learnt from past scores only."""

import numpy as np
import xarray as xr

from termzoo.diagnostics.backtests._densities import QUANTILES, ensemble_crps
from termzoo.ops.compiler import Array


def optimal_weights(log_scores: Array) -> Array:
    """Maximise the pool's log score over (outcomes, models), by damped Newton steps.

    One imaginary win for each model makes the weights start equal and keeps them positive.
    Charging the number of outcomes for each unit of weight makes the optimum sum to one.
    """
    count = log_scores.shape[1]
    densities = np.vstack(
        [np.exp(log_scores - log_scores.max(axis=1, keepdims=True)), np.eye(count)]
    )
    weights = np.full(count, 1.0 / count)
    for _ in range(500):
        shares = densities / (densities @ weights)[:, None]
        gradient = shares.sum(axis=0) - len(densities)
        step = np.linalg.solve(shares.T @ shares, gradient)
        decrement = np.sqrt(max(step @ gradient, 0.0))
        weights = weights + step / (1.0 + decrement)
        if decrement < 1e-6:
            break
    return weights / weights.sum()


def pool_weights(forecasts: xr.Dataset) -> xr.DataArray:
    """Give weights by origin and horizon, from all series' outcomes known at that origin.

    A model that failed at an origin gets no weight there.
    """
    scores = forecasts["log_score"].transpose("horizon", "origin", "series", "model").to_numpy()
    weights = np.empty((*scores.shape[:2], scores.shape[3]))
    for i, horizon in enumerate(forecasts["horizon"].to_numpy()):
        for origin in range(scores.shape[1]):
            past = scores[i, : max(origin - horizon + 1, 0)].reshape(-1, scores.shape[3])
            weights[i, origin] = optimal_weights(past[np.isfinite(past).all(axis=1)])
    coords = {dim: forecasts[dim] for dim in ("horizon", "origin", "model")}
    usable = xr.DataArray(weights, coords) * forecasts["mean"].notnull()
    return usable / usable.sum("model")


def outcomes_known(forecasts: xr.Dataset) -> xr.DataArray:
    """Count, by horizon and origin, the outcomes that ``pool_weights`` learns from."""
    so_far = np.isfinite(forecasts["log_score"]).all("model").sum("series").cumsum("origin")
    horizons = forecasts.indexes["horizon"]
    lagged = [so_far.sel(horizon=[h]).shift(origin=h, fill_value=0) for h in horizons]
    return xr.concat(lagged, "horizon")


def _pooled_slices(points: Array, weights: Array, actual: Array) -> tuple[np.ndarray, Array]:
    """Give quantiles and CRPS from each model's equal slices, as (..., models, slices)."""
    masses = np.broadcast_to(weights[..., None] / points.shape[-1], points.shape).reshape(
        *actual.shape, -1
    )
    points = np.nan_to_num(points).reshape(masses.shape)
    order = points.argsort(axis=-1)
    points, masses = np.take_along_axis(points, order, -1), np.take_along_axis(masses, order, -1)
    quantiles = np.full((*actual.shape, len(QUANTILES)), np.nan, dtype=np.float32)
    for index in np.ndindex(actual.shape):
        if (used := masses[index] > 0).any():
            mass = masses[index][used]
            quantiles[index] = np.interp(QUANTILES, mass.cumsum() - mass / 2, points[index][used])
    return quantiles, ensemble_crps(actual, quantiles.astype(float))


def pooled(forecasts: xr.Dataset, weights: xr.DataArray) -> xr.Dataset:
    """Give the mixture's forecasts. Its quantiles and CRPS rest on the models' stored quantiles."""

    def average(values: xr.DataArray) -> xr.DataArray:
        return (values * weights).sum("model", min_count=1)

    pool = xr.Dataset({name: average(forecasts[name]) for name in ("mean", "pit")})
    pool["sd"] = average(forecasts["sd"] ** 2 + (forecasts["mean"] - pool["mean"]) ** 2) ** 0.5
    for name in ("actual", "last"):
        pool[name] = forecasts[name].max("model")
    for name in ("log_score", "kernel_log_score"):
        top = forecasts[name].max("model")
        pool[name] = top + np.log(average(np.exp(forecasts[name] - top)))
    dims = ("origin", "horizon", "series")
    quantiles, crps = _pooled_slices(
        forecasts["quantiles"].transpose(*dims, "model", "quantile").to_numpy(),
        weights.transpose(*dims, "model").to_numpy(),
        pool["actual"].transpose(*dims).to_numpy(),
    )
    return pool.assign(quantiles=((*dims, "quantile"), quantiles), crps=(dims, crps))
