"""Regressors from outside a model: their values within the sample, and those for a forecast."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import as_index, date_names, following_dates, rows_for
from termzoo.data.checks import as_numbers, dated_numbers
from termzoo.data.core import DataWarning, InputError, warn


def _on_dates(table: pd.DataFrame, dates: pd.Index, sample: pd.Index) -> pd.DataFrame:
    """Give the rows in the same periods of the sample's calendar, with NaN where there is none."""
    try:
        rows = rows_for(dates, as_index(table.index), sample)
    except InputError as error:
        raise InputError(f"exogenous does not match the data. {error}") from None
    return table.reset_index(drop=True).reindex(rows).set_axis(dates)


def _check_complete(table: pd.DataFrame, labels: list[str], remedy: str) -> None:
    if (empty := table.isna().to_numpy()).any():
        row, column = np.argwhere(empty)[0]
        raise InputError(
            f"exogenous lacks {empty[:, column].sum()} of the values of "
            f"{table.columns.tolist()[column]!r}, the first for {labels[row]}. {remedy}"
        )


def checked_exogenous(exogenous: Any, frame: pd.DataFrame, lags: int) -> pd.DataFrame | None:
    """Give the regressors for the rows of ``frame`` after its first ``lags``, or None for none."""
    if exogenous is None:
        return None
    if isinstance(exogenous, pd.Series) and exogenous.name is None:
        exogenous = exogenous.rename("exogenous")
    whole = dated_numbers(exogenous)
    if shared := [name for name in whole.columns.tolist() if name in frame.columns]:
        raise InputError(f"{shared[0]!r} is both a series and in exogenous. Drop or rename one.")
    table = _on_dates(whole, frame.index[lags:], frame.index)
    remedy = "Fill them, shorten the sample, or make it one of the model's series."
    _check_complete(table, date_names(frame.index)[lags:], remedy)
    for name in table.columns[table.nunique() == 1].tolist():
        if whole[name].nunique() == 1:
            raise InputError(f"{name!r} in exogenous is constant, and the model has one. Drop it.")
        warn(
            f"{name!r} in exogenous does not vary within the sample, so its effect is unknown and "
            "it is left out.",
            DataWarning,
        )
        table = table.drop(columns=name)
    return None if table.columns.empty else table


def _undated(future: Any, names: list[Any], horizon: int) -> dict[Any, Any]:
    """Give the columns of an array or a dict, with a lone number repeated."""
    if not isinstance(future, Mapping):
        array = np.asarray(future)
        array = array[:, None] if array.ndim == 1 and len(names) == 1 else array
        if array.ndim != 2 or array.shape[1] != len(names):
            raise InputError(
                f"exogenous has shape {array.shape}. Give a row for each period and a column for "
                f"each of {names}, or a table indexed by date."
            )
        future = dict(zip(names, array.T, strict=True))
    return {k: pd.Series(x if np.ndim(x) else [x] * horizon) for k, x in future.items()}


def future_exogenous(future: Any, past: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Give the regressors of ``past`` for the next dates, from a table, an array or a dict."""
    names, dates = past.columns.tolist(), following_dates(past.index, horizon)
    labels = date_names(past.index.append(dates))[-horizon:]
    first, last = labels[0], labels[-1]
    if future is None:
        raise InputError(
            f"This model has the regressors {names}. Give their values from {first} to {last} as "
            "exogenous=, in a table indexed by date or as in "
            f"exogenous={{{names[0]!r}: 0}}, where one number holds throughout."
        )
    if isinstance(future, pd.Series):
        future = future.to_frame(names[0] if future.name is None else future.name)
    if isinstance(future, Mapping) and all(isinstance(x, pd.Series) for x in future.values()):
        future = pd.DataFrame(future)
    if isinstance(future, pd.DataFrame):
        table = _on_dates(future, dates, past.index)
    else:
        columns = _undated(future, names, horizon)
        if any(isinstance(x.index, pd.DatetimeIndex | pd.PeriodIndex) for x in columns.values()):
            raise InputError("exogenous mixes dated and undated values. Put them in one table.")
        table = pd.DataFrame(columns).reindex(range(horizon)).set_axis(dates)
    if absent := [name for name in names if name not in table.columns]:
        raise InputError(f"exogenous lacks {absent[0]!r}. Give future values for all of {names}.")
    table = pd.DataFrame({name: as_numbers(table[name]) for name in names})
    _check_complete(table, labels, f"Give them up to {last}, or shorten the horizon.")
    return table
