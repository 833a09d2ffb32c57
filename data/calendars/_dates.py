"""The calendar of a monthly or quarterly table."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.core import InputError


def as_dates(index: pd.Index) -> pd.DatetimeIndex:
    """Give an index of dates or periods as plain dates, named ``date``."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            "The rows are not indexed by date. Set the index, as in "
            "frame.set_index(pd.to_datetime(frame.pop('date'))), or use termzoo.data.read."
        )
    if index.hasnans:
        row = int(np.argmax(index.isna())) + 1
        raise InputError(f"Row {row} has no date. Fill it in or remove the row.")
    return pd.DatetimeIndex(index.tz_localize(None).as_unit("us"), freq=None, name="date")


def months_per_period(dates: pd.DatetimeIndex) -> int:
    """Give 1 for monthly dates and 3 for quarterly ones; refuse anything irregular."""
    if len(dates) < 2:
        raise InputError(f"There are only {len(dates)} rows. Use a longer sample.")
    if dates.has_duplicates:
        raise InputError(
            f"The date {dates[dates.duplicated()][0]:%Y-%m-%d} appears twice. Keep one of its rows."
        )
    if not dates.is_monotonic_increasing:
        raise InputError("The dates are out of order. Sort them, as in frame.sort_index().")
    gaps = np.diff(dates.year * 12 + dates.month)
    if gaps.min() == 0:
        raise InputError(
            f"There are several rows in {dates[int(gaps.argmin())]:%Y-%m}. Keep one a month, "
            "as termzoo.data.to_frequency does."
        )
    step = int(gaps.min())
    if step > 1:  # a quarter may be dated by any of its days
        gaps = 3 * np.diff(dates.year * 4 + dates.quarter)
        if gaps.min() != 3 or np.median(np.diff(dates.year * 12 + dates.month)) < 3:
            raise InputError(f"The rows are {step} months apart. Use monthly or quarterly data.")
        step = 3
    if (gaps != step).any():
        at = int(np.argmax(gaps != step))
        raise InputError(
            f"There is a gap between {dates[at]:%Y-%m-%d} and {dates[at + 1]:%Y-%m-%d}, which would "
            "shift the lags. Add the missing rows, or keep only one side of the gap."
        )
    return step


def periods_of(dates: pd.DatetimeIndex) -> pd.PeriodIndex:
    """Give regular dates as months or quarters."""
    return dates.to_period("M" if months_per_period(dates) == 1 else "Q")


def following_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """Continue the dates: first days of the month if they are early in it, else last days."""
    months = dates[-1].to_period("M") + months_per_period(dates) * np.arange(1, count + 1)
    how = "start" if np.median(dates.day) <= 15 else "end"
    return as_dates(pd.PeriodIndex(months).to_timestamp(how=how).normalize())


def as_period(name: str, value: Any) -> pd.Period:
    """Read a year, a quarter, or any date as its month."""
    try:
        period = value if isinstance(value, pd.Period) else pd.Period(str(value))
    except ValueError:
        period = pd.NaT
    if period is pd.NaT:
        raise InputError(f"{name} is {value!r}; write a date as 1985, 1985-01 or 1985Q1.")
    return period if period.freqstr[0] in "YQ" else period.asfreq("M")


def positions_of(name: str, values: Any, dates: pd.DatetimeIndex) -> np.ndarray:
    """Find the row in the same month, or quarter, as each of some dates."""
    periods = periods_of(dates)
    frequency = periods.freqstr
    wanted = [as_period(name, value) for value in (values if np.ndim(values) else [values])]
    for period in wanted:
        first, last = (period.asfreq(frequency, how) for how in ("start", "end"))
        if first != last or first not in periods:
            raise InputError(
                f"{name} holds {period}. Name single periods from {periods[0]} to {periods[-1]}."
            )
    return np.array([periods.get_loc(period.asfreq(frequency)) for period in wanted], dtype=int)
