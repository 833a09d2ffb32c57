"""One model at one origin of a backtest: the job that a worker runs."""

import contextlib
import hashlib
import inspect
import json
import threading
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.core import InputError, warn
from termzoo.diagnostics.backtests._densities import summarise
from termzoo.models import ConvergenceWarning, Model, SamplerWarning
from termzoo.models.convergence import divergences, stuck, worst_diagnostics
from termzoo.models.core import fingerprint, refit, structure
from termzoo.models.running import Arrays, code_version
from termzoo.samplers.general import one_thread

_ONE_AT_A_TIME = threading.Lock()  # samplers are reused, so a process runs one job at a time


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


class Outcome(NamedTuple):
    key: str = ""
    arrays: Arrays | None = None  # None if the key is known, or after an error
    error: str = ""


def _key(job: Job, model: Any) -> str:
    """Hash the model as it was built, so that a change in whatever its function read counts."""
    parts: list[Any] = [code_version(), job.horizons, job.sampling, job.seed]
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


def _outcomes(
    job: Job, history: xr.DataArray, build: Callable[[pd.DataFrame], Any]
) -> pd.DataFrame:
    """Give the forecast series from the origin on, labelled like the data's columns if they are.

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
        return whole[labels].iloc[len(job.past) - 1 :]
    extended = build(whole).history.to_pandas()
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
    return extended.set_axis(labels, axis=1).iloc[len(seen) - 1 :]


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


def _evaluate(job: Job, model: Any, build: Callable[[pd.DataFrame], Any]) -> dict[str, np.ndarray]:
    origin = job.past.index[-1]
    fitting, forecasting = np.random.default_rng([job.seed, origin.year, origin.month]).spawn(2)
    idata = refit(model, *job.sampling, fitting)
    copies = model.scoring_paths if isinstance(model, Model) else 1
    forecast = model.forecast(_repeated(idata, copies), max(job.horizons), random_seed=forecasting)
    last = forecast["history"].indexes["past_date"][-1]
    if (last.year, last.month) != (origin.year, origin.month):
        raise InputError(
            f"The model's data end on {last:%Y-%m-%d}, not at the origin. Build it from the "
            "data that it is given."
        )
    outcomes = _outcomes(job, forecast["history"], build)
    actual = outcomes.reset_index(drop=True).reindex(job.horizons).to_numpy()
    draws = forecast[["predicted", "conditional_mean", "conditional_sd"]].isel(
        date=[h - 1 for h in job.horizons]
    )
    paths, means, sds = (v.to_numpy().reshape(-1, *actual.shape) for v in draws.values())
    if not np.isfinite(paths).all():
        raise FloatingPointError("some predictive draws are not finite")
    return summarise(paths, means, sds, actual) | {
        "actual": actual,
        "last": np.broadcast_to(outcomes.iloc[0], actual.shape),
        "series": np.array(json.dumps(outcomes.columns.tolist())),
        "convergence": np.array(
            _convergence(model, idata, forecast.isel(draw=slice(None, None, copies)))
        ),
    }


def run_origin(job: Job) -> Outcome:
    """Build, fit, forecast and score. Whatever goes wrong is reported rather than raised."""
    with _ONE_AT_A_TIME, one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)  # recorded as numbers instead
        try:
            factory = cloudpickle.loads(job.factory)

            def build(frame: pd.DataFrame) -> Any:
                return factory(frame.iloc[:, 0].copy() if job.as_series else frame.copy())

            model = build(job.past)
            if not hasattr(model, "forecast"):
                raise InputError(
                    f"The function gave a {type(model).__name__}. Make it return a model."
                )
            if (key := _key(job, model)) in job.known:
                return Outcome(key)
            arrays = _evaluate(job, model, build)
            notes = [str(w.message) for w in caught if w.category.__module__.startswith("termzoo.")]
        except Exception as error:
            return Outcome(error=f"{type(error).__name__}: {error}")
    return Outcome(key, arrays | {"notes": np.array(" ".join(dict.fromkeys(notes)))})
