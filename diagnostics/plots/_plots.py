"""Plots of forecasts and of paths over time. Each returns a Matplotlib figure."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.calendars import as_index
from termzoo.diagnostics.plots._figures import Canvas, GivenAxes, legend_within
from termzoo.diagnostics.plots._labels import PERCENT, series_title, unit_of
from termzoo.diagnostics.plots._marks import date_axis, fan, line
from termzoo.diagnostics.plots._style import DATA, area_style, line_style


def plot_forecast(forecast: xr.Dataset, history: int = 36, *, axes: GivenAxes = None) -> Figure:
    """Draw a fan chart for each series, after its last ``history`` observations.

    To draw into your own figure, pass ``axes``, with one Axes for each series.
    """
    dim = forecast["predicted"].dims[-1]
    labels = forecast[dim].to_numpy().tolist()
    canvas = Canvas(axes, len(labels), 3 if len(labels) == 3 else None, sharey=dim == "maturity")
    for label, panel in zip(labels, canvas.grid, strict=True):
        one = forecast.sel({dim: label})
        past = one["history"].tail(past_date=history)
        line(panel, past["past_date"], past, label="data", **DATA)
        fan(panel, one["predicted"])
    canvas.titles(*(series_title(dim, label) for label in labels))
    canvas.y_labels(unit_of(forecast["predicted"]))
    canvas.legend()
    return canvas.figure


def plot_regimes(
    series: pd.Series | np.ndarray, probabilities: xr.DataArray, *, axes: GivenAxes = None
) -> Figure:
    """Draw a series above its ``regime_probabilities``, shading where a regime above 0 is likeliest.

    To draw into your own figure, pass two Axes as ``axes``.
    """
    canvas = Canvas(axes, 2, 1, sharex=True, height_ratios=[2.2, 1])
    (top, bottom), series = canvas.grid, pd.Series(series)
    line(top, as_index(series.index), series, **DATA)
    dates, likeliest = probabilities.indexes["date"], probabilities.argmax("regime").to_numpy()
    half = (dates[1] - dates[0]) / 2
    edges = [*(dates - half), dates[-1] + half]
    for regime in range(1, probabilities.sizes["regime"]):
        top.fill_between(
            edges,
            np.append(likeliest == regime, False).astype(float),
            step="post",
            transform=top.get_xaxis_transform(),
            alpha=0.25,
            label=f"regime {regime} is likeliest",
            **area_style(regime - 1),
        )
        path = probabilities.isel(regime=regime)
        bottom.plot(dates, path, label=f"regime {regime}", **line_style(regime - 1))
    bottom.set(xlim=top.get_xlim(), yticks=[0, 0.5, 1])
    bottom.update_datalim([(0, 0), (0, 1)], updatex=False)
    bottom.autoscale_view(scalex=False)
    for panel in canvas.grid:
        date_axis(panel, dates)
    several = probabilities.sizes["regime"] != 2
    name = series_title("series", "Series" if series.name is None else series.name)
    canvas.titles(name, f"Probability of {'each regime above 0' if several else 'regime 1'}")
    canvas.y_labels("", "probability")
    canvas.legend()
    if several:
        legend_within(bottom)
    return canvas.figure


def plot_theoretical_spread(spreads: xr.Dataset, *, axes: GivenAxes = None) -> Figure:
    """Draw the result of ``EHPriorVAR.theoretical_spread``.

    To draw into your own figure, pass two Axes as ``axes``: for the spreads and for the premium.
    """
    canvas = Canvas(axes, 2, 1, sharex=True)
    top, bottom = canvas.grid
    top.plot(spreads["date"], spreads["actual"], label="actual spread", **DATA)
    fan(top, spreads["theoretical"])
    fan(bottom, spreads["term_premium"])
    canvas.titles("The spread, and what the expectations hypothesis implies", "Term premium")
    canvas.y_labels(PERCENT)
    canvas.legend()
    return canvas.figure
