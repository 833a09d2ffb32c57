"""Plots of fits and forecasts.

Each returns a Matplotlib figure: a new one, or that of ``axes``, which has one Axes for each panel.
"""

from termzoo.diagnostics.plots._curve_plots import plot_curve
from termzoo.diagnostics.plots._figures import Canvas, GivenAxes, panels
from termzoo.diagnostics.plots._labels import PERCENT, series_title
from termzoo.diagnostics.plots._marks import date_axis, fan, line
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
from termzoo.diagnostics.plots._style import DATA, PALETTE, REFERENCE, line_style
from termzoo.diagnostics.plots._volatility_plots import plot_volatility

__all__ = [
    "DATA",
    "PALETTE",
    "PERCENT",
    "REFERENCE",
    "Canvas",
    "GivenAxes",
    "date_axis",
    "fan",
    "line",
    "line_style",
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
