"""Plots of impulse responses and of decompositions."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.core import InputError
from termzoo.diagnostics.plots._figures import date_axis, fan, panels, series_title


def _series_dim(values: xr.DataArray, axis: str) -> str:
    others = [str(dim) for dim in values.dims if dim not in ("chain", "draw", axis, "shock")]
    if len(others) != 1 or "shock" not in values.dims:
        raise InputError(
            "Pass the result for one date. To pick shocks or series, select with lists."
        )
    return others[0]


def plot_responses(
    responses: xr.DataArray, probabilities: tuple[float, ...] = (0.9, 0.68)
) -> Figure:
    """Draw ``impulse_responses`` with bands: a row for each series and a column for each shock."""
    dim, columns = _series_dim(responses, "horizon"), responses.sizes["shock"]
    figure, grid = panels(responses.sizes[dim] * columns, columns, sharex=True, sharey="row")
    figure.set_size_inches(max(2.6 * columns, 6.0), max(1.7 * responses.sizes[dim], 3.0))
    for i, axes in enumerate(grid):
        one = responses.isel({dim: i // columns, "shock": i % columns})
        axes.axhline(0, color="black", lw=0.6)
        fan(axes, one, probabilities)
        if i < columns:
            axes.set_title(f"{series_title('shock', one['shock'].item())} shock")
        if i % columns == 0:
            axes.set_ylabel(series_title(dim, one[dim].item()))
    figure.supxlabel("periods after the shock")
    return figure


def plot_decomposition(parts: xr.DataArray) -> Figure:
    """Stack the posterior means of a variance or historical decomposition, without its baseline.

    For bands, pass one shock's part to ``plot_responses`` or ``plot_paths``.
    """
    axis = "horizon" if "horizon" in parts.dims else "date"
    dim = _series_dim(parts, axis)
    means = parts.drop_sel(shock="baseline", errors="ignore").mean(("chain", "draw"))
    figure, grid = panels(means.sizes[dim], 2 if means.sizes[dim] < 7 else 3)
    labels = [series_title("shock", name) for name in means["shock"].data]
    colours = [f"C{i}" for i in range(len(labels))]
    for i, axes in enumerate(grid):
        values = means.isel({dim: i}).transpose("shock", axis).to_numpy()
        areas = axes.stackplot(means[axis].data, np.maximum(values, 0), colors=colours, lw=0)
        axes.set_title(series_title(dim, means[dim][i].item()), loc="left")
        if axis == "date":
            axes.stackplot(means[axis].data, np.minimum(values, 0), colors=colours, lw=0)
            axes.plot(means[axis], values.sum(axis=0), color="black", lw=0.8)
            date_axis(axes, means[axis])
    figure.legend(areas, labels, title="shock", loc="outside right upper", frameon=False)
    return figure
