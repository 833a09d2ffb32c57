"""The lower bound: estimated, fixed, or a dated series."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import as_dates, date_names
from termzoo.data.checks import as_numbers
from termzoo.data.core import InputError, warn
from termzoo.models.core import ModelWarning

_BELOW, _LONG = 0.25, 6  # percent under the bound that a model cannot fit, and at how many dates
_SHIFT = 0.25  # percent


def dated_bound(given: pd.Series | pd.DataFrame, yields: pd.DataFrame) -> pd.DataFrame:
    """Give the value in force at each date of the yields, which is the latest one up to it."""
    table = given.to_frame() if isinstance(given, pd.Series) else given
    if table.shape[1] != 1:
        raise InputError(
            f"lower_bound has {table.shape[1]} columns. Pass one, as in frame[column]."
        )
    index = table.index
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else as_dates(index)
    values = as_numbers(table.iloc[:, 0].set_axis(index)).dropna().sort_index()
    if values.index.has_duplicates:
        raise InputError("lower_bound has two values for one date. Keep one.")
    bound = values.reindex(yields.index, method="ffill")
    if bound.hasnans:
        raise InputError(
            f"lower_bound has no value on or before {yields.index[0]:%Y-%m-%d}. Give it one from the "
            "start. Each value holds until the next."
        )
    return bound.to_frame("lower_bound")


def check_bound(bound: Any, yields: pd.DataFrame, dated: bool) -> None:
    """Warn of a given bound that the yields break."""
    gaps = bound - yields.min(axis=1)
    remedy = "priors={'bound_shift': pm.Normal.dist(0, 0.25)}" if dated else '"estimated"'
    if (gaps > _BELOW).sum() >= _LONG or gaps.max() > 3 * _BELOW:
        warn(
            f"Yields are more than {_BELOW} below the lower bound at {(gaps > _BELOW).sum()} dates, and "
            f"{gaps.max():.2f} below it in {date_names(yields.index)[gaps.argmax()]}. The model takes that "
            "for error, so its shadow rate falls too far and its chains may not agree. Lower the "
            f"bound, or estimate it with {remedy}.",
            ModelWarning,
        )


def check_one_bound(yields: pd.DataFrame) -> None:
    """Warn if the short rate rested near zero for a year and also went well below it."""
    short = yields.iloc[:, 0].dropna()
    year = max(round(365 / np.diff(yields.index).mean().astype("timedelta64[D]").astype(int)), 2)
    resting = short.abs().rolling(year).max() < _SHIFT
    if resting.any() and short.min() < -2 * _SHIFT:
        warn(
            f"The shortest yield stayed near zero for a year and also reached {short.min():.2f}, so the "
            "bound seems to have moved. One estimated bound lies near the lowest yield. Give "
            "lower_bound a dated series, such as the lowest yield so far where that is below zero.",
            ModelWarning,
        )
