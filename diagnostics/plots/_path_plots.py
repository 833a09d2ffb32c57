"""Plots of quantities that move over time, and of variable selection."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.core import InputError
from termzoo.diagnostics.plots._figures import BLUE, date_axis, fan, panels, series_title


def _by_panel(values: xr.DataArray, **options: bool) -> tuple[Figure, list[tuple]]:
    others = [dim for dim in values.dims if dim not in ("chain", "draw", "date")]
    if "date" not in values.dims or len(others) > 1:
        raise InputError(
            f"These values have the dimensions {', '.join(map(str, values.dims))}. Select until "
            "date and at most one other are left, as in values.sel(asset=...)."
        )
    if not others:
        values, others = values.expand_dims(series=[values.name or ""]), ["series"]
    count = values.sizes[others[0]]
    figure, grid = panels(
        count, 1 if count == 1 else 2 if count < 7 else 3 if count < 13 else 4, **options
    )
    for axes, label in zip(grid, values[others[0]].data.tolist(), strict=True):
        axes.set_title(series_title(others[0], label), loc="left")
    return figure, [(axes, values.isel({others[0]: i})) for i, axes in enumerate(grid)]


def plot_paths(draws: xr.DataArray, probabilities: tuple[float, ...] = (0.9, 0.68)) -> Figure:
    """Draw the median and bands of draws by date, with a panel for each label of one more axis."""
    figure, parts = _by_panel(draws)
    for axes, part in parts:
        fan(axes, part, probabilities)
    parts[0][0].legend(frameon=False, fontsize="small")
    return figure


def plot_break_probabilities(probabilities: xr.DataArray) -> Figure:
    """Draw the result of ``break_probabilities``."""
    figure, parts = _by_panel(probabilities, sharey=True)
    for axes, part in parts:
        axes.vlines(part["date"], 0, part, color=BLUE)
        date_axis(axes, part["date"])
    parts[0][0].set_ylim(bottom=0)
    figure.supylabel("probability of a break")
    return figure


def plot_inclusion(probabilities: pd.Series) -> Figure:
    """Draw the result of ``inclusion_probabilities``."""
    figure, (axes,) = panels(1)
    figure.set_figheight(max(2.5, 1.0 + 0.28 * len(probabilities)))
    ordered = probabilities.sort_values()
    axes.barh([series_title("predictor", name) for name in ordered.index], ordered, color=BLUE)
    axes.set(xlim=(0, 1), xlabel="posterior probability of inclusion")
    return figure
