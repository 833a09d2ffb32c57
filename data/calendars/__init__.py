"""Monthly and quarterly calendars, and conversion between frequencies."""

from termzoo.data.calendars._dates import (
    as_dates,
    as_period,
    following_dates,
    months_per_period,
    periods_of,
    positions_of,
)
from termzoo.data.calendars._frequency import spacing, to_frequency

__all__ = [
    "as_dates",
    "as_period",
    "following_dates",
    "months_per_period",
    "periods_of",
    "positions_of",
    "spacing",
    "to_frequency",
]
