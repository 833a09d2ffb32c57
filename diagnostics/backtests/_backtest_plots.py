"""Plots of a backtest. Each returns a Matplotlib figure."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from termzoo.data.core import check_choice
from termzoo.diagnostics.backtests import _scores
from termzoo.diagnostics.backtests._result import Backtest
from termzoo.diagnostics.plots import date_axis, panels, series_title


def _cells(
    result: Backtest, horizons: Sequence[int] | None, series: Sequence[Any] | None
) -> list[tuple[int, Any]]:
    """Pair the horizons and series to show. By default they are the first and the last of each."""
    chosen = []
    for dim, wanted in (("horizon", horizons), ("series", series)):
        present = result.forecasts.indexes[dim].tolist()
        chosen.append(
            [
                check_choice(dim, x, present)
                for x in dict.fromkeys(wanted or [present[0], present[-1]])
            ]
        )
    return list(itertools.product(*chosen))


def _title(horizon: int, label: Any, counts: pd.DataFrame) -> str:
    """Say how many outcomes there are, from the fewest that a model has to the most."""
    found = counts[label].xs(horizon, level="horizon")
    number = " to ".join(map(str, dict.fromkeys([found.min(), found.max()])))
    return f"Series {series_title('series', label)}, horizon {horizon}, {number} outcomes"


def plot_relative_scores(
    result: Backtest,
    benchmark: str,
    score: str = "rmsfe",
    *,
    horizons: Sequence[int] | None = None,
    series: Sequence[Any] | None = None,
) -> Figure:
    """Draw each model's score against the benchmark's, over the origins up to each date.

    The first eleven origins are too few to show, unless there are hardly more.
    """
    ours, base = _scores.paired(result._terms(score), result._check_model(benchmark))
    count = ours.notnull().cumsum("origin")
    least = 1 + 11 * (ours.count("origin") >= 24)
    so_far = _scores.relative(score, ours.cumsum("origin") / count, base.cumsum("origin") / count)
    so_far = so_far.where((count >= least) & ours.notnull()).drop_sel(model=benchmark)
    cells, counts = _cells(result, horizons, series), result.counts(score, benchmark)
    figure, grid = panels(len(cells))
    for (horizon, label), axes in zip(cells, grid, strict=True):
        axes.axhline(float(score in _scores.LOSSES), color="black", lw=0.8)
        for name in so_far.indexes["model"]:
            axes.plot(
                ours["origin"],
                so_far.sel(model=name, horizon=horizon, series=label),
                label=series_title("model", name),
            )
        axes.set_title(_title(horizon, label, counts), loc="left")
        date_axis(axes, ours["origin"])
    grid[0].legend(frameon=False, fontsize="small")
    relation = "over" if score in _scores.LOSSES else "minus"
    figure.supylabel(
        f"{score} {relation} that of {series_title('model', benchmark)}", fontsize="medium"
    )
    return figure


def plot_calibration(
    result: Backtest, *, horizons: Sequence[int] | None = None, series: Sequence[Any] | None = None
) -> Figure:
    """Draw the distribution of each model's PITs. A calibrated forecast follows the diagonal."""
    cells, counts = _cells(result, horizons, series), result.counts()
    figure, grid = panels(len(cells))
    for (horizon, label), axes in zip(cells, grid, strict=True):
        axes.plot([0, 1], [0, 1], color="black", lw=0.8)
        for name in result.forecasts.indexes["model"]:
            pit = np.sort(
                result.forecasts["pit"]
                .sel(model=name, horizon=horizon, series=label)
                .dropna("origin")
            )
            axes.step(
                np.r_[0, pit, 1],
                np.r_[np.linspace(0, 1, len(pit) + 1), 1] if len(pit) else [np.nan] * 2,
                where="post",
                label=series_title("model", name),
            )
        axes.set_title(_title(horizon, label, counts), loc="left")
    grid[0].legend(frameon=False, fontsize="small")
    figure.supxlabel("predictive probability", fontsize="medium")
    figure.supylabel("share of outcomes below that quantile", fontsize="medium")
    return figure
