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
from termzoo.diagnostics.plots import (
    REFERENCE,
    Canvas,
    GivenAxes,
    date_axis,
    line,
    line_style,
    series_title,
)

_NAMES = {"rmsfe": "RMSFE", "mae": "MAE", "crps": "CRPS"}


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
    axes: GivenAxes = None,
) -> Figure:
    """Draw each model's score against the benchmark's, over the origins up to each date.

    The first eleven origins are too few to show, unless there are hardly more. To draw into your
    own figure, pass ``axes``, with one Axes for each series at each horizon.
    """
    ours, base = _scores.paired(result._terms(score), result._check_model(benchmark))
    count = ours.notnull().cumsum("origin")
    least = 1 + 11 * (ours.count("origin") >= 24)
    so_far = _scores.relative(score, ours.cumsum("origin") / count, base.cumsum("origin") / count)
    so_far = so_far.where((count >= least) & ours.notnull()).drop_sel(model=benchmark)
    cells, counts = _cells(result, horizons, series), result.counts(score, benchmark)
    canvas = Canvas(axes, len(cells), 2)
    for (horizon, label), panel in zip(cells, canvas.grid, strict=True):
        panel.axhline(float(score in _scores.LOSSES), **REFERENCE)
        for i, name in enumerate(so_far.indexes["model"]):
            path = so_far.sel(model=name, horizon=horizon, series=label)
            line(panel, ours["origin"], path, label=series_title("model", name), **line_style(i))
        date_axis(panel, ours["origin"])
    canvas.titles(*(_title(*cell, counts) for cell in cells))
    words, rival = _NAMES.get(score, score.replace("_", " ")), series_title("model", benchmark)
    canvas.y_labels(f"{words} {'over' if score in _scores.LOSSES else 'minus'} that of {rival}")
    canvas.x_label("last forecast origin included")
    canvas.legend()
    return canvas.figure


def plot_calibration(
    result: Backtest,
    *,
    horizons: Sequence[int] | None = None,
    series: Sequence[Any] | None = None,
    axes: GivenAxes = None,
) -> Figure:
    """Draw the distribution of each model's PITs. A calibrated forecast follows the diagonal.

    To draw into your own figure, pass ``axes``, with one Axes for each series at each horizon.
    """
    cells, counts = _cells(result, horizons, series), result.counts()
    canvas = Canvas(axes, len(cells), 2)
    for (horizon, label), panel in zip(cells, canvas.grid, strict=True):
        panel.plot([0, 1], [0, 1], **REFERENCE)
        for i, name in enumerate(result.forecasts.indexes["model"]):
            pit = np.sort(
                result.forecasts["pit"]
                .sel(model=name, horizon=horizon, series=label)
                .dropna("origin")
            )
            panel.step(
                np.r_[0, pit, 1],
                np.r_[np.linspace(0, 1, len(pit) + 1), 1] if len(pit) else [np.nan] * 2,
                where="post",
                label=series_title("model", name),
                **line_style(i),
            )
        panel.set_yticks([0, 0.5, 1])
    canvas.titles(*(_title(*cell, counts) for cell in cells))
    canvas.x_label("predictive probability")
    canvas.y_labels("share of outcomes below that quantile")
    canvas.legend()
    return canvas.figure
