"""Plots of forecasts and of paths over time. Each returns a Matplotlib figure."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.calendars import as_index
from termzoo.diagnostics.plots._figures import date_axis, fan, panels, series_title


def plot_forecast(forecast: xr.Dataset, history: int = 36) -> Figure:
    """Draw a fan chart for each series, after its last ``history`` observations."""
    dim = forecast["predicted"].dims[-1]
    labels = forecast[dim].to_numpy().tolist()
    figure, grid = panels(len(labels), 2 if len(labels) < 5 else 4, sharey=dim == "maturity")
    for label, axes in zip(labels, grid, strict=True):
        one = forecast.sel({dim: label})
        past = one["history"].tail(past_date=history)
        axes.plot(past["past_date"], past, color="black", lw=1.2, label="data")
        seen = np.pad(past.notnull().to_numpy(), 1)
        if (
            alone := seen[1:-1] & ~seen[:-2] & ~seen[2:]
        ).any():  # between gaps, a line shows nothing
            axes.plot(past["past_date"][alone], past[alone], ".", color="black", ms=3)
        fan(axes, one["predicted"])
        axes.set_title(series_title(dim, label), loc="left")
    grid[0].legend(frameon=False, fontsize="small")
    if dim == "maturity":
        figure.supylabel("percent a year")
    return figure


def plot_regimes(series: pd.Series | np.ndarray, probabilities: xr.DataArray) -> Figure:
    """Draw a series above its ``regime_probabilities``, shading where a regime above 0 is likeliest."""
    figure, (top, bottom) = panels(2, 1, sharex=True, height_ratios=[2.5, 1])
    series = pd.Series(series)
    top.plot(as_index(series.index), series, color="black", lw=1.2)
    top.set_title(series_title("series", series.name or "series"), loc="left")
    dates, likeliest = probabilities.indexes["date"], probabilities.argmax("regime").to_numpy()
    half = (dates[1] - dates[0]) / 2
    edges = [*(dates - half), dates[-1] + half]
    for regime in range(1, probabilities.sizes["regime"]):
        style = {"color": f"C{regime}", "label": f"regime {regime}"}
        shaded = np.append(likeliest == regime, False).astype(float)
        top.fill_between(
            edges,
            shaded,
            step="post",
            transform=top.get_xaxis_transform(),
            alpha=0.25,
            lw=0,
            **style,
        )
        bottom.plot(dates, probabilities.isel(regime=regime), **style)
    if probabilities.sizes["regime"] > 1:
        top.legend(frameon=False)
    bottom.set(ylabel="probability", ylim=(-0.03, 1.03))
    date_axis(bottom, dates)
    return figure


def plot_theoretical_spread(spreads: xr.Dataset) -> Figure:
    """Draw the result of ``EHPriorVAR.theoretical_spread``."""
    figure, (top, bottom) = panels(2, 1, sharex=True)
    top.plot(spreads["date"], spreads["actual"], color="black", lw=1.0, label="actual")
    fan(top, spreads["theoretical"])
    fan(bottom, spreads["term_premium"])
    top.set_title("The spread, and what the expectations hypothesis implies", loc="left")
    bottom.set_title("Term premium", loc="left")
    top.legend(frameon=False, ncols=4, fontsize="small")
    figure.supylabel("percent a year")
    return figure
