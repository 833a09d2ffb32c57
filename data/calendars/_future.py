"""The dates that follow a sample."""

import numpy as np
import pandas as pd

from termzoo.data.calendars._calendar import BUSINESS, DAILY, calendar_of, working_week
from termzoo.data.calendars._dates import NUMBER, as_dates


def _holiday_rules(days: pd.DatetimeIndex) -> list[tuple[np.ndarray, int]]:
    """Give each day's key under each kind of rule for a holiday, and the repeats that prove one."""
    month, day, weekday = (x.to_numpy(int) for x in (days.month, days.day, days.day_of_week))
    sundays = {
        year: (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).day_of_year
        for year in days.year.unique()
    }
    from_easter = days.day_of_year.to_numpy() - days.year.map(sundays).to_numpy()
    in_month = 100 * (7 * month + weekday)
    return [
        (100 * month + day, 3),  # Christmas
        (in_month + (day - 1) // 7, 6),  # the fourth Thursday of November
        (in_month + (day + 7 > days.days_in_month), 6),  # the last Monday of May
        (from_easter, 3),  # Good Friday
        # The Monday after a holiday that falls on a Sunday. Near Easter, a date may recur by chance.
        (in_month + day + 10_000 * from_easter * (abs(from_easter) < 9), 2),
    ]


def _business_days(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """Continue the working week, without the holidays that the sample shows year after year."""
    dates = dates.normalize()
    days = pd.date_range(dates[0], dates[-1] + pd.Timedelta(days=2 * count + 30))
    days = days[np.array(working_week(dates))[days.day_of_week]]
    past = days <= dates[-1]
    absent, shut = pd.Series(~days[past].isin(dates)), np.zeros(len(days), bool)
    for keys, repeats in _holiday_rules(days) if absent.any() else []:
        unexplained = absent & ~shut[past]  # so that no closure supports two rules
        latest = (
            unexplained.set_axis(keys[past]).groupby(level=0).tail(repeats).groupby(level=0).sum()
        )
        shut |= np.isin(keys, latest.index[latest == repeats])
    return days[~past & ~shut][:count]


def _weeks(dates: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
    """Continue on the weekday that has lately been usual, whatever a holiday did to the last row."""
    usual = np.bincount(dates.day_of_week[-13:]).argmax()
    shift = (usual - dates[-1].weekday() + 3) % 7 - 3
    return dates[-1].normalize() + pd.to_timedelta(shift + 7 * steps, unit="D")


def following_dates(dates: pd.Index, count: int) -> pd.Index:
    """Continue the dates, or the numbers of undated rows.

    Months and longer periods get first days of the month if the dates are early in it, else last.
    """
    calendar, steps = calendar_of(dates), np.arange(1, count + 1)
    if calendar.per_year is None:
        return pd.Index(dates[-1] + steps, name=NUMBER)
    if calendar.months:
        months = dates[-1].to_period("M") + calendar.months * steps
        how = "start" if np.median(dates.day) <= 15 else "end"
        return as_dates(pd.PeriodIndex(months).to_timestamp(how=how).normalize())
    if calendar == DAILY:
        return as_dates(dates[-1].normalize() + pd.to_timedelta(steps, unit="D"))
    return as_dates(_business_days(dates, count) if calendar == BUSINESS else _weeks(dates, steps))
