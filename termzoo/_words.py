"""Dates, maturities and numbers as the page and the commands write them."""

import calendar
from collections.abc import Iterable, Sequence

import pandas as pd

from termzoo.data.calendars import periods_per_year

_NUMBERS = "zero one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905


def _count(number: int) -> str:
    return _NUMBERS[number] if number < len(_NUMBERS) else str(number)


def _in_units(months: int) -> tuple[int, str]:
    return (months // 12, "year") if months % 12 == 0 else (months, "month")


def maturity(months: int) -> str:
    """Give "three-month" or "ten-year", for a sentence."""
    number, unit = _in_units(months)
    return f"{_count(number)}-{unit}"


def yields(months: Sequence[int]) -> str:
    """Give "the ten-year yield" or "the two-year and ten-year yields"."""
    return f"the {listed(map(maturity, months))} yield{'s' * (len(months) > 1)}"


def span(months: int, spelt: bool = False) -> str:
    """Give "3 months" or "1 year"."""
    number, unit = _in_units(months)
    return f"{_count(number) if spelt else number} {unit}{'' if number == 1 else 's'}"


def step(dates: pd.Index) -> int:
    """Give the months in a period, or 0 if it is shorter than one."""
    return 12 // (periods_per_year(dates) or 12)


def period(date: pd.Timestamp, step: int, short: bool = False) -> str:
    if step == 12:
        return str(date.year)
    if step == 3:
        return f"{date.year} Q{date.quarter}"
    month = f"{(calendar.month_abbr if short else calendar.month_name)[date.month]} {date.year}"
    return month if step else f"the week to {date.day} {month}"


def during(dates: pd.DatetimeIndex, step: int) -> str:
    """Give "in July 2026", "in 2027" or "from March 2002 to January 2006"."""
    first, last = dates[0], dates[-1]
    if len(dates) == 1:
        return f"in {period(first, step)}"
    if first.year == last.year and len(dates) * step == 12:
        return f"in {first.year}"
    return f"from {period(first, step)} to {period(last, step)}"


def rate(value: float, digits: int = 2, signed: bool = False) -> str:
    text = f"{round(value, digits) + 0.0:{'+' * signed}.{digits}f}"
    return text.replace("-", "\N{MINUS SIGN}")


def chance(probability: float, short: bool = False) -> str:
    """Give a percentage that never claims certainty from a simulation."""
    if probability < 0.01:
        return "<1%" if short else "under 1%"
    if probability > 0.99:
        return ">99%" if short else "over 99%"
    return f"{probability:.0%}"


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last
