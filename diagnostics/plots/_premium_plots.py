"""The picture of a term premium."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from termzoo.data.core import InputError, check_choice
from termzoo.diagnostics.plots._figures import BLUE, date_axis, fan, panels, series_title

_ORANGE = "#c4560a"


def plot_premium(premia: xr.Dataset, maturity: Any = None) -> Figure:
    """Draw the result of ``term_premium`` or ``real_time_premia``, by default at the longest maturity."""
    if not isinstance(premia, xr.Dataset) or not {"term_premium", "real_time"} & set(premia):
        raise InputError("Pass the whole result of term_premium or of real_time_premia.")
    months = premia["maturity"].data.tolist()
    maturity = months[-1] if maturity is None else check_choice("maturity", maturity, months)
    one, name = premia.sel(maturity=maturity, drop=True), series_title("maturity", maturity)
    figure, grid = panels(1 if "real_time" in one else 2)
    if "real_time" in one:
        for kind, label, colour in (
            ("final", "final", BLUE),
            ("real_time", "in real time", _ORANGE),
        ):
            ends = one[f"{kind}_lower"], one[f"{kind}_upper"]
            grid[0].fill_between(one["date"], *ends, color=colour, alpha=0.16, lw=0)
            grid[0].plot(one["date"], one[kind], color=colour, lw=1.4, label=label)
        date_axis(grid[0], one["date"])
    else:
        grid[0].plot(one["date"], one["actual"], color="black", lw=1.0, label=name)
        fan(grid[0], one["expected"], (0.9,))
        fan(grid[1], one["term_premium"], (0.9,))
        grid[0].set_title("Expected short rates", loc="left")
    grid[-1].set_title(f"Term premium in the {name}", loc="left")
    grid[-1].axhline(0.0, color="grey", lw=0.6)
    grid[0].set_ylabel("percent a year")
    grid[0].legend(frameon=False, fontsize="small")
    return figure
