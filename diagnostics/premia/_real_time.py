"""Refit a model at each date, and keep the premium that it then gave for that date."""

import collections
import contextlib
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import between, date_names
from termzoo.data.checks import checked_yields
from termzoo.data.core import InputError, check_count, warn
from termzoo.models import ACMResult, ConvergenceWarning, Model, ModelWarning
from termzoo.models.convergence import worst_diagnostics
from termzoo.models.core import refit
from termzoo.models.running import ONE_AT_A_TIME, progress_bar, run_stages
from termzoo.samplers.general import one_thread

_PARTS, _LARGEST_RHAT = ("", "_lower", "_upper"), 1.05


class _Job(NamedTuple):
    factory: bytes
    past: pd.DataFrame
    sampling: tuple[int, int, int]  # draws, tune, chains
    seed: int
    kept: int  # how many of the last dates to give


class _Estimate(NamedTuple):
    tables: list[pd.DataFrame]  # the mean and the ends of the 90% band
    r_hat: float
    notes: list[str]


def _estimate(job: _Job) -> tuple[list[pd.DataFrame], float]:
    model, origin = cloudpickle.loads(job.factory)(job.past.copy()), job.past.index[-1]
    if isinstance(model, ACMResult):
        tables, r_hat = [model.term_premium.tail(job.kept)], np.nan
        tables += [tables[0] * np.nan] * 2
    elif isinstance(model, Model) and hasattr(model, "term_premium"):
        rng = np.random.default_rng([job.seed, origin.toordinal(), job.kept])
        idata = refit(model, *job.sampling, rng)
        draws = model.term_premium(idata)["term_premium"].tail(date=job.kept)
        ends = np.quantile(values := draws.to_numpy(), [0.05, 0.95], axis=(0, 1))
        labels = draws.indexes["date"], draws.indexes["maturity"]
        tables = [pd.DataFrame(x, *labels) for x in (values.mean(axis=(0, 1)), *ends)]
        last = draws.isel(date=-1, drop=True).dropna("maturity")
        r_hat = worst_diagnostics(last.to_dataset()).iloc[0, 0] if last.size else np.nan
    else:
        raise InputError(
            f"The function gave a {type(model).__name__}. Make it return a model that has "
            "term_premium, or the result of acm."
        )
    if tables[0].index[-1] != origin:
        raise InputError(
            "The model's data end at another date. Build it from the data it is given."
        )
    return tables, r_hat


def _run(job: _Job) -> _Estimate | str:
    with ONE_AT_A_TIME, one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            found = _estimate(job)
        except Exception as error:
            return f"{type(error).__name__}: {error}"
    ours = [str(w.message) for w in caught if w.category.__module__.startswith("termzoo.")]
    return _Estimate(*found, ours)


def _assembled(final: _Estimate, found: dict[Any, Any], dates: pd.Index) -> xr.Dataset:
    months = final.tables[0].columns
    result = xr.Dataset(
        coords={"date": dates.rename("date"), "maturity": months.rename("maturity")}
    )
    good = {date: found[date] for date in dates if isinstance(found[date], _Estimate)}
    for i, part in enumerate(_PARTS):
        then = pd.concat([estimate.tables[i] for estimate in good.values()])
        for name, table in (("real_time", then), ("final", final.tables[i])):
            result[name + part] = (
                ("date", "maturity"),
                table.reindex(dates, columns=months).to_numpy(),
            )
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # if one never moves
        result["correlation"] = xr.corr(result["real_time"], result["final"], "date")
    result["rms_gap"] = ((result["real_time"] - result["final"]) ** 2).mean("date") ** 0.5
    result["r_hat"] = "date", [good[date].r_hat if date in good else np.nan for date in dates]
    result["error"] = "date", ["" if date in good else str(found[date]) for date in dates]
    return result.assign_attrs(final_r_hat=final.r_hat)


