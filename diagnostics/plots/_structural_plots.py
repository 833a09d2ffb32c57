"""Plots of impulse responses and of decompositions."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.core import InputError
from termzoo.diagnostics.plots._figures import Canvas, GivenAxes
from termzoo.diagnostics.plots._labels import series_title, unit_of
from termzoo.diagnostics.plots._marks import date_axis, fan
from termzoo.diagnostics.plots._style import DATA, REFERENCE, area_style


def _series_dim(values: xr.DataArray, axis: str) -> str:
    others = [str(dim) for dim in values.dims if dim not in ("chain", "draw", axis, "shock")]
    if len(others) != 1 or "shock" not in values.dims:
        raise InputError(
            "Pass the result for one date. To pick shocks or series, select with lists."
        )
    return others[0]


def _shock_name(dim: str, shock: Any) -> str:
    """Name a shock. A recursive shock to a yield is labelled with that yield's maturity."""
    if dim == "maturity" and str(shock).isdecimal():
        return series_title(dim, int(shock))
    return series_title("shock", shock)


def plot_responses(
    responses: xr.DataArray,
    probabilities: tuple[float, ...] = (0.9, 0.68),
    *,
    axes: GivenAxes = None,
) -> Figure:
    """Draw ``impulse_responses`` with bands: a row for each series and a column for each shock.

    To draw into your own figure, pass ``axes``, with one Axes for each panel, row by row.
    """
    dim = _series_dim(responses, "horizon")
    rows, columns = responses.sizes[dim], responses.sizes["shock"]
    size = max(2.6 * columns, 7.0), max(1.7 * rows + 0.8, 3.2)
    canvas = Canvas(axes, rows * columns, columns, sharex=True, sharey="row", figsize=size)
    titles, labels = [], []
    for i, panel in enumerate(canvas.grid):
        one = responses.isel({dim: i // columns, "shock": i % columns})
        panel.axhline(0, **REFERENCE)
        fan(panel, one, probabilities)
        titled = i < columns or axes is not None
        titles.append(f"{_shock_name(dim, one['shock'].item())} shock" if titled else "")
        labels.append(f"{series_title(dim, one[dim].item())}\n{unit_of(one)}")
    canvas.titles(*titles)
    canvas.y_labels(*labels)
    canvas.x_label("periods after the shock")
    canvas.legend()
    return canvas.figure


def _stack(panel: Any, where: np.ndarray, values: np.ndarray, labels: list[str]) -> None:
    """Stack the rows of (shocks, points), the positive parts upwards and the negative downwards."""
    for side in (np.maximum, np.minimum):
        tops = np.cumsum(side(values, 0), axis=0)
        for i, (low, high) in enumerate(zip([0, *tops[:-1]], tops, strict=True)):
            label = labels[i] if side is np.maximum else None
            area = panel.fill_between(where, low, high, label=label, **area_style(i))
            area.sticky_edges.y.append(0)


def plot_decomposition(parts: xr.DataArray, *, axes: GivenAxes = None) -> Figure:
    """Stack the posterior means of a variance or historical decomposition, without its baseline.

    For bands, pass one shock's part to ``plot_responses`` or ``plot_paths``. To draw into your own
    figure, pass ``axes``, with one Axes for each series.
    """
    axis = "horizon" if "horizon" in parts.dims else "date"
    dim = _series_dim(parts, axis)
    means = parts.drop_sel(shock="baseline", errors="ignore").mean(("chain", "draw"))
    canvas = Canvas(axes, means.sizes[dim])
    labels = [_shock_name(dim, name) for name in means["shock"].data]
    for i, panel in enumerate(canvas.grid):
        values = means.isel({dim: i}).transpose("shock", axis).to_numpy()
        _stack(panel, means[axis].data, values, labels)
        date_axis(panel, means[axis])
        if axis == "date":
            panel.plot(means[axis], values.sum(axis=0), label="all together", **DATA)
        else:
            panel.set_yticks([0, 0.5, 1])
    canvas.titles(*(series_title(dim, label) for label in means[dim].data.tolist()))
    if axis == "date":
        canvas.y_labels(unit_of(parts))
    else:
        canvas.y_labels("share of the variance")
        canvas.x_label("periods ahead")
    canvas.legend("shock")
    return canvas.figure
