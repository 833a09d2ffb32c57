"""A picture of Nelson-Siegel or Svensson curves."""

import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from termzoo.data import DataWarning, ParametricCurve
from termzoo.diagnostics.plots._figures import BLUE, date_axis, panels, series_title

_COLOURS = BLUE, "#d9822b", "#555555"


def _last_curve(axes: Any, curve: ParametricCurve, row: int) -> None:
    one = dataclasses.replace(curve, parameters=curve.parameters.iloc[[row]], observed=None)
    shortest, longest = curve.reach().iloc[row]
    months = np.linspace(shortest, longest, 200)
    lines = {"zero-coupon": one.yields(months), "forward": one.forwards(months)}
    if curve.quotes == "par":
        lines["par"] = one.par_yields(months)
    for (name, line), colour, style in zip(lines.items(), _COLOURS, ("-", "--", ":"), strict=False):
        axes.plot(months / 12, line.iloc[0], style, color=colour, label=name)
    if curve.observed is not None:
        seen = curve.observed.iloc[row]
        axes.plot(seen.index / 12, seen, "o", color="black", ms=3.5, label="data")
    date = curve.parameters.index[row]
    title = f"The curve of {date:%Y-%m-%d}" if isinstance(date, pd.Timestamp) else "The last curve"
    axes.set_title(title, loc="left")
    axes.set(xlabel="years to maturity", ylabel="percent a year")
    axes.legend(frameon=False, fontsize="small")


def _history(axes: Any, curve: ParametricCurve, dates: pd.Index) -> None:
    reach = curve.reach()
    ends = dict.fromkeys(int(reach[end].median()) for end in reach)
    for months, colour in zip(ends, _COLOURS, strict=False):
        within = (reach["shortest"] <= months) & (months <= reach["longest"])
        line = curve.yields(months)[months].where(within.to_numpy())
        axes.plot(dates, line, color=colour, lw=1, label=series_title("maturity", months))
    axes.set_title("Fitted zero-coupon yields", loc="left")
    axes.set_ylabel("percent a year")
    axes.legend(frameon=False, fontsize="small")


def plot_curve(curve: ParametricCurve) -> Figure:
    """Draw the last curve with its forward rates, and by date its ends and its largest error."""
    dates, known = curve.parameters.index, curve.observed is not None
    dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    figure, (first, *later) = panels(1 if len(dates) == 1 else 2 + known, 3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # nothing beyond a date's reach is drawn
        _last_curve(first, curve, int(np.flatnonzero(curve.form != "none")[-1]))
        if later:
            _history(later[0], curve, dates)
    for axes in later[1:]:
        axes.plot(dates, 100 * curve.errors.abs().max(axis=1), color=BLUE, lw=0.8)
        axes.set_title("The largest fitting error", loc="left")
        axes.set(ylabel="basis points", ylim=(0, None))
    for axes in later:
        date_axis(axes, dates)
    return figure
