"""Plots of quantities that move over time, and of variable selection."""

from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.core import InputError
from termzoo.diagnostics.plots._figures import Canvas, GivenAxes
from termzoo.diagnostics.plots._labels import series_title, unit_of
from termzoo.diagnostics.plots._marks import date_axis, fan
from termzoo.diagnostics.plots._style import BLUE


def _title(values: xr.DataArray) -> str:
    """Name a single path, with the labels that were selected to reach it."""
    selected = [
        series_title(dim, label.item()) if dim == "maturity" else str(label.item())
        for dim, label in values.coords.items()
        if label.ndim == 0 and (dim == "maturity" or label.dtype.kind in "OUT")
    ]
    return ": ".join(filter(None, [str(values.name or "").replace("_", " "), ", ".join(selected)]))


def _by_panel(
    values: xr.DataArray, axes: GivenAxes, **options: Any
) -> tuple[Canvas, list[xr.DataArray]]:
    others = [dim for dim in values.dims if dim not in ("chain", "draw", "date")]
    if "date" not in values.dims or len(others) > 1:
        raise InputError(
            f"These values have the dimensions {', '.join(map(str, values.dims))}. Select until "
            "date and at most one other are left, as in values.sel(asset=...)."
        )
    if not others:
        values, others = values.expand_dims(panel=[_title(values)]), ["panel"]
    dim, count = others[0], values.sizes[others[0]]
    canvas = Canvas(axes, count, 1 if count == 3 else None, **options)
    canvas.titles(*(series_title(dim, label) for label in values[dim].data.tolist()))
    return canvas, [values.isel({dim: i}) for i in range(count)]


def plot_paths(
    draws: xr.DataArray, probabilities: tuple[float, ...] = (0.9, 0.68), *, axes: GivenAxes = None
) -> Figure:
    """Draw the median and bands of draws by date, with a panel for each label of one more axis.

    Yields, and what is measured like them, get their unit. For other draws, name it with
    ``draws.assign_attrs(units="percent")``. To draw into your own figure, pass ``axes``, with one
    Axes for each panel.
    """
    canvas, parts = _by_panel(draws, axes)
    for panel, part in zip(canvas.grid, parts, strict=True):
        fan(panel, part, probabilities)
    canvas.y_labels(*map(unit_of, parts))
    canvas.legend()
    return canvas.figure


def plot_break_probabilities(probabilities: xr.DataArray, *, axes: GivenAxes = None) -> Figure:
    """Draw the result of ``break_probabilities``.

    To draw into your own figure, pass ``axes``, with one Axes for each coefficient.
    """
    canvas, parts = _by_panel(probabilities, axes, sharey=True)
    for panel, part in zip(canvas.grid, parts, strict=True):
        panel.vlines(part["date"], 0, part, color=BLUE).sticky_edges.y.append(0)
        date_axis(panel, part["date"])
    canvas.y_labels("probability of a break")
    return canvas.figure


def plot_inclusion(probabilities: pd.Series, *, axes: GivenAxes = None) -> Figure:
    """Draw the result of ``inclusion_probabilities``.

    To draw into your own figure, pass one Axes as ``axes``.
    """
    canvas = Canvas(axes, figsize=(8.0, max(2.5, 1.0 + 0.28 * len(probabilities))))
    (panel,), ordered = canvas.grid, probabilities.sort_values()
    panel.barh([series_title("predictor", name) for name in ordered.index], ordered, color=BLUE)
    panel.set_xlim(0, 1)
    canvas.x_label("posterior probability of inclusion")
    return canvas.figure
