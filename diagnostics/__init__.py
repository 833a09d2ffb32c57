"""Judging a fit: convergence, forecast summaries and plots."""

from termzoo.diagnostics._convergence import convergence_table
from termzoo.diagnostics._forecast import forecast_table
from termzoo.diagnostics._plots import plot_forecast, plot_regimes, plot_volatility
from termzoo.diagnostics._tests import LikelihoodRatio, heteroskedasticity_tests, likelihood_ratio

__all__ = [
    "LikelihoodRatio",
    "convergence_table",
    "forecast_table",
    "heteroskedasticity_tests",
    "likelihood_ratio",
    "plot_forecast",
    "plot_regimes",
    "plot_volatility",
]
