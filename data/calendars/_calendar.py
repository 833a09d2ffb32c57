"""Which calendar some dates follow, and whether they leave out any of its periods."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.core import InputError

_LONGEST_HOLIDAY = 4  # business days in a row; a whole week without a row is a gap
_MOST_HOLIDAYS = 0.1  # of all business days, besides five; the markets with most have about 0.07
_NUMBER_THEM = "or number the rows with frame.reset_index(drop=True) to take them as they come"


class Calendar(NamedTuple):
    name: str
    per_year: int | None
    unit: str  # the word for its periods
    months: int = 0  # in a period, if that is made of whole months
    first_weekday: int = 0  # of a weekly calendar's weeks, with Monday as 0

    def numbers(self, dates: pd.Index) -> np.ndarray:
        """Number the period that each date falls in. Business days are numbered as days."""
        if self.per_year is None:
            return dates.to_numpy()
        if self.months:
            return dates.to_numpy().astype("M8[M]").astype(int) // self.months
        days = day_numbers(dates)
        return (days + 3 - self.first_weekday) // 7 if self.name == "weekly" else days


NUMBERED = Calendar("undated", None, "periods")
DAILY = Calendar("daily", 365, "days")
BUSINESS = Calendar("business-daily", 252, "business days")
WEEKLY = Calendar("weekly", 52, "weeks")
MONTHLY = Calendar("monthly", 12, "months", 1)
QUARTERLY = Calendar("quarterly", 4, "quarters", 3)
HALF_YEARLY = Calendar("half-yearly", 2, "half-years", 6)
ANNUAL = Calendar("annual", 1, "years", 12)


def is_numbered(dates: pd.Index) -> bool:
    return dates.dtype.kind in "iu"


def day_numbers(dates: pd.Index) -> np.ndarray:
    """Count days from 1970-01-01, which was a Thursday."""
    return dates.to_numpy().astype("M8[D]").astype(int)


def usual_days(dates: pd.Index) -> float:
    """Give the usual number of days from one date to the next, or NaN if there is but one."""
    steps = np.diff(np.unique(day_numbers(dates)))
    return float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else np.nan


def working_week(dates: pd.DatetimeIndex) -> list[bool]:
    """Tell, from Monday on, which days of the week usually have a row."""
    counts = np.bincount(dates.day_of_week, minlength=7)
    if len(dates) < 20:  # too few to tell a holiday from a weekend
        return [True] * 5 + [bool(counts[5:].any())] * 2
    return (counts >= 0.2 * counts.max()).tolist()


def _gap(dates: pd.Index, at: int, why: str = "which would shift the lags") -> InputError:
    ends = dates[at : at + 2]
    before, after = (f"row {x}" for x in ends) if is_numbered(dates) else ends.strftime("%Y-%m-%d")
    return InputError(
        f"There is a gap between {before} and {after}, {why}. Add the missing rows with "
        f"frame.reindex, which leaves their cells empty; keep only one side of the gap; {_NUMBER_THEM}."
    )


def _unbroken(calendar: Calendar, dates: pd.Index) -> Calendar:
    if (skips := np.diff(calendar.numbers(dates)) != 1).any():
        raise _gap(dates, int(skips.argmax()))
    return calendar


def _irregular(spacing: str) -> InputError:
    return InputError(
        f"The rows are {spacing}. Use annual, half-yearly, quarterly, monthly, weekly or daily "
        f"data, {_NUMBER_THEM}."
    )


def _by_months(dates: pd.DatetimeIndex) -> Calendar:
    """A period may be dated by any of its days."""
    steps = np.diff(MONTHLY.numbers(dates))
    if steps.min() == 0:
        raise InputError(
            f"There are several rows in {dates[int(steps.argmin())]:%Y-%m}. Keep one a month, "
            "as termzoo.data.to_frequency does."
        )
    for calendar in (MONTHLY, QUARTERLY, HALF_YEARLY, ANNUAL):
        if np.diff(calendar.numbers(dates)).min() == 1 and np.median(steps) >= calendar.months:
            return _unbroken(calendar, dates)
    raise _irregular(f"{steps.min()} months apart")


def _by_weeks(dates: pd.DatetimeIndex) -> Calendar:
    """Weeks start on Monday, unless holidays move rows across a weekend."""
    for weekday in range(7):
        calendar = WEEKLY._replace(first_weekday=weekday)
        if (np.diff(calendar.numbers(dates)) == 1).all():
            return calendar
    steps = np.diff(day_numbers(dates))
    if steps.max() > 10:
        raise _gap(dates, int(np.argmax(steps > 10)))
    at = int(np.abs(steps - 7).argmax())
    raise _irregular(f"not one to a week, as on {dates[at]:%Y-%m-%d} and {dates[at + 1]:%Y-%m-%d}")


def _by_days(dates: pd.DatetimeIndex) -> Calendar:
    if all(week := working_week(dates)):
        return _unbroken(DAILY, dates)
    if sum(week) < 5:
        raise _irregular(f"on {sum(week)} days of the week")
    days = dates.to_numpy().astype("M8[D]")
    absent = np.busday_count(days[:-1] + np.timedelta64(1, "D"), days[1:], weekmask=week)
    if absent.max() > _LONGEST_HOLIDAY:
        at = int(np.argmax(absent > _LONGEST_HOLIDAY))
        raise _gap(dates, at, f"and {absent[at]} business days are too many to pass for a holiday")
    if absent.sum() > 5 + _MOST_HOLIDAYS * (total := len(dates) + absent.sum()):
        why = f"and {absent.sum()} of all {total} business days have no row, too many for holidays"
        raise _gap(dates, int(np.argmax(absent > 0)), why)
    return BUSINESS


def calendar_of(dates: pd.Index) -> Calendar:
    """Find the calendar of an index that ``as_dates`` gave, and refuse anything irregular."""
    if len(dates) < 2:
        raise InputError(f"There are only {len(dates)} rows. Use a longer sample.")
    if dates.has_duplicates:
        twice = dates[dates.duplicated()][0]
        label = f"number {twice}" if is_numbered(dates) else f"date {twice:%Y-%m-%d}"
        raise InputError(f"The {label} appears twice. Keep one of its rows.")
    if not dates.is_monotonic_increasing:
        raise InputError("The dates are out of order. Sort them, as in frame.sort_index().")
    if is_numbered(dates):
        return _unbroken(NUMBERED, dates)
    if (same := np.diff(day_numbers(dates)) == 0).any():
        raise _irregular(f"several to a day, as on {dates[int(same.argmax())]:%Y-%m-%d}")
    days = usual_days(dates)
    if days < 4:
        return _by_days(dates)
    if days <= 10:
        return _by_weeks(dates)
    if days < 20 and len(dates) > 3:
        raise _irregular(f"{days:.0f} days apart")
    return _by_months(dates)
