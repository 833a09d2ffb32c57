"""What the plots share."""

import math
from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

BLUE = "#1f5fa8"


def panels(count: int, columns: int = 2, **options: Any) -> tuple[Figure, list[Any]]:
    """Give a figure with ``count`` axes in a grid."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    size = (max(4.2 * columns, 8.0), max(2.4 * rows, 3.6))
    figure, grid = plt.subplots(
        rows, columns, figsize=size, squeeze=False, layout="constrained", **options
    )
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid.flat[:count]:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat[:count])


def date_axis(axes: Any, dates: Any) -> None:
    """Mark the horizontal axis with dates, or with whole numbers if the rows have none."""
    if dates.dtype.kind != "M":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        return
    locator = mdates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(
        major_locator=locator,
        major_formatter=mdates.ConciseDateFormatter(locator, show_offset=False),
    )


def series_title(dim: Any, label: Any) -> str:
    """Name a series in words that Matplotlib will not read as mathematics."""
    if dim == "maturity":
        return f"{label // 12}-year yield" if label % 12 == 0 else f"{label}-month yield"
    return str(label).replace("$", r"\$")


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
            dates, low, high, color=BLUE, alpha=0.18 + 0.12 * i, lw=0, label=f"{probability:.0%}"
        )
        if len(dates) == 1:
            axes.vlines(dates, low, high, color=BLUE, alpha=0.3, lw=6)
    marker = "o" if len(dates) == 1 else None
    axes.plot(dates, median, color=BLUE, lw=1.3, marker=marker, label="median")
    date_axis(axes, dates)
