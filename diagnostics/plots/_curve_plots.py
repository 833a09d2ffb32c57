"""A picture of Nelson-Siegel or Svensson curves."""

import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from termzoo.data import DataWarning, ParametricCurve
from termzoo.diagnostics.plots._figures import Canvas, GivenAxes, legend_within
from termzoo.diagnostics.plots._labels import PERCENT, series_title
from termzoo.diagnostics.plots._marks import date_axis
from termzoo.diagnostics.plots._style import BLUE, line_style


def _last_curve(axes: Any, curve: ParametricCurve, row: int) -> None:
    one = dataclasses.replace(curve, parameters=curve.parameters.iloc[[row]], observed=None)
    shortest, longest = curve.reach().iloc[row]
    months = np.linspace(shortest, longest, 200)
    lines = {"zero-coupon": one.yields(months), "forward": one.forwards(months)}
    if curve.quotes == "par":
        lines["par"] = one.par_yields(months)
    for i, (name, line) in enumerate(lines.items()):
        axes.plot(months / 12, line.iloc[0], label=name, **line_style(i))
    if curve.observed is not None:
        seen = curve.observed.iloc[row]
        axes.plot(seen.index / 12, seen, "o", color="black", ms=3.5, label="data")
    axes.set_xlabel("years to maturity")


def _history(axes: Any, curve: ParametricCurve, dates: pd.Index) -> None:
    reach = curve.reach()
    ends = dict.fromkeys(int(reach[end].median()) for end in reach)
    for i, months in enumerate(ends):
        within = (reach["shortest"] <= months) & (months <= reach["longest"])
        line = curve.yields(months)[months].where(within.to_numpy())
        axes.plot(dates, line, label=series_title("maturity", months), **line_style(i))


def plot_curve(curve: ParametricCurve, *, axes: GivenAxes = None) -> Figure:
    """Draw the last curve with its forward rates, and by date its ends and its largest error.

    To draw into your own figure, pass three Axes as ``axes``. A curve of one date takes one, and a
    curve without observed yields two.
    """
    dates, known = curve.parameters.index, curve.observed is not None
    dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    count, row = 1 if len(dates) == 1 else 2 + known, int(np.flatnonzero(curve.form != "none")[-1])
    canvas = Canvas(axes, count, 3)
    first, *later = canvas.grid
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # nothing beyond a date's reach is drawn
        _last_curve(first, curve, row)
        if later:
            _history(later[0], curve, dates)
    for panel in later[1:]:
        panel.plot(dates, 100 * curve.errors.abs().max(axis=1), color=BLUE, lw=0.8)
        panel.set_ylim(bottom=0)
    for panel in later:
        date_axis(panel, dates)
    date = curve.parameters.index[row]
    title = f"The curve of {date:%Y-%m-%d}" if isinstance(date, pd.Timestamp) else "The last curve"
    canvas.titles(*[title, "Fitted zero-coupon yields", "The largest fitting error"][:count])
    canvas.y_labels(*[PERCENT, PERCENT, "basis points"][:count])
    for panel in canvas.grid[:2]:
        legend_within(panel)
    return canvas.figure
