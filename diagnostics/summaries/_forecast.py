"""Forecasts as tables."""

import pandas as pd
import xarray as xr

from termzoo.data.core import InputError


def check_probability(probability: float) -> None:
    if not 0.0 < probability < 1.0:
        raise InputError(
            f"probability is {probability}; use a number between 0 and 1, such as 0.9."
        )


def forecast_table(forecast: xr.Dataset, probability: float = 0.9) -> pd.DataFrame:
    """Give the predictive mean, median and equal-tailed interval, by date and series."""
    check_probability(probability)
    sample, tail = ("chain", "draw"), (1.0 - probability) / 2
    bounds = forecast["predicted"].quantile([0.5, tail, 1.0 - tail], sample)
    columns = {"mean": forecast["conditional_mean"].mean(sample)}
    columns |= {
        name: bounds.isel(quantile=i, drop=True)
        for i, name in enumerate(("median", "lower", "upper"))
    }
    return xr.Dataset(columns).to_dataframe(columns["mean"].dims)[["horizon", *columns]]
