"""What several plots draw: lines, fans and an axis of dates."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from termzoo.diagnostics.plots._style import BLUE

_BELOW_YEARS = mdates.MONTHLY, mdates.DAILY, mdates.HOURLY


def date_axis(axes: Any, dates: Any) -> None:
    """Mark the horizontal axis with dates, or with whole numbers if the rows have none."""
    if dates.dtype.kind != "M":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        return
    years = int(np.clip(2.2 * axes.bbox.width / axes.figure.dpi, 4, 9))
    most: Any = dict.fromkeys(_BELOW_YEARS, 7) | {mdates.YEARLY: years}
    locator = mdates.AutoDateLocator(minticks=3, maxticks=most)
    axes.xaxis.set(major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator))


def line(axes: Any, dates: Any, values: Any, **style: Any) -> None:
    """Draw a line, with a dot for each value between two gaps, where a line shows nothing."""
    seen = np.pad(~np.isnan(np.asarray(values, float)), 1)
    if (alone := seen[1:-1] & ~seen[:-2] & ~seen[2:]).any():
        style |= {"marker": ".", "ms": 4, "markevery": alone.tolist()}
    axes.plot(dates, values, **style)


def fan(axes: Any, draws: xr.DataArray, probabilities: tuple[float, ...] = (0.9, 0.68)) -> None:
    """Draw the median and central bands of (chain, draw, dates)."""
    (dim,) = (d for d in draws.dims if d not in ("chain", "draw"))
    dates, values = (
        draws[dim].to_numpy(),
        draws.transpose(..., dim).to_numpy().reshape(-1, draws.sizes[dim]),
    )
    shares = [0.5, *(0.5 + side * p / 2 for p in probabilities for side in (-1, 1))]
    median, *ends = (np.nanquantile if np.isnan(values).any() else np.quantile)(values, shares, 0)
    for i, probability in enumerate(probabilities):
        low, high = ends[2 * i : 2 * i + 2]
        axes.fill_between(
            dates,
            low,
            high,
            color=BLUE,
            alpha=0.18 + 0.12 * i,
            lw=0,
            label=f"{probability:.0%} band",
        )
        if len(dates) == 1:
            axes.vlines(dates, low, high, color=BLUE, alpha=0.3, lw=6)
    marker = "o" if len(dates) == 1 else None
    axes.plot(dates, median, color=BLUE, lw=1.3, marker=marker, label="median")
    date_axis(axes, dates)
