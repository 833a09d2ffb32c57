"""VARs in the change of a short rate and a spread."""

from termzoo.models.expectations._litterman import LittermanVAR
from termzoo.models.expectations._prior import EHPriorVAR
from termzoo.models.expectations._spread import (
    SERIES,
    change_and_spread,
    checked_months,
    checked_rates,
    chosen_lags,
    longest_lag,
    maturity_weights,
    slope_names,
)

__all__ = [
    "SERIES",
    "EHPriorVAR",
    "LittermanVAR",
    "change_and_spread",
    "checked_months",
    "checked_rates",
    "chosen_lags",
    "longest_lag",
    "maturity_weights",
    "slope_names",
]
