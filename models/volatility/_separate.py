"""The named priors of a ``TriangularVAR``'s shocks, their steps, and how they continue."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from termzoo import ops, samplers
from termzoo.data.calendars import periods_per_year
from termzoo.data.core import InputError
from termzoo.models.core import StepPlan, stacked
from termzoo.models.priors import Priors, from_data
from termzoo.models.volatility._rough import Scales
from termzoo.ops.compiler import Array, Tensor
from termzoo.ops.triangular import with_outliers
from termzoo.ops.volatility import continue_volatility
from termzoo.samplers.triangular import separate_prior

_LAW = ("volatility_mean", "volatility_persistence", "volatility_variance")
_OUTLIERS, _YEARS = 2.5, 10  # the prior is worth having seen so many in so long


def separate_names(count: int, outliers: bool, replaced: bool) -> list[str]:
    """Name the priors. A path whose own prior is ``replaced`` has no law."""
    names = ["loadings"] * (count > 1) + ([] if replaced else list(_LAW))
    return [*names, "log_variance"] + ["outlier_rate"] * outliers


def _add_loadings(priors: Priors, series: pd.Index, scales: Scales) -> Tensor:
    if len(series) == 1:
        return pt.constant(np.zeros(0))
    later, earlier = np.tril_indices(len(series), -1)
    labels = [f"{series[i]} on {series[j]}" for i, j in zip(later, earlier, strict=True)]
    pm.modelcontext(None).add_coord("link", labels)
    prior = pm.Normal.dist(0.0, from_data("loadings_sd", scales.sds[later] / scales.sds[earlier]))
    return priors.add("loadings", prior, scales.loadings, dims=("link",), from_sample=["start"])


def _add_paths(priors: Priors, dim: str, level: Array) -> Tensor:
    if (paths := priors.replacement("log_variance", ("date", dim))) is not None:
        return paths
    add, dims = priors.add, (dim,)
    mean = pm.Normal.dist(from_data("volatility_centre", level), 2.0)
    persistence, variance = pm.Normal.dist(0.96, 0.025), pm.InverseGamma.dist(1.5, 0.075)
    return ops.LogVariances(
        "log_variance",
        mean=add(_LAW[0], mean, level, dims=dims, from_sample=["start"]),
        persistence=add(_LAW[1], persistence, 0.96, dims=dims, lower=-1.0, upper=1.0),
        variance=add(_LAW[2], variance, 0.05, dims=dims, lower=0.0),
        dims=("date", dim),
    )


def add_separate_priors(
    priors: Priors, frame: pd.DataFrame, dim: str, scales: Scales, outliers: bool
) -> dict[str, Any]:
    """Add the variables, and give them as arguments of ``TriangularVAR``."""
    variables = {
        "loadings": _add_loadings(priors, frame.columns, scales),
        "log_variance": _add_paths(priors, dim, np.log(scales.variances)),
    }
    if outliers:
        periods = _YEARS * (periods_per_year(frame.index) or 12)
        prior, start = pm.Beta.dist(_OUTLIERS, periods - _OUTLIERS), _OUTLIERS / periods
        variables["outlier_rate"] = priors.add(
            "outlier_rate", prior, start, dims=(dim,), lower=0.0, upper=1.0
        )
    return variables


def plan_separate_steps(plan: StepPlan, hyperparameters: list[Tensor]) -> None:
    """Plan every step of a ``TriangularVAR``, giving each as many variables as fit it."""
    plan.attempt(samplers.TriangularGapStep, plan.free(["missing"]))
    coefficients, loadings = plan.free(["coefficients"]), plan.free(["loadings"])
    for variables in (
        hyperparameters + coefficients + loadings,
        hyperparameters + coefficients,
        coefficients + loadings,
        coefficients,
        loadings,
    ):
        if plan.attempt(samplers.TriangularVARStep, variables):
            break
    if paths := plan.free(["log_variance"]):
        law = plan.fitting(separate_prior, plan.free([*_LAW, "outlier_rate"]))
        plan.attempt(samplers.SeparateVolatilityStep, paths + law)


def unit_roots(posterior: xr.Dataset, count: int) -> Array:
    """Give the (draws, series, series) matrices that turn the series' own shocks into their shocks."""
    unmixing = np.tile(np.eye(count), (posterior.sizes["chain"] * posterior.sizes["draw"], 1, 1))
    if count > 1:
        unmixing[:, *np.tril_indices(count, -1)] = -stacked(posterior, "loadings")
    return np.tril(np.linalg.inv(unmixing))


def future_log_variance(posterior: xr.Dataset, horizon: int, rng: np.random.Generator) -> Array:
    """Simulate (draws, horizon, series) log variances, with the outliers to come in them."""
    if _LAW[0] not in posterior:
        raise InputError(
            "A prior on the whole of log_variance does not say how the paths continue. To "
            f"forecast, replace the priors of {', '.join(_LAW)} instead."
        )
    mean, persistence, variance = (stacked(posterior, name).ravel() for name in _LAW)
    last = stacked(posterior[["log_variance"]].isel(date=-1), "log_variance")
    intercept = mean * (1.0 - persistence)
    paths = continue_volatility(rng, intercept, persistence, variance, last.ravel(), horizon).T
    if "outlier_rate" in posterior:
        paths = with_outliers(rng, paths.copy(), stacked(posterior, "outlier_rate").ravel())
    return paths.reshape(horizon, *last.shape).swapaxes(0, 1).copy()
