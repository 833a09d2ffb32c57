"""What the forward-rate VAR asks of its curve and of its lower bound."""

import math
import numbers
from typing import Any

import pandas as pd

from termzoo.data.checks import check_rows
from termzoo.data.core import InputError
from termzoo.models.core import zero_yields

_LEAST_ROWS = 20


def checked_curve(yields: Any) -> pd.DataFrame:
    frame = zero_yields(yields, missing_ok=True)
    if frame.shape[1] < 2:
        raise InputError("Forward rates need a curve. Pass at least two maturities.")
    check_rows(frame, _LEAST_ROWS, "Use a longer sample.")
    return frame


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
