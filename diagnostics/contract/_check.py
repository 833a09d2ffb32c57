"""What every model promises, as checks of a model and a short fit of it."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from termzoo.data.core import InputError
from termzoo.models.core import Model
from termzoo.models.storage import load, save
from termzoo.ops.compiler import evaluate

_PLAIN = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": 1}
_MOMENTS = ("predicted", "conditional_mean", "conditional_sd")


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise AssertionError(otherwise)


def short_fit(model: Model, **options: Any) -> xr.DataTree:
    options = {"cores": 1, "progressbar": False, "compute_convergence_checks": False} | options
    return model.fit(40, tune=30, chains=2, random_seed=1, **options)


def _simulates(model: Model, idata: xr.DataTree) -> None:
    graph = model.pymc
    _require(
        graph.observed_RVs and not graph.potentials,
        "The graph must give the data as observed variables, and hold no potentials.",
    )
    with np.errstate(all="ignore"):  # wide priors give explosive draws
        prior = pm.sample_prior_predictive(2, model=graph, **_PLAIN)
    again = pm.sample_posterior_predictive(idata.isel(draw=[0]), graph, progressbar=False, **_PLAIN)
    for name in (rv.name for rv in graph.observed_RVs):
        _require(
            prior.prior_predictive[name].shape[2:] == idata.observed_data[name].shape,
            f"Simulations of {name} have another shape than its data.",
        )
        _require(
            np.isfinite(again.posterior_predictive[name]).all(),
            f"Simulations of {name} are not finite.",
        )


def _repeats(model: Model, idata: xr.DataTree) -> None:
    again = short_fit(model, cores=2, log_likelihood=True)
    _require(
        again["posterior"].equals(idata["posterior"]),
        "The same seed gave other draws on two cores. A step must draw only from its own rng.",
    )
    for name, terms in again["log_likelihood"].items():
        _require("date" in terms.dims, f"{name} needs a date dimension, for compare.")
        _require(np.isfinite(terms).all(), f"The log likelihood of {name} is not finite.")


def _near(value: np.ndarray) -> Any:
    """Give a distribution with next to no spread about a value, on the support that it suggests."""
    if value.dtype.kind == "i":
        return (
            pm.Bernoulli.dist(value) if np.isin(value, (0, 1)).all() else pm.DiracDelta.dist(value)
        )
    if value.ndim and (value > 0).all() and np.allclose(value.sum(axis=-1), 1.0, rtol=1e-12):
        return pm.Dirichlet.dist(1e14 * value)
    square = value.ndim == 2 and value.shape[0] == value.shape[1]
    if square and np.allclose(value, value.T, atol=0.0) and np.linalg.eigvalsh(value).min() > 0:
        return pm.Wishart.dist(nu=1e14, V=value / 1e14)
    return pm.Normal.dist(value.astype(float), 1e-7 * (abs(value) + 1e-9))


def _takes_priors(model: Model, idata: xr.DataTree) -> None:
    known = (
        idata["constant_data"].to_dataset() if "constant_data" in idata.children else xr.Dataset()
    )
    known = known.assign(idata["posterior"].to_dataset().isel(chain=0, draw=0))
    build: Any = type(model)
    for name in model.prior_names:
        held = name if name in known else f"fixed_{name}"
        _require(held in known, f"{name} is among prior_names but not in the graph.")
        value = known[held].to_numpy()
        value = value.reshape(()) if name in model.pymc and not model.pymc[name].ndim else value
        variant = build(**model._data, **model._settings, priors={name: _near(value)}).pymc
        _require(
            name in variant
            and variant[name] in variant.free_RVs
            and np.allclose(evaluate(variant[name]), value, 1e-4, 1e-6 * abs(value).max() + 1e-12),
            f"A prior given for {name} does not reach the graph. Add it with self.priors.add.",
        )


def _can_forecast(model: Model) -> bool:
    return type(model).simulate_forecast is not Model.simulate_forecast


def _forecasts(model: Model, idata: xr.DataTree) -> None:
    forecast, dims = model.forecast(idata, 2), ("chain", "draw", *model.history.dims)
    for name in _MOMENTS:
        _require(name in forecast and forecast[name].dims == dims, f"It needs {name} by {dims}.")
        _require(np.isfinite(forecast[name]).all(), f"{name} is not finite.")
    _require(forecast.sizes["date"] == 2, "It must have one date for each period of the horizon.")
    _require(
        forecast.equals(model.forecast(idata, 2)),
        "Two forecasts from the same draws differ. Draw only from the rng that is passed.",
    )
    _require((forecast["conditional_sd"] > 0).all(), "conditional_sd must be positive.")
    squares = (
        (forecast["predicted"] - forecast["conditional_mean"]) / forecast["conditional_sd"]
    ) ** 2
    by_date = squares.mean([dim for dim in dims if dim != "date"])
    _require(  # each is a mean of at least 80 squared standard normals
        ((by_date > 0.4) & (by_date < 2.0)).all(),
        "predicted does not scatter about conditional_mean by conditional_sd, so a backtest's "
        "log scores would be wrong.",
    )


def _survives_saving(model: Model, idata: xr.DataTree) -> None:
    with tempfile.TemporaryDirectory() as folder:
        save(idata, Path(folder) / "fit.nc")
        loaded, draws = load(Path(folder) / "fit.nc")
    remedy = "Pass every argument on to Model.__init__, in data or in settings."
    point = model.pymc.initial_point(random_seed=0)
    before, after = [m.pymc.compile_logp(mode="FAST_COMPILE")(point) for m in (model, loaded)]
    _require(
        np.isclose(before, after, rtol=1e-9), f"The loaded model has another density. {remedy}"
    )
    _require(
        not _can_forecast(model) or loaded.forecast(draws, 2).equals(model.forecast(idata, 2)),
        f"The loaded model gives another forecast. {remedy}",
    )


CHECKS: dict[str, Callable[[Model, xr.DataTree], None]] = {
    "simulation": _simulates,
    "seed": _repeats,
    "priors": _takes_priors,
    "forecast": _forecasts,
    "saving": _survives_saving,
}


def check_model(model: Model) -> list[str]:
    """Test that a model keeps the promises of the common verbs, and name the checks that it passed.

    It makes two short fits, so give it a small sample. An ``AssertionError`` lists all that failed.

    - "simulation": the graph simulates its data, from the prior and from the posterior.
    - "seed": two cores give the draws of one, and the log likelihood has a term for each date.
    - "priors": a replacement for each of ``prior_names`` reaches the graph.
    - "forecast": the forecast is labelled, seeded, and agrees with its own means and sds. This is
      left out for a model without ``simulate_forecast``.
    - "saving": a saved and loaded model has the same density and the same forecast.

    It does not show that a step of your own draws from the right distribution.
    """
    if not isinstance(model, Model):
        raise InputError("check_model needs a model built on some data, as in MyModel(data).")
    idata, failures = short_fit(model), []
    names = [name for name in CHECKS if name != "forecast" or _can_forecast(model)]
    for name in names:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # building and fitting have said them
                CHECKS[name](model, idata)
        except Exception as error:
            kind = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            failures.append(f"- {name}: {kind}{error}")
    if failures:
        raise AssertionError("\n".join([f"{type(model).__name__} fails these checks:", *failures]))
    return names
