"""One model at one origin of a backtest: the job that a worker runs."""

import contextlib
import hashlib
import inspect
import json
import warnings
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import date_names, periods_per_year, rows_for
from termzoo.data.core import InputError, warn
from termzoo.diagnostics.backtests._densities import summarise
from termzoo.diagnostics.backtests._gaps import built_without_short_series
from termzoo.diagnostics.backtests._regressors import (
    Future,
    Regressors,
    future_of,
    takes_regressors,
)
from termzoo.models import ConvergenceWarning, Model, SamplerWarning
from termzoo.models.convergence import divergences, stuck, worst_diagnostics
from termzoo.models.core import fingerprint, refit, structure
from termzoo.models.running import ONE_AT_A_TIME, Arrays, code_version
from termzoo.samplers.general import one_thread


class Job(NamedTuple):
    name: str
    factory: bytes
    past: pd.DataFrame
    future: pd.DataFrame  # used only to score
    as_series: bool
    horizons: tuple[int, ...]
    sampling: tuple[int, int, int]  # draws, tune, chains
    seed: int
    known: frozenset[str]  # keys of results that are already on disk
    group: str  # names the origin among those
    regressors: Regressors | None  # as they were known at the origin


class Outcome(NamedTuple):
    key: str = ""
    arrays: Arrays | None = None  # None if the key is known, or after an error
    error: str = ""


def _key(job: Job, model: Any, future: Future) -> str:
    """Hash the model as it was built, so that a change in whatever its function read counts."""
    parts: list[Any] = [
        code_version(),
        job.horizons,
        job.sampling,
        job.seed,
        future.known,
        future.reach,
    ]
    parts.append([np.asarray(x).tolist() for x in future.values.values()])
    parts.append(fingerprint({"past": job.past, "future": job.future}))
    if isinstance(model, Model):
        description = json.dumps(model._description(), default=str)
        parts += [
            description,
            fingerprint(model._data),
            structure(model.pymc, "unsaved" in description).digest(),
        ]
    else:
        parts.append(hashlib.sha256(cloudpickle.dumps(model)).hexdigest())
    if not type(model).__module__.startswith("termzoo."):
        parts.append(hashlib.sha256(cloudpickle.dumps(type(model))).hexdigest())
        with contextlib.suppress(OSError, TypeError):  # a class from a file is pickled by name only
            parts.append(inspect.getsource(type(model)))
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def _transformed(job: Job) -> pd.DataFrame:
    """Give the model's series through the horizon, with NaN for those that rest on an empty cell.

    The model may take no gaps, so later ones are filled in two ways, to see what they reach.
    """
    whole = pd.concat([job.past, job.future])
    gaps = whole.isna() & (np.arange(len(whole)) >= len(job.past))[:, None]
    if not gaps.any(axis=None):
        return _build(job, whole).history.to_pandas()
    nudges = 1e-3 * whole.std().to_numpy() * np.random.default_rng(0).uniform(1, 2, whole.shape)
    first, second = (
        _build(job, whole.mask(gaps, whole.ffill() + size * nudges)).history.to_pandas()
        for size in (1, 2)
    )
    return first.where(first == second)


def _outcomes(job: Job, history: xr.DataArray) -> pd.DataFrame:
    """Give the forecast series with their outcomes, labelled like the data's columns if they are.

    Otherwise the model transforms its data, and is built once more to transform the outcomes.
    """
    seen, whole = history.to_numpy(), pd.concat([job.past, job.future])
    recent = job.past.iloc[-len(seen) :]
    labels = [
        next(
            (
                name
                for name in recent.columns.tolist()
                if np.array_equal(recent[name], column, equal_nan=True)
            ),
            None,
        )
        for column in seen.T
    ]
    if None not in labels:
        return whole[labels]
    extended = _transformed(job)
    if len(extended) != len(seen) + len(job.future) or not np.allclose(
        extended.iloc[: len(seen)], seen, equal_nan=True
    ):
        raise InputError(
            "The model's function transforms the data in a way that later rows would change, so "
            "its forecasts cannot be scored. Transform the data before the backtest."
        )
    labels = [
        own if label is None else label
        for label, own in zip(labels, extended.columns.tolist(), strict=True)
    ]
    return extended.set_axis(labels, axis=1)


def _convergence(model: Any, idata: Any, forecast: xr.Dataset) -> list[float]:
    """Judge the forecast's moments and the small parameter blocks. The rest act through those."""
    blocks = [forecast[name] for name in ("conditional_mean", "conditional_sd")]
    if isinstance(idata, xr.DataTree):
        blocks += [x for x in idata["posterior"].values() if x.to_numpy()[0, 0].size <= 10]
        if isinstance(model, Model) and (names := stuck(model.pymc, idata["posterior"].dataset)):
            warn(f"These never moved: {'; '.join(names)}. Give them another step.", SamplerWarning)
    columns = [block.to_numpy().reshape(*block.shape[:2], -1) for block in blocks]
    watched = xr.Dataset({"watched": (("chain", "draw", "index"), np.concatenate(columns, axis=2))})
    r_hat, bulk, tail, _ = worst_diagnostics(watched).iloc[0]
    return [r_hat, bulk, forecast.attrs.get("explosive_share", np.nan), tail, divergences(idata)]


