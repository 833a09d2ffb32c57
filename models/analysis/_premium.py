"""The split of yields into expected short rates and a term premium."""

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import SET_THE_INDEX, periods_per_year
from termzoo.data.core import InputError
from termzoo.models.core import labelled
from termzoo.ops.compiler import Array


def in_periods(months: pd.Index, dates: pd.Index) -> Array:
    """Give maturities as the nearest number of weeks or days, or the whole longer periods in them."""
    if (per_year := periods_per_year(dates)) is None:
        raise InputError(f"A term premium needs dates, to count a bond's periods. {SET_THE_INDEX}")
    return np.maximum((months.to_numpy() * per_year + 6 * (per_year > 12)) // 12, 1)


def premium_dataset(
    posterior: xr.Dataset, yields: pd.DataFrame, expected: Array, filled: Array | None = None
) -> xr.Dataset:
    """Label the split. ``filled`` holds each draw's yields, if they have gaps."""
    result = labelled(
        posterior,
        ("date", "maturity"),
        expected=expected,
        term_premium=(yields.to_numpy() if filled is None else filled) - expected,
    )
    return result.assign(actual=xr.DataArray(yields, dims=("date", "maturity")))
