"""Comparing a time-varying quantity between dates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import positions_of
from termzoo.data.core import InputError, check_count


def compare_dates(draws: xr.DataArray, dates: Sequence[Any], window: int = 1) -> pd.DataFrame:
    """Give each date's posterior median, and the probability that it is above each other date.

    ``draws`` has the dimensions chain, draw and date. Each date stands for the average over a
    centred ``window``. Draws that are NaN at any of them are left out.
    """
    if set(draws.dims) != {"chain", "draw", "date"}:
        raise InputError("Select one quantity first, as in draws.sel(series=...).")
    half, labels = check_count("window", window) // 2, list(map(str, dates))
    spans = (
        slice(max(at - half, 0), at - half + window)
        for at in positions_of("dates", dates, draws.indexes["date"])
    )
    values = np.array(
        [draws.isel(date=span).mean("date", skipna=False).data.ravel() for span in spans]
    )
    values = values[:, ~np.isnan(values).any(axis=0)]
    above = pd.DataFrame(
        (values[:, None] > values).mean(axis=2), labels, [f"above {x}" for x in labels]
    )
    above = above.mask(np.eye(len(labels), dtype=bool))
    above.insert(0, "median", np.median(values, axis=1))
    return above.rename_axis("date")
