"""Pseudo out-of-sample forecasting, in real time."""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import between, date_names, span_of
from termzoo.data.checks import dated_numbers
from termzoo.data.core import InputError, check_count, warn
from termzoo.diagnostics.backtests._densities import QUANTILES
from termzoo.diagnostics.backtests._origin import Job, Outcome, run_origin
from termzoo.diagnostics.backtests._regressors import checked_regressors, takes_regressors
from termzoo.diagnostics.backtests._result import (
    CONVERGENCE,
    FORECASTS,
    INPUTS,
    Backtest,
    BacktestWarning,
)
from termzoo.models.core import check_horizon
from termzoo.models.running import Arrays, Store, progress_bar, run_stages

Finished = dict[tuple[str, Any], Arrays | str]  # a result, or why there is none


def _origins(dates: pd.Index, start: Any, end: Any, window: int | None) -> pd.Index:
    chosen = dates[:-1][between(dates, start, end)[:-1]]  # the last date has no outcome to score
    if span_of("start", start, dates)[1] < dates[0] or chosen.empty:
        names = date_names(dates)
        raise InputError(
            f"There is no origin from {start} on. Choose start and end between "
            f"{names[0]} and {names[-2]}."
        )
    if window is not None and check_count("window", window) > (
        rows := dates.get_loc(chosen[0]) + 1
    ):
        raise InputError(
            f"The first origin has {rows} rows, fewer than the window. Start later or shorten it."
        )
    return chosen


def _factories(models: Any) -> dict[str, bytes]:
    example = "as in {'walk': termzoo.RandomWalk}"
    if not isinstance(models, Mapping) or not models:
        raise InputError(f"models must map names to functions from data to a model, {example}.")
    for name, factory in models.items():
        if not isinstance(name, str) or not callable(factory):
            raise InputError(
                f"models[{name!r}] is not a named function from data to a model, {example}."
            )
    try:
        return {name: cloudpickle.dumps(factory) for name, factory in models.items()}
    except Exception as error:
        raise InputError(
            f"A model's function cannot be sent to workers ({error}). Keep open files and "
            "connections out of it."
        ) from error


def _horizons(horizon: Any) -> tuple[int, ...]:
    listed = list(horizon) if isinstance(horizon, Iterable) else [horizon]
    for value in listed or [0]:
        check_horizon(value)
    return tuple(
        sorted(set(map(int, listed))) if isinstance(horizon, Iterable) else range(1, horizon + 1)
    )


def _assemble(
    finished: Finished, names: list[str], origins: pd.Index, horizons: tuple[int, ...]
) -> xr.Dataset:
    ordered = [
        (i, j, finished[name, origin])
        for i, name in enumerate(names)
        for j, origin in enumerate(origins)
    ]
    labels = [(i, json.loads(str(r["series"]))) for i, _, r in ordered if not isinstance(r, str)]
    if not labels:
        raise InputError(f"Every origin failed. The first said: {ordered[0][2]}")
    # Each model's longest list comes first, so that a series that starts late keeps its place.
    labels.sort(key=lambda pair: (pair[0], -len(pair[1])))
    series = list(dict.fromkeys(label for _, some in labels for label in some))
    top = {"model": names, "origin": origins.rename("origin")}
    full = top | {
        "horizon": list(horizons),
        "series": series if len(set(map(type, series))) == 1 else list(map(str, series)),
    }
    axes = full | {"quantile": QUANTILES}

    def filled(dims: Iterable[str], value: Any, dtype: Any = float) -> tuple[Any, ...]:
        return tuple(dims), np.full([len(axes[dim]) for dim in dims], value, dtype)

    result = xr.Dataset(
        {name: filled(full, np.nan) for name in FORECASTS}
        | {name: filled(top, np.nan) for name in CONVERGENCE}
        | {name: filled(top, "", object) for name in ("error", "notes", *INPUTS)}
        | {"no_outcome": filled(full, False, bool)}
        | {"quantiles": filled(axes, np.nan, np.float32)},
        axes,
    )
    for i, j, arrays in ordered:
        if isinstance(arrays, str):
            result["error"].data[i, j] = arrays
            continue
        columns = [series.index(label) for label in json.loads(str(arrays["series"]))]
        for name in (*FORECASTS, "quantiles", "no_outcome"):
            result[name].data[i, j][:, columns] = arrays[name]
        for name, value in zip(CONVERGENCE, arrays["convergence"], strict=True):
            result[name].data[i, j] = value
        for name in ("notes", *INPUTS):
            result[name].data[i, j] = str(arrays[name])
    return result


