"""What the forward-rate VAR asks of its curve and of its lower bound."""

import math
import numbers
from typing import Any

import pandas as pd

from termzoo.data.calendars import frequency_name, periods_per_year
from termzoo.data.checks import check_rows
from termzoo.data.core import InputError, warn
from termzoo.data.curves import standard_maturities
from termzoo.models.core import ModelWarning, zero_yields

_LEAST_ROWS, _LEAST_VALUES = 20, 12
_MANY_MATURITIES, _MOST_MATURITIES = 20, 60  # each has six parameters, and the metric is dense


def _use_fewer(frame: pd.DataFrame) -> str:
    return (
        "A few maturities span a curve: pass yields[termzoo.data.standard_maturities(yields)], "
        f"which keeps those of {', '.join(map(str, standard_maturities(frame)))} months."
    )


def period_in_months(frame: pd.DataFrame) -> float:
    months = 12 / (periods_per_year(frame.index) or 12)
    return months if months < 1 else round(months)


def checked_curve(yields: Any) -> pd.DataFrame:
    frame = zero_yields(yields, missing_ok=True)
    if frame.shape[1] < 2:
        raise InputError("Forward rates need a curve. Pass at least two maturities.")
    if frame.shape[1] > _MOST_MATURITIES:
        raise InputError(
            f"There are {frame.shape[1]} maturities, but this model takes at most "
            f"{_MOST_MATURITIES}. {_use_fewer(frame)}"
        )
    if (half_year := round(6 / period_in_months(frame))) > _LEAST_ROWS:
        check_rows(frame, half_year, "That is half a year. Use a longer sample.")
    check_rows(frame, _LEAST_ROWS, "Use a longer sample.")
    if (counts := frame.count()).min() < _LEAST_VALUES:
        raise InputError(
            f"The {counts.idxmin()}-month yield has {counts.min()} values, but this model needs "
            f"{_LEAST_VALUES} of each to tell how it moves. Drop that column."
        )
    return frame


def warn_of_weaknesses(frame: pd.DataFrame, lower_bound: str | float | None) -> None:
    if frame.shape[1] > _MANY_MATURITIES:
        warn(
            f"With {frame.shape[1]} maturities the fit is slow, and follows the noise between "
            f"close neighbours. {_use_fewer(frame)}",
            ModelWarning,
        )
    if period_in_months(frame) > 3 and lower_bound == "auto":
        warn(
            f"The learnt bound acts once a period, so with {frequency_name(frame.index)} data the "
            "ranges can reach far below it. Use monthly or quarterly data, or a number for "
            "lower_bound.",
            ModelWarning,
        )


def checked_bound(lower_bound: Any, yields: pd.DataFrame) -> str | float | None:
    if lower_bound is None or (isinstance(lower_bound, str) and lower_bound == "auto"):
        return lower_bound
    is_number = isinstance(lower_bound, numbers.Real) and not isinstance(lower_bound, bool)
    if not is_number or not math.isfinite(lower_bound):
        raise InputError(f"lower_bound is {lower_bound!r}; use 'auto', None or a rate in percent.")
    date, months = yields.stack().idxmin()
    if (lowest := yields.loc[date, months]) < lower_bound:
        raise InputError(
            f"The {months}-month yield is {lowest:g} on {date:%Y-%m-%d}, below the lower bound of "
            f"{lower_bound:g}. Use a lower number, or 'auto' to have the bound learnt."
        )
    return float(lower_bound)
