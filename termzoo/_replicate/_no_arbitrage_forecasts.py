"""Carriero, Clark and Marcellino (2014): the forecasts of Tables 3-6 and Figures 4 and 5."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from termzoo import diagnostics, models
from termzoo._replicate._options import Options, published
from termzoo._report import Report, stars

FILES = (
    "backtest.nc",
    *(f"table{n}.csv" for n in range(3, 7)),
    "figure4.png",
    "figure5.png",
)
HORIZONS = [1, 2, 3, 6, 12]
REAL, WHOLE = "real time", "whole sample"
# For each table and panel: the score, the model, and its benchmark.
PANELS = {
    ("3", "RW"): ("rmsfe", "RW", None),
    **{("3", name): ("rmsfe", name, "RW") for name in ("JSZ-VAR", "JSZ-VAR-CSV", "BVAR-CSV")},
    ("4", "RW"): ("log_score", "RW", None),
    **{("4", name): ("log_score", name, "RW") for name in ("JSZ-VAR", "JSZ-VAR-CSV", "BVAR-CSV")},
    ("5", "RMSFE"): ("rmsfe", "JSZ-VAR", "GATSM"),
    ("5", "score"): ("log_score", "JSZ-VAR", "GATSM"),
    ("6", "RMSFE"): ("rmsfe", "JSZ-VAR-CSV", "factors only"),
    ("6", "score"): ("log_score", "JSZ-VAR-CSV", "factors only"),
}


class _LookingAhead:
    """Takes the factors' weights and dynamics from the whole sample. Never use it to forecast."""

    def __init__(self, yields: pd.DataFrame, whole: pd.DataFrame, **options: Any) -> None:
        self._whole = whole
        super().__init__(yields, **options)  # type: ignore[call-arg]

    def _factor_sample(self) -> pd.DataFrame:
        return self._whole


class _LookingAheadVAR(_LookingAhead, models.NoArbitrageVAR):
    pass


class _LookingAheadAffine(_LookingAhead, models.AffineModel):
    pass


def rivals(yields: pd.DataFrame) -> dict[str, Callable[[pd.DataFrame], models.Model]]:
    chosen: dict[str, Callable[[pd.DataFrame], models.Model]] = {
        "RW": models.RandomWalk,
        "BVAR-CSV": models.MinnesotaVAR,
    }
    modes: dict[str, tuple[Any, Any]] = {
        REAL: (models.NoArbitrageVAR, models.AffineModel),
        WHOLE: (
            partial(_LookingAheadVAR, whole=yields),
            partial(_LookingAheadAffine, whole=yields),
        ),
    }
    for mode, (var, affine) in modes.items():
        chosen[f"JSZ-VAR, {mode}"] = partial(var, volatility="constant")
        chosen[f"JSZ-VAR-CSV, {mode}"] = var
        chosen[f"factors only, {mode}"] = partial(var, restrictions="factor")
        chosen[f"GATSM, {mode}"] = affine
    return chosen


def _panel(
    result: diagnostics.Backtest, score: str, model: str, benchmark: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a panel in the paper's units of basis points, and its stars."""
    values = result.score(score, benchmark).loc[model]
    if benchmark is None:
        return 100 * values if score == "rmsfe" else values - np.log(100), values.map(lambda _: "")
    p_values = result.test(score, benchmark, alternative="better")["p_value"].loc[model]
    return values, p_values.map(stars)


def _tables(report: Report, result: diagnostics.Backtest) -> None:
    paper = published("no_arbitrage_forecasts", ["table", "panel", "horizon"]).sort_index()
    names = result.forecasts.indexes["model"]
    numbers: dict[str, dict[tuple[str, str], pd.DataFrame]] = {}
    for (table, panel), (score, model, benchmark) in PANELS.items():
        printed = paper.loc[table, panel].rename(index=int, columns=int).sort_index()
        values, marks = {"paper": printed}, {"paper": printed.map(lambda _: "")}
        for mode in (REAL,) if model in names else (REAL, WHOLE):
            pair = [n if n is None or n in names else f"{n}, {mode}" for n in (model, benchmark)]
            values[mode], marks[mode] = _panel(result, score, str(pair[0]), pair[1])
        if (table, panel) == ("4", "RW"):
            values["kernel score"], marks["kernel score"] = _panel(
                result, "kernel_log_score", model, None
            )
        numbers.setdefault(table, {}).update(
            {(panel, source): part for source, part in values.items()}
        )
        text = {s: values[s].map("{:.2f}".format) + marks[s].map("{:3}".format) for s in values}
        against = f" against {benchmark}" if benchmark else ""
        report.table(
            f"Table {table}. {score}: {model}{against}", pd.concat(text, names=["", "horizon"])
        )
        if benchmark:
            gaps = (
                f"{mode} {(values[mode] - printed).abs().mean(axis=None):.3f}"
                for mode in list(values)[1:]
            )
            report.say(f"Mean gap to the paper: {', '.join(gaps)}")
    for table, panels in numbers.items():
        report.csv(f"table{table}.csv", pd.concat(panels, names=["panel", "source", "horizon"]))


def run(options: Options, report: Report, yields: pd.DataFrame) -> None:
    report.say(
        "\nForecasts from 1994-12 on. 'Whole sample' takes the factors' weights and dynamics from "
        "1985-2007, so it looks ahead. Stars mark one-sided tests at 10%, 5% and 1%."
    )
    result = diagnostics.backtest(
        rivals(yields),
        yields,
        start="1994-12",
        horizon=HORIZONS,
        random_seed=options.seed,
        cores=options.cores,
        cache=options.output / "cache",
        draws=options.draws,
    )
    result.save(report.path("backtest.nc"))
    _tables(report, result)
    shown = result.select(["RW", f"JSZ-VAR-CSV, {REAL}", f"JSZ-VAR-CSV, {WHOLE}"])
    report.figure("figure4.png", diagnostics.plot_relative_scores(shown, "RW", "rmsfe"))
    report.figure("figure5.png", diagnostics.plot_relative_scores(shown, "RW", "log_score"))