def _finish(
    outcomes: Iterable[tuple[Job, Any]], store: Store
) -> Iterator[tuple[Job, Arrays | str, bool]]:
    """Give each job with its result or its error, and whether that came from disk."""
    for job, outcome in outcomes:
        if not isinstance(outcome, Outcome):
            outcome = Outcome(
                error=f"The worker was lost ({type(outcome).__name__}). Run again to resume."
            )
        elif outcome.key and outcome.arrays is None:
            if (kept := store.get(job.group, outcome.key)) is not None:
                yield job, kept, True
                continue
            outcome = run_origin(job._replace(known=frozenset()))  # the file is damaged
        if outcome.arrays is not None:
            store.put(job.group, outcome.key, outcome.arrays)
        yield job, outcome.error if outcome.arrays is None else outcome.arrays, False


def backtest(
    models: Mapping[str, Callable[..., Any]],
    data: pd.DataFrame | pd.Series | np.ndarray,
    *,
    start: Any,
    horizon: int | Iterable[int] = 12,
    random_seed: int = 0,
    end: Any = None,
    window: int | None = None,
    draws: int | None = None,
    tune: int = 100,
    chains: int = 1,
    cores: int | None = None,
    executor: Executor | None = None,
    cache: str | os.PathLike[str] | None = ".termzoo-cache",
    progressbar: bool = True,
    exogenous: pd.DataFrame | pd.Series | np.ndarray | None = None,
    known_exogenous: bool | Iterable[Any] = False,
) -> Backtest:
    """Refit each model at each origin, on the data up to it, and score its forecasts.

    Parameters
    ----------
    models : maps a name to a function from data to a model. A model class is such a function.
    data : series on any calendar. An empty cell is not scored, and a series that is too short for
        a model at some origin is left out there.
    start, end : the first and last origin, such as "1994-12", or row numbers if there are no dates.
        By default the last is the last but one date.
    horizon : a number h for the horizons 1 to h, or a list of horizons.
    random_seed : with an origin's date, it fixes that origin's draws on any executor.
    window : the number of rows in a rolling sample. By default the sample expands.
    draws, tune, chains : for each fit. The default is 400 draws.
    cores : local processes, by default one for each core.
    executor : any ``concurrent.futures`` executor to use instead, such as Dask's.
    cache : a folder for finished origins, so that a stopped run resumes; or None.
    exogenous : regressors for each function that has a parameter of this name. After each origin
        they are held at their value there.
    known_exogenous : True, or the columns of ``exogenous`` whose future values were known at every
        origin, as a trend's are. Forecasts then use those values.
    """
    factories, frame = _factories(models), dated_numbers(data)
    origins = _origins(frame.index, start, end, window)
    horizons, labels = _horizons(horizon), date_names(frame.index)
    regressors = checked_regressors(exogenous, known_exogenous, frame.index, origins, horizons[-1])
    sampling = (
        check_count("draws", 400 if draws is None else draws, 10),
        check_count("tune", tune, 0),
        check_count("chains", chains),
    )
    seed = check_count("random_seed", random_seed, 0)
    store = Store(cache)

    def jobs(dates: pd.Index) -> Iterator[Job]:
        for origin in dates:
            rows = frame.index.get_loc(origin) + 1
            known = store.keys(labels[rows - 1])
            past, future = (
                frame.iloc[rows - (window or rows) : rows],
                frame.iloc[rows : rows + horizons[-1]],
            )
            for name, factory in factories.items():
                yield Job(
                    name,
                    factory,
                    past,
                    future,
                    np.ndim(data) == 1,
                    horizons,
                    sampling,
                    seed,
                    known,
                    labels[rows - 1],
                    regressors and regressors.as_of(origin),
                )

    finished: Finished = {}
    reused = 0
    outcomes = run_stages(run_origin, jobs(origins[:1]), jobs(origins[1:]), executor, cores)
    with progress_bar(progressbar) as bar, contextlib.closing(outcomes):
        task = bar.add_task("Compiling, then fitting", total=len(origins) * len(factories))
        bar.refresh()
        for job, outcome, from_disk in _finish(outcomes, store):
            finished[job.name, job.past.index[-1]] = outcome
            reused += from_disk
            bar.update(task, advance=1, description="Origins", refresh=True)
    dataset = _assemble(finished, list(factories), origins, horizons)
    settings = dict(zip(("draws", "tune", "chains"), sampling, strict=True))
    result = Backtest(
        dataset.assign_attrs(settings, random_seed=str(seed), window=window or 0, reused=reused)
    )
    for problem in filter(None, [*result._problems(), store.trouble]):
        warn(problem, BacktestWarning)
    used = any(map(takes_regressors, models.values())) or (result.inputs["known"] != "").any()
    if regressors is not None and not used:
        warn(
            "exogenous reached no model. Give a model's function a parameter of that name.",
            BacktestWarning,
        )
    return result
