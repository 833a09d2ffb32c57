"""Judging a fit: convergence, forecast summaries and plots."""

from termzoo.diagnostics._convergence import convergence_table
from termzoo.diagnostics._forecast import forecast_table
from termzoo.diagnostics._plots import plot_forecast, plot_volatility

__all__ = ["convergence_table", "forecast_table", "plot_forecast", "plot_volatility"]
