"""The index of a table, and the lengths and names of its periods."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from termzoo.data.calendars._calendar import calendar_of, is_numbered, usual_days
from termzoo.data.core import InputError

NUMBER = "period_number"  # names an index of undated rows, so that no part of it passes for years
SET_THE_INDEX = (
    "Set the index, as in frame.set_index(pd.to_datetime(frame.pop('date'))), or use "
    "termzoo.data.read."
)
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


def as_dates(index: pd.Index) -> pd.DatetimeIndex:
    """Give an index of dates or periods as plain dates, named ``date``."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    elif index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"The rows are not indexed by date. {SET_THE_INDEX}")
    if index.hasnans:
        row = int(np.argmax(index.isna())) + 1
        raise InputError(f"Row {row} has no date. Fill it in or remove the row.")
    return pd.DatetimeIndex(index.tz_localize(None).as_unit("us"), freq=None, name="date")


def as_index(index: pd.Index) -> pd.Index:
    """Like ``as_dates``, but whole numbers are taken too: as years, or else as undated periods.

    The other functions here take what this gives, so to them whole numbers are never years.
    """
    if index.dtype.kind not in "iuf" or index.hasnans or (index.to_numpy() % 1 != 0).any():
        return as_dates(index)
    numbers = index.to_numpy("int64")
    if len(numbers) and index.name != NUMBER:
        first, last = numbers.min(), numbers.max()
        named = str(index.name).lower() in ("year", "years")
        if (first >= 1 and last <= 9999) if named else (first >= 1200 and 1800 <= last <= 2100):
            return as_dates(pd.PeriodIndex.from_ordinals(numbers - 1970, freq="Y"))
        if first > 100_000 and (np.diff(numbers) != 1).any():  # such as 202001
            raise InputError(f"The rows are indexed by numbers such as {first}. {SET_THE_INDEX}")
    return pd.Index(numbers, name=NUMBER)


def _checked(index: pd.Index) -> pd.Index:
    return index if is_numbered(index) else as_dates(index)


def frequency_name(index: pd.Index) -> str:
    """Give a word for the calendar, such as "weekly" or "undated"."""
    return calendar_of(_checked(index)).name


def periods_per_year(index: pd.Index) -> int | None:
    """Give 1, 2, 4, 12, 52, 252 (business days) or 365; or None if the rows have no dates."""
    return calendar_of(_checked(index)).per_year


def months_per_period(dates: pd.Index) -> int:
    """Give 1 for monthly dates, 3 for quarterly ones, 6 or 12; and refuse any other calendar."""
    calendar = calendar_of(dates)
    if not calendar.months:
        raise InputError(
            f"The data are {calendar.name}, and this needs periods of whole months. Use monthly "
            "or quarterly data, such as termzoo.data.to_frequency makes of dated rows."
        )
    return calendar.months


def whole_periods(months: Iterable[int], index: pd.Index) -> list[int]:
    """Give maturities in periods of the data, and refuse one that falls between two periods."""
    calendar = calendar_of(_checked(index))
    if calendar.per_year is None:
        raise InputError(
            "The rows are not indexed by date, so a maturity cannot be counted in periods. "
            + SET_THE_INDEX
        )
    periods = []
    for maturity in months:
        if (count := maturity * calendar.per_year / 12) % 1:
            raise InputError(
                f"The {maturity:g}-month yield is not a whole number of {calendar.unit}: at "
                f"{calendar.per_year} a year it is {count:.2f}, and bonds are priced one period "
                "at a time. Drop it, or use monthly data."
            )
        periods.append(int(count))
    return periods


def date_names(index: pd.Index) -> list[str]:
    """Give labels as short as the calendar allows: 2020, 2020-03, 2020-03-06, or 17 if undated.

    Pass the whole index and pick from the result, since a few dates do not show their calendar.
    """
    if is_numbered(index):
        return list(map(str, index))
    days = usual_days(dates := as_dates(index))
    for unit, least in (("Y", 360), ("M", 20)):
        periods = dates.unique().to_numpy().astype(f"M8[{unit}]")
        if days >= least and len(np.unique(periods)) == len(periods):
            return np.datetime_as_string(dates.to_numpy().astype(f"M8[{unit}]")).tolist()
    return np.datetime_as_string(dates.to_numpy(), "D").tolist()


def periods_of(dates: pd.Index) -> pd.Index:
    """Give regular dates as pandas' periods. Half-years become quarters; numbers stay numbers."""
    calendar = calendar_of(dates)
    if calendar.per_year is None:
        return dates
    if calendar.name == "weekly":
        return dates.to_period(f"W-{_WEEKDAYS[calendar.first_weekday - 1]}")
    return dates.to_period({0: "D", 1: "M", 3: "Q", 6: "Q", 12: "Y"}[calendar.months])
