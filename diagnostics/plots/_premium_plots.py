"""The picture of a term premium."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.core import InputError, check_choice
from termzoo.diagnostics.plots._figures import Canvas, GivenAxes
from termzoo.diagnostics.plots._labels import PERCENT, series_title
from termzoo.diagnostics.plots._marks import date_axis, fan
from termzoo.diagnostics.plots._style import DATA, REFERENCE, line_style


def plot_premium(premia: xr.Dataset, maturity: Any = None, *, axes: GivenAxes = None) -> Figure:
    """Draw the result of ``term_premium`` or ``real_time_premia``, by default at the longest maturity.

    To draw into your own figure, pass as ``axes`` two Axes for the former, or one for the latter.
    """
    if not isinstance(premia, xr.Dataset) or not {"term_premium", "real_time"} & set(premia):
        raise InputError("Pass the whole result of term_premium or of real_time_premia.")
    months = premia["maturity"].data.tolist()
    maturity = months[-1] if maturity is None else check_choice("maturity", maturity, months)
    one, name = premia.sel(maturity=maturity, drop=True), series_title("maturity", maturity)
    canvas, title = Canvas(axes, 1 if "real_time" in one else 2), f"Term premium in the {name}"
    first = canvas.grid[0]
    if "real_time" in one:
        for i, (kind, label) in enumerate({"final": "final", "real_time": "in real time"}.items()):
            style, ends = line_style(i), (one[f"{kind}_lower"], one[f"{kind}_upper"])
            first.fill_between(one["date"], *ends, color=style["color"], alpha=0.16, lw=0)
            first.plot(one["date"], one[kind], label=label, **style)
        date_axis(first, one["date"])
        canvas.titles(title)
    else:
        first.plot(one["date"], one["actual"], label=name, **DATA)
        fan(first, one["expected"], (0.9,))
        fan(canvas.grid[1], one["term_premium"], (0.9,))
        canvas.titles("Expected short rates", title)
    canvas.grid[-1].axhline(0.0, **REFERENCE)
    canvas.y_labels(PERCENT)
    canvas.legend()
    return canvas.figure
