"""Placing dates and spans among the periods before and after the end of the data."""

from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import (
    as_dates,
    as_index,
    date_names,
    following_dates,
    periods_per_year,
    rows_for,
    span_of,
)
from termzoo.data.core import InputError
from termzoo.models.core import LONGEST_HORIZON
from termzoo.ops.compiler import Array


def _is_count(value: Any) -> bool:
    """Tell a number of periods ahead from a date. Larger numbers than any horizon are years."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    return whole and int(value) <= LONGEST_HORIZON


class Timeline:
    """Counts periods from the end of some dates: 0 is the last of them, and 1 the next."""

    def __init__(self, dates: pd.Index) -> None:
        self._past, self._per_year = dates, periods_per_year(dates)
        self._dates = dates.append(following_dates(dates, LONGEST_HORIZON))
        self._names, self._last = date_names(self._dates), len(dates) - 1

    def name(self, step: int) -> str:
        row = self._last + step
        return str(self._dates[row].to_period("Q")) if self._per_year == 4 else self._names[row]

    def _steps(self, name: str, value: Any) -> range:
        """Give the period that holds a date, or the periods that are dated within a longer span."""
        if _is_count(value) and value >= -self._last:
            return range(value, value + 1)
        year = isinstance(value, Integral) and not _is_count(value) and self._per_year
        if isinstance(value, bool) or (isinstance(value, Real) and not year):
            raise InputError(
                f"{name} is {value!r}; use a whole number of periods ahead, up to "
                f"{LONGEST_HORIZON}, or a date such as '{self.name(1)}'."
            )
        span = span_of(name, value, self._past)
        first, last = rows_for(span, self._dates, self._past)
        if (first < 0 and span[0] < self._dates[0]) or (last < 0 and span[1] > self._dates[-1]):
            raise InputError(
                f"{name} is {value!r}, which is too far from the end of the data. Name periods from "
                f"{self.name(1)} to {self.name(LONGEST_HORIZON)}."
            )
        if first < 0 or first != last:
            first = self._dates.searchsorted(span[0].floor("s"))
            last = self._dates.searchsorted(span[1].floor("s"), "right") - 1
        return range(first - self._last, last + 1 - self._last)

    def _ahead(self, name: str, value: Any, steps: range) -> range:
        if not steps:
            raise InputError(
                f"{name} is {value!r}, which holds none of the data's periods. Name a day that has "
                "a row, and put the earlier of two dates first."
            )
        if steps[-1] < 1:
            raise InputError(
                f"{name} is {value!r}, which has passed: the forecast starts in {self.name(1)}, 1 "
                "period ahead. Name a later period, or put the value in the data."
            )
        return steps

    def at(self, value: Any) -> range:
        if len(steps := self._ahead("at", value, self._steps("at", value))) > 1:
            raise InputError(
                f"at is {value!r}, which holds {len(steps)} periods. Name one, such as "
                f"'{self.name(steps[-1])}', or use over= for their average."
            )
        return steps

    def over(self, value: Any) -> range:
        if _is_count(value):
            raise InputError(f"over is {value}. Give a year, or a pair such as (1, {value}).")
        first, last = (
            self._steps("over", end) for end in (value if np.ndim(value) else [value] * 2)
        )
        return self._ahead("over", value, range(first.start, last.stop))

    def _labels(self, index: pd.Index) -> pd.Index | None:
        """Read a path's index as dates. Whole numbers are dates only where the data's rows are so."""
        if not pd.api.types.is_integer_dtype(index):
            return as_dates(index if isinstance(index, pd.PeriodIndex) else pd.to_datetime(index))
        if self._per_year is None:
            return index if index.min() > self._past[-1] else None
        return as_index(index) if self._per_year == 1 and index.min() > LONGEST_HORIZON else None

    def in_turn(self, path: Any) -> Array:
        """Give a path's values for the next periods in turn. A dated one is placed by its dates."""
        if not isinstance(path, pd.Series) or (labels := self._labels(path.index)) is None:
            return np.atleast_1d(np.array(path, dtype=float))
        steps = rows_for(labels, self._dates[self._last + 1 :], self._past)
        if steps.min() < 0 or len(set(steps)) < len(steps):
            raise InputError("Give each condition once, for a period after the end of the data.")
        return path.set_axis(steps).reindex(range(steps.max() + 1)).to_numpy(float)