def _repeated(idata: Any, copies: int) -> Any:
    if copies == 1:
        return idata
    posterior = idata["posterior"].to_dataset()
    draws = np.arange(posterior.sizes["draw"]).repeat(copies)
    repeated = posterior.isel(draw=draws).assign_coords(draw=range(len(draws)))
    return xr.DataTree.from_dict({"posterior": repeated})


def _generator(job: Job) -> np.random.Generator:
    """Follow the seed and the origin's date, whichever other origins there are."""
    origin, per_year = job.past.index[-1], periods_per_year(job.past.index)
    if per_year is None:
        return np.random.default_rng([job.seed, int(origin) % 2**32])
    day = [origin.day] if per_year > 12 else []
    return np.random.default_rng([job.seed, origin.year, origin.month, *day])


def _forecast(job: Job, model: Any, future: Future) -> tuple[xr.Dataset, list[float]]:
    """Fit, and give the forecast with the figures of its convergence."""
    fitting, forecasting = _generator(job).spawn(2)
    idata = refit(model, *job.sampling, fitting)
    copies = model.scoring_paths if isinstance(model, Model) else 1
    options = {"random_seed": forecasting} | ({"exogenous": future.values} if future.values else {})
    forecast = model.forecast(_repeated(idata, copies), max(job.horizons), **options)
    last, dates = forecast["history"].indexes["past_date"][-1:], job.past.index
    if rows_for(last, dates[-1:], dates, "The model's history")[0]:
        raise InputError(
            f"The model's data end on {date_names(last)[0]}, not at the origin. Build it from the "
            "data that it is given."
        )
    if not np.isfinite(forecast["predicted"].isel(date=[h - 1 for h in job.horizons])).all():
        raise FloatingPointError("some predictive draws are not finite")
    return forecast, _convergence(model, idata, forecast.isel(draw=slice(None, None, copies)))


def _evaluate(job: Job, model: Any, future: Future) -> dict[str, np.ndarray]:
    forecast, convergence = _forecast(job, model, future)
    whole, horizons = _outcomes(job, forecast["history"]), np.array(job.horizons)
    end = len(whole) - len(job.future)
    actual = whole.reset_index(drop=True).reindex(end - 1 + horizons).to_numpy()
    draws = forecast[["predicted", "conditional_mean", "conditional_sd"]].isel(
        date=[h - 1 for h in job.horizons]
    )
    paths, means, sds = (v.to_numpy().reshape(-1, *actual.shape) for v in draws.values())
    summaries = summarise(paths, means, sds, actual)
    for values in summaries.values():  # past the data, where the known regressors ran out
        values[horizons > future.reach] = np.nan
    return summaries | {
        "actual": actual,
        "last": np.broadcast_to(whole.iloc[:end].ffill().iloc[-1], actual.shape),
        "no_outcome": np.isnan(actual) & (horizons <= len(job.future))[:, None],
        "series": np.array(json.dumps(whole.columns.tolist())),
        "convergence": np.array(convergence),
    }


def _build(job: Job, frame: pd.DataFrame) -> Any:
    """Call the user's function. A frame runs past the origin only to transform the outcomes."""
    factory, options = cloudpickle.loads(job.factory), {}
    if job.regressors is not None and takes_regressors(factory):
        options["exogenous"] = job.regressors.for_fit(filled=len(frame) > len(job.past))
    return factory(frame.iloc[:, 0].copy() if job.as_series else frame.copy(), **options)


def run_origin(job: Job) -> Outcome:
    """Build, fit, forecast and score. Whatever goes wrong is reported rather than raised."""
    with ONE_AT_A_TIME, one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)  # recorded as numbers instead
        try:
            model, left_out = built_without_short_series(lambda past: _build(job, past), job.past)
            if not hasattr(model, "forecast"):
                raise InputError(
                    f"The function gave a {type(model).__name__}. Make it return a model."
                )
            future = future_of(model, job.regressors, job.past.index[-1], max(job.horizons))
            if (key := _key(job, model, future)) in job.known:
                return Outcome(key)
            kept = {name: getattr(job, name).drop(columns=left_out) for name in ("past", "future")}
            arrays = _evaluate(job._replace(**kept), model, future)
            notes = [str(w.message) for w in caught if w.category.__module__.startswith("termzoo.")]
        except Exception as error:
            return Outcome(error=f"{type(error).__name__}: {error}")
    lists = {"left_out": left_out, "held": future.held, "known": future.known}
    texts = {name: ", ".join(map(str, found)) for name, found in lists.items()}
    texts["notes"] = " ".join(dict.fromkeys(notes))
    return Outcome(key, arrays | {name: np.array(text) for name, text in texts.items()})
