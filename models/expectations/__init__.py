"""VARs in the change of a short rate and a spread."""

from termzoo.models.expectations._evidence import NormalPrior, Sample, best_variance
from termzoo.models.expectations._litterman import LittermanVAR, best_litterman
from termzoo.models.expectations._prior import EHPriorVAR
from termzoo.models.expectations._restrictions import PresentValue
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
    "NormalPrior",
    "PresentValue",
    "Sample",
    "best_litterman",
    "best_variance",
    "change_and_spread",
    "checked_months",
    "checked_rates",
    "chosen_lags",
    "longest_lag",
    "maturity_weights",
    "slope_names",
]
