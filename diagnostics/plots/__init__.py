"""Plots of fits and forecasts."""

from termzoo.diagnostics.plots._curve_plots import plot_curve
from termzoo.diagnostics.plots._figures import date_axis, panels, series_title
from termzoo.diagnostics.plots._path_plots import (
    plot_break_probabilities,
    plot_inclusion,
    plot_paths,
)
from termzoo.diagnostics.plots._plots import (
    plot_forecast,
    plot_regimes,
    plot_theoretical_spread,
)
from termzoo.diagnostics.plots._premium_plots import plot_premium
from termzoo.diagnostics.plots._structural_plots import plot_decomposition, plot_responses
from termzoo.diagnostics.plots._volatility_plots import plot_volatility

__all__ = [
    "date_axis",
    "panels",
    "plot_break_probabilities",
    "plot_curve",
    "plot_decomposition",
    "plot_forecast",
    "plot_inclusion",
    "plot_paths",
    "plot_premium",
    "plot_regimes",
    "plot_responses",
    "plot_theoretical_spread",
    "plot_volatility",
    "series_title",
]