def _report(result: xr.Dataset, estimates: list[Any]) -> None:
    total, failed = result.sizes["date"], result["error"].to_numpy() != ""
    if failed.any():
        first = result.indexes["date"][failed][0]
        warn(
            f"{failed.sum()} of {total} dates have no estimate; see error. On {first:%Y-%m-%d}: "
            f"{result['error'][failed][0].item()}",
            ModelWarning,
        )
    if poor := int((np.r_[result["r_hat"], result.attrs["final_r_hat"]] > _LARGEST_RHAT).sum()):
        warn(
            f"In {poor} of {total + 1} fits the premium's R-hat is above {_LARGEST_RHAT}; see r_hat. "
            "Raise draws and tune.",
            ConvergenceWarning,
        )
    notes = [note for x in estimates if isinstance(x, _Estimate) for note in x.notes]
    kinds = collections.defaultdict(list)
    for note in notes:
        kinds["".join(filter(str.isalpha, note))[:30]].append(note)
    for same in kinds.values():
        warn(f"{len(same)} of {total + 1} fits warned, such as: {same[0]}", ModelWarning)


def real_time_premia(
    model: Callable[[pd.DataFrame], Any],
    yields: pd.DataFrame,
    *,
    start: Any,
    end: Any = None,
    every: int = 1,
    draws: int = 250,
    tune: int = 200,
    chains: int = 2,
    random_seed: int = 0,
    cores: int | None = None,
    executor: Executor | None = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Give term premia as they would have been estimated at each date, beside the final ones.

    Parameters
    ----------
    model : a function from yields to a model that has ``term_premium``, or ``termzoo.acm``. It gets
        the rows up to each date. Our models leave out surveys, macro rows and bounds after those.
    start, end : the first and the last date, by default the last of the data.
    every : the number of periods from one date to the next.
    draws, tune, chains, random_seed, cores, executor : as for ``backtest``.

    Returns
    -------
    ``real_time`` and ``final`` hold the means by ``date`` and ``maturity``, and those names with
    ``_lower`` and ``_upper`` the 90% bands. ``correlation`` and ``rms_gap`` compare the two. Each
    date has the ``r_hat`` of its premia, and the ``error`` if it has no estimate.
    """
    frame = checked_yields(yields, missing_ok=True, priced=False)
    frame.attrs = yields.attrs
    dates = frame.index[between(frame.index, start, end)][:: check_count("every", every)]
    if dates.empty:
        names = date_names(frame.index)
        raise InputError(f"No date lies between start and end. Use {names[0]} to {names[-1]}.")
    if not callable(model):
        raise InputError(
            "model must be a function from yields to a model, such as a model's class."
        )
    sampling = (
        check_count("draws", draws, 10),
        check_count("tune", tune, 0),
        check_count("chains", chains),
    )
    factory, seed = cloudpickle.dumps(model), check_count("random_seed", random_seed, 0)
    whole = _Job(factory, frame, (4 * sampling[0], *sampling[1:]), seed, len(frame))
    jobs = (_Job(factory, frame.loc[:date], sampling, seed, 1) for date in dates)
    outcomes, found = run_stages(_run, [whole], jobs, executor, cores), {}
    with progress_bar(progressbar) as bar, contextlib.closing(outcomes):
        task = bar.add_task("Fitting", total=len(dates) + 1)
        bar.refresh()
        for job, outcome in outcomes:
            if job.kept > 1 and not isinstance(outcome, _Estimate):
                raise InputError(f"The whole sample cannot be fitted. {outcome}")
            found[job.past.index[-1] if job.kept == 1 else "final"] = outcome
            bar.update(task, advance=1, refresh=True)
    if not any(isinstance(found[date], _Estimate) for date in dates):
        raise InputError(f"Every date failed. The last said: {found[dates[-1]]}")
    result = _assembled(found["final"], found, dates)
    _report(result, [found[key] for key in ("final", *dates)])
    return result
