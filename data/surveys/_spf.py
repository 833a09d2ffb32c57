"""The Survey of Professional Forecasters, from the Philadelphia Fed's layout to a row a forecast."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import as_dates
from termzoo.data.checks import as_numbers
from termzoo.data.core import InputError
from termzoo.data.curves import convert_compounding, discount_to_yield

_USUAL = ("TBILL4", "TBILL6", "BILL10")
_FORECAST = re.compile(r"T(BILL|BOND)[3-6B-D]|(BILL|BOND)10")
_LAYOUT = "TBILL3 to TBILL6, TBILLB to TBILLD, BILL10, or the same with BOND"


def _quarters(table: pd.DataFrame) -> pd.PeriodIndex:
    if {"YEAR", "QUARTER"} <= set(table.columns):
        year, quarter = (as_numbers(table[name]) for name in ("YEAR", "QUARTER"))
        if year.hasnans or not quarter.isin([1, 2, 3, 4]).all():
            raise InputError("Each row needs a YEAR and a QUARTER from 1 to 4. Mend the table.")
        return pd.PeriodIndex.from_ordinals((4 * (year - 1970) + quarter - 1).astype(int), freq="Q")
    return as_dates(table.index).to_period("Q")


def _window(name: str, quarters: pd.PeriodIndex) -> tuple[pd.PeriodIndex, pd.PeriodIndex]:
    """Give the first and the last month that each forecast covers."""
    if name.endswith("10"):  # the first two months have passed when the survey appears
        return quarters.asfreq("M", "end"), (quarters.asfreq("Y") + 9).asfreq("M", "end")
    if name[-1].isdigit():
        periods = quarters + int(name[-1]) - 2
    else:
        periods = quarters.asfreq("Y") + "ABCD".index(name[-1])
    return periods.asfreq("M", "start"), periods.asfreq("M", "end")


def spf_surveys(table: pd.DataFrame, columns: Sequence[str] | str = _USUAL) -> pd.DataFrame:
    """Turn forecasts of the Survey of Professional Forecasters into what ``surveys=`` takes.

    Each survey counts as published on the 26th of its quarter's second month, in time for that
    month's last trading day. Bill rates are converted from discount rates, and all to continuous
    compounding. The ten-year Treasury's par yield stands for the zero-coupon one.

    Parameters
    ----------
    table : means or medians, indexed by the survey's quarter or with columns YEAR and QUARTER.
    columns : the forecasts to use. By default they are the bill rate two and four quarters ahead, and
        its average over ten years. Those for a quarter or a year that has begun cannot be used.

    Returns
    -------
    A row for each forecast: when it was ``published``, the ``start`` and ``end`` of its window, the
    ``maturity`` of the rate in months, and its ``value`` in percent.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError("The survey must be a table, such as termzoo.data.read gives.")
    table = table.rename(columns=lambda name: str(name).upper())
    quarters, parts = _quarters(table), []
    if quarters.has_duplicates:
        raise InputError(
            f"There are several rows for {quarters[quarters.duplicated()][0]}. Give the means or "
            "the medians, with one row for each survey."
        )
    for name in dict.fromkeys(map(str.upper, [columns] if isinstance(columns, str) else columns)):
        if not _FORECAST.fullmatch(name):
            raise InputError(
                f"{name} is no forecast of a rate over a future window. Use {_LAYOUT}."
            )
        if name not in table:
            raise InputError(f"The table has no column {name}. Add it, or name others in columns=.")
        given: Any = as_numbers(table[name]).to_numpy()
        if "BILL" in name:
            given = 100 * np.log1p(discount_to_yield(given, 91) * 91 / 36500) * 365 / 91
        start, end = _window(name, quarters)
        part = {
            "published": (quarters.asfreq("M", "end") - 1).start_time + pd.Timedelta(days=25),
            "start": start.start_time,
            "end": end.end_time.normalize(),
            "maturity": 3 if "BILL" in name else 120,
            "value": given if "BILL" in name else convert_compounding(given, 2),
        }
        parts.append(pd.DataFrame(part).dropna())
    if not parts:
        raise InputError(f"columns is empty. Name some of {_LAYOUT}.")
    return pd.concat(parts).sort_values(["published", "maturity", "end"], ignore_index=True)
