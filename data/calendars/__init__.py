"""Calendars from annual to daily, undated periods, and conversion between frequencies."""

from termzoo.data.calendars._dates import (
    NUMBER,
    SET_THE_INDEX,
    as_dates,
    as_index,
    date_names,
    frequency_name,
    months_per_period,
    periods_of,
    periods_per_year,
    whole_periods,
)
from termzoo.data.calendars._frequency import spacing, to_frequency
from termzoo.data.calendars._future import following_dates
from termzoo.data.calendars._lookup import as_period, between, positions_of, rows_for, span_of

__all__ = [
    "NUMBER",
    "SET_THE_INDEX",
    "as_dates",
    "as_index",
    "as_period",
    "between",
    "date_names",
    "following_dates",
    "frequency_name",
    "months_per_period",
    "periods_of",
    "periods_per_year",
    "positions_of",
    "rows_for",
    "spacing",
    "span_of",
    "to_frequency",
    "whole_periods",
]
