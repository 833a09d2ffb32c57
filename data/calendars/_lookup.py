"""Finding the rows that a user's dates name."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars._calendar import calendar_of, is_numbered, usual_days
from termzoo.data.calendars._dates import as_index, date_names
from termzoo.data.core import InputError


def as_period(name: str, value: Any, finest: str = "M") -> pd.Period:
    """Read a year, a quarter, or any date as its month; or as its day, if ``finest`` is "D"."""
    try:
        period = value if isinstance(value, pd.Period) else pd.Period(str(value))
    except ValueError:
        period = pd.NaT
    if period is pd.NaT:
        raise InputError(f"{name} is {value!r}; write a date as 1985, 1985-01 or 1985Q1.")
    kept = ("Y", "Q") if finest == "M" else ("Y", "Q", "M", "W")
    return period if period.freqstr.split("-")[0] in kept else period.asfreq(finest)


def span_of(name: str, value: Any, dates: pd.Index) -> pd.Index:
    """Give the first and last instant of what ``value`` names, in the terms of ``dates``."""
    if not is_numbered(dates):
        period = as_period(name, value, "D" if usual_days(dates) < 20 else "M")
        return pd.DatetimeIndex([period.start_time, period.end_time])
    if not str(value).removeprefix("-").isdecimal():
        raise InputError(
            f"{name} is {value!r}, but the rows have no dates. Give a row's number, from "
            f"{dates[0]} to {dates[-1]}."
        )
    return pd.Index([int(value)] * 2)


def between(dates: pd.Index, start: Any = None, end: Any = None) -> np.ndarray:
    """Tell which dates lie from ``start`` to ``end``, each of which is included and optional."""
    inside = np.ones(len(dates), bool)
    if start is not None:
        inside &= dates >= span_of("start", start, dates)[0]
    if end is not None:
        inside &= dates <= span_of("end", end, dates)[1]
    return inside


def rows_for(
    wanted: pd.Index, held: pd.Index, sample: pd.Index, name: str = "This table"
) -> np.ndarray:
    """Find the row of ``held`` in the same period as each wanted date, or -1 if there is none.

    The periods are those of the ``sample``'s calendar. The other two may have any length.
    """
    calendar = calendar_of(sample)
    if not (is_numbered(sample) and is_numbered(held)):
        held = as_index(held)
    if {is_numbered(wanted), is_numbered(held)} != {is_numbered(sample)}:
        raise InputError(
            f"{name} and the data are not both indexed by date. Give dates to both or to neither."
        )
    numbers = pd.Index(calendar.numbers(held))
    if numbers.has_duplicates:
        twice = date_names(held)[int(numbers.duplicated().argmax())]
        raise InputError(
            f"{name} has several rows in one period, such as {twice}. Give it the frequency of "
            f"the data, which is {calendar.name}."
        )
    return numbers.get_indexer(calendar.numbers(wanted))


def positions_of(name: str, values: Any, dates: pd.Index) -> np.ndarray:
    """Find the row in the same period as each of some dates."""
    calendar, positions = calendar_of(dates), []
    numbers = pd.Index(calendar.numbers(dates))
    for value in values if np.ndim(values) else [values]:
        first, last = calendar.numbers(span_of(name, value, dates))
        if first != last or first not in numbers:
            names = date_names(dates)
            raise InputError(
                f"{name} holds {value}. Name single periods from {names[0]} to {names[-1]}."
            )
        positions.append(numbers.get_loc(first))
    return np.array(positions, dtype=int)
