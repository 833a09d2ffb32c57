"""Scores of a backtest's forecasts, each the average over origins of some loss or gain."""

from collections.abc import Callable

import numpy as np
import xarray as xr


def _known(values: xr.DataArray, forecasts: xr.Dataset) -> xr.DataArray:
    return values.where((forecasts["actual"] - forecasts["mean"]).notnull())


def _hit(f: xr.Dataset, probability: float) -> xr.DataArray:
    """Whether the direction of change was right. A forecast of no change has no direction."""
    expected, actual = f["mean"] - f["last"], f["actual"] - f["last"]
    return _known(expected * actual > 0, f).where((abs(expected) > 1e-9 * f["sd"]) & (actual != 0))


TERMS: dict[str, Callable[[xr.Dataset, float], xr.DataArray]] = {
    "rmsfe": lambda f, _: (f["mean"] - f["actual"]) ** 2,
    "mae": lambda f, _: abs(f["mean"] - f["actual"]),
    "bias": lambda f, _: f["mean"] - f["actual"],
    "hit_rate": _hit,
    "sign_rate": lambda f, probability: _hit(f.assign(last=0.0), probability),
    "log_score": lambda f, _: f["log_score"],
    "kernel_log_score": lambda f, _: f["kernel_log_score"],
    "crps": lambda f, _: f["crps"],
    "coverage": lambda f, probability: _known(abs(f["pit"] - 0.5) <= probability / 2, f),
}


def _worse(ours: np.ndarray, base: np.ndarray) -> float:
    """The chance that one of our equal slices lies further from the outcome than one of theirs."""
    return np.nan if np.isnan(ours + base).any() else np.mean(ours[:, None] > base)


def _bayesian_dm(f: xr.Dataset, base: xr.Dataset) -> xr.DataArray:
    gaps = (abs(x["quantiles"] - x["actual"]) for x in (f, base))
    return xr.apply_ufunc(_worse, *gaps, input_core_dims=[["quantile"]] * 2, vectorize=True)


# Scores that exist only against a benchmark.
PAIRED: dict[str, Callable[[xr.Dataset, xr.Dataset], xr.DataArray]] = {
    "bayes_factor": lambda f, base: np.exp(base["log_score"] - f["log_score"]),
    "bayesian_dm": _bayesian_dm,
}
LOSSES = ("rmsfe", "mae", "crps")  # smaller is better, and models are compared by their ratio
GAINS = ("log_score", "kernel_log_score")


def paired(terms: xr.DataArray, benchmark: str) -> tuple[xr.DataArray, xr.DataArray]:
    """Give each model's terms and the benchmark's, on the origins that both have."""
    base = terms.sel(model=benchmark, drop=True)
    both = terms.notnull() & base.notnull()
    return terms.where(both), base.where(both).transpose(*terms.dims)


def relative(name: str, ours: xr.DataArray, base: xr.DataArray) -> xr.DataArray:
    """Compare two averages of a score's terms."""
    if name not in LOSSES:
        return ours - base
    return (ours / base) ** (0.5 if name == "rmsfe" else 1.0)


def log_determinant(errors: np.ndarray) -> float:
    """The log determinant of the mean outer product of (origins, series) errors."""
    errors = errors[:, ~np.isnan(errors).all(axis=0)]
    errors = errors[~np.isnan(errors).any(axis=1)]
    if not errors.size or len(errors) < errors.shape[1]:
        return np.nan
    return float(np.linalg.slogdet(errors.T @ errors / len(errors))[1])
