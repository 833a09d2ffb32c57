"""From daily, weekly or monthly data to monthly or quarterly data."""

import numpy as np
import pandas as pd

from termzoo.data.calendars._dates import as_dates
from termzoo.data.core import DataWarning, InputError, check_choice, warn

FREQUENCIES = {"weekly": "W-FRI", "monthly": "M", "quarterly": "Q", "annual": "Y"}
RULES = ("last", "mean", "first")
_HOLIDAYS = 4  # the most days at either end of a period on which markets may be shut


def spacing(dates: pd.DatetimeIndex) -> str | None:
    """Give "M", "Q" or "Y" if that is the usual step and no period has two rows; else None."""
    steps = np.diff(dates.year * 12 + dates.month)
    if not len(steps) or (steps == 0).mean() > 0.25:
        return None
    usual = {1: "M", 3: "Q", 12: "Y"}.get(int(np.quantile(steps, 0.4, method="lower")))
    return usual if usual and dates.to_period(usual).is_unique else None


def to_frequency(
    data: pd.DataFrame | pd.Series,
    frequency: str = "monthly",
    rule: str = "last",
    *,
    unfinished: bool = False,
) -> pd.DataFrame | pd.Series:
    """Give one row for each week, month, quarter or year, dated by its last day.

    ``rule`` is "last" or "first" for the value at that end of the period, or "mean". A series that
    has no value near that end, or for most of the period, is missing there. A last period that the
    data do not finish is dropped with a warning, unless ``unfinished`` keeps it.
    """
    code = FREQUENCIES[check_choice("frequency", frequency, FREQUENCIES)]
    check_choice("rule", rule, RULES)
    data = data.set_axis(as_dates(data.index)).sort_index()
    if data.empty or data.index.has_duplicates:
        raise InputError("The table is empty or has a date twice. Give one row for each date.")
    own, periods = spacing(data.index), data.index.to_period(code)
    if own and "WMQY".index(own) > "WMQY".index(code[0]):
        raise InputError(f"The data are less frequent than {frequency}. Use their own frequency.")
    if own:
        starts, ends, slack = (
            data.index.to_period(own).start_time,
            data.index.to_period(own).end_time,
            0,
        )
    else:
        starts = ends = data.index
        slack = (
            max(_HOLIDAYS, int(np.median(np.diff(data.index).astype("m8[D]").astype(int))) - 1)
            if len(data) > 1
            else 0
        )
    since, until = (starts - periods.start_time).days, (periods.end_time - ends).days
    if until[-1] > slack and not unfinished:
        warn(
            f"The data end on {data.index[-1]:%Y-%m-%d}, before {periods[-1]} does, so it was left out.",
            DataWarning,
        )
    elif until[-1] > slack:
        until = np.where(periods == periods[-1], until - until[-1], until)
    if rule == "mean":
        counts = data.groupby(periods).count()
        enough = counts >= (1.0 if own else 0.6) * data.groupby(periods).size().median()
        enough.iloc[-1] |= unfinished
        result = data.groupby(periods).mean().where(enough)
    else:
        near = np.asarray(until if rule == "last" else since) <= (slack and slack + 3)
        result = getattr(data[near].groupby(periods[near]), rule)()
    whole = pd.period_range(periods[0], periods[-1] - int(until[-1] > slack))
    result = result.reindex(whole).set_axis(as_dates(whole))
    result.attrs = data.attrs | ({"averages": True} if rule == "mean" and own != code else {})
    return result
