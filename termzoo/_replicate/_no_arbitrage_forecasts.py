"""Carriero, Clark and Marcellino (2014): the forecasts of Tables 3-6 and Figures 4 and 5."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from termzoo import diagnostics, models
from termzoo._replicate import _no_arbitrage_exact as exact
from termzoo._replicate._options import Options, published
from termzoo._report import Report, stars
from termzoo.ops.compiler import Tensor

FILES = (
    "backtest.nc",
    *(f"table{n}.csv" for n in range(3, 7)),
    "table5_readings.csv",
    "table5_rebuilt.csv",
    "flagged.csv",
    "figure4.png",
    "figure5.png",
)
START, HORIZONS = "1994-12", [1, 2, 3, 6, 12]
MODES = REAL, WHOLE, ZERO = "real time", "whole sample", "zero mean"
_LOG_BASIS_POINTS = np.log(100)  # the paper's densities are of basis points, and ours of percent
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


class ZeroMeanVAR(models.NoArbitrageVAR):
    """Its prior has the factors revert to zero, and not to their long-run mean."""

    def _prior(self) -> tuple[Tensor, Tensor]:
        prior = super()._prior()
        pm.set_data({"factor_mean": np.zeros(self.settings["factors"])})
        return prior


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
    chosen[f"JSZ-VAR, {ZERO}"] = partial(ZeroMeanVAR, volatility="constant")
    chosen[f"JSZ-VAR-CSV, {ZERO}"] = ZeroMeanVAR
    return chosen


def _paper(table: str, panel: str) -> pd.DataFrame:
    paper = published("no_arbitrage_forecasts", ["table", "panel", "horizon"]).sort_index()
    return paper.loc[table, panel].rename(index=int, columns=int).sort_index()


def _gap(ours: pd.DataFrame, printed: pd.DataFrame) -> float:
    return float((ours - printed).abs().mean(axis=None))


def _panel(
    result: diagnostics.Backtest, score: str, model: str, benchmark: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a panel in the paper's units of basis points, and its stars."""
    values = result.score(score, benchmark).loc[model]
    if benchmark is None:
        scaled = 100 * values if score == "rmsfe" else values - _LOG_BASIS_POINTS
        return scaled, values.map(lambda _: "")
    p_values = result.test(score, benchmark, alternative="better")["p_value"].loc[model]
    return values, p_values.map(stars)


def _tables(report: Report, result: diagnostics.Backtest) -> None:
    names = result.forecasts.indexes["model"]
    numbers: dict[str, dict[tuple[str, str], pd.DataFrame]] = {}
    for (table, panel), (score, model, benchmark) in PANELS.items():
        printed = _paper(table, panel)
        values, marks = {"paper": printed}, {"paper": printed.map(lambda _: "")}
        for mode in (REAL,) if model in names else MODES:
            pair = [n if n is None or n in names else f"{n}, {mode}" for n in (model, benchmark)]
            if all(name is None or name in names for name in pair):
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
            gaps = (f"{mode} {_gap(values[mode], printed):.3f}" for mode in list(values)[1:])
            report.say(f"Mean gap to the paper: {', '.join(gaps)}")
    for table, panels in numbers.items():
        report.csv(f"table{table}.csv", pd.concat(panels, names=["panel", "source", "horizon"]))


def _scores(result: diagnostics.Backtest, model: str) -> exact.Scores:
    return exact.Scores(*(result.score(name).loc[model] for name in exact.Scores._fields))


def _beside(rows: dict[str, exact.Scores], printed: exact.Scores) -> pd.DataFrame:
    """Give each row's means over the cells, and its mean and largest gaps to the paper's."""
    table = {}
    for label, row in ({"paper": printed} | rows).items():
        table[label] = {
            f"{name} {measure}": value
            for name, ours, theirs in zip(("RMSFE ratio", "log score"), row, printed, strict=True)
            for measure, value in (
                ("mean", ours.mean(axis=None)),
                ("gap", _gap(ours, theirs)),
                ("largest gap", (ours - theirs).abs().max(axis=None)),
            )
        }
    return pd.DataFrame(table).T.rename_axis("source")


def affine_readings(readings: dict[str, exact.Scores], walk: pd.DataFrame) -> pd.DataFrame:
    """Compare with the scores of the paper's affine model, which follow from Tables 3, 4 and 5."""
    printed = exact.Scores(
        _paper("3", "JSZ-VAR") / _paper("5", "RMSFE"),
        _paper("4", "RW") + _paper("4", "JSZ-VAR") - _paper("5", "score"),
    )
    rows = {
        label: exact.Scores(rmsfe / walk, log_score - _LOG_BASIS_POINTS)
        for label, (rmsfe, log_score) in readings.items()
    }
    return _beside(rows, printed)


def _table5_causes(report: Report, result: diagnostics.Backtest, yields: pd.DataFrame) -> None:
    readings = {f"AffineModel, {mode}": _scores(result, f"GATSM, {mode}") for mode in (REAL, WHOLE)}
    for label, reading in exact.READINGS.items():
        readings[label] = exact.scores(yields, START, HORIZONS, reading)
    table = affine_readings(readings, _scores(result, "RW").rmsfe)
    report.table("The affine model of Table 5 alone. RMSFEs are over the random walk's.", table)
    report.say(
        "The rows after AffineModel's use plug-in estimates. 'Zero first lag' takes the factors "
        "before the sample as zero, so that the first month's whole level counts as a shock."
    )
    report.csv("table5_readings.csv", table)
    affine, rows = readings[exact.CLOSEST], {}
    for mode in MODES:
        var = _scores(result, f"JSZ-VAR, {mode}")
        rows[mode] = exact.Scores(var.rmsfe / affine.rmsfe, var.log_score - affine.log_score)
    table = _beside(rows, exact.Scores(_paper("5", "RMSFE"), _paper("5", "score")))
    report.table(f"Table 5 again: each JSZ-VAR against the row '{exact.CLOSEST}'", table)
    report.csv("table5_rebuilt.csv", table)


def _flagged(report: Report, result: diagnostics.Backtest) -> None:
    fits = result.convergence
    marks = {
        "poor": result._poor(),
        "diverged": fits["divergences"] > 0,
        "failed": fits.index.isin(result.failures.index),
    }
    table = pd.DataFrame(marks).assign(flagged=lambda t: t.any(axis=1), fits=True)
    table = table.groupby("model", sort=False).sum()
    report.table("Fits that mixed poorly, had a divergence or failed", table)
    report.say(f"{table['flagged'].sum()} of {len(fits)} fits are flagged.")
    report.csv("flagged.csv", table)


def show(report: Report, result: diagnostics.Backtest, yields: pd.DataFrame) -> None:
    _tables(report, result)
    _table5_causes(report, result, yields)
    _flagged(report, result)
    shown = result.select(["RW", *(f"JSZ-VAR-CSV, {mode}" for mode in MODES)])
    report.figure("figure4.png", diagnostics.plot_relative_scores(shown, "RW", "rmsfe"))
    report.figure("figure5.png", diagnostics.plot_relative_scores(shown, "RW", "log_score"))


def run(options: Options, report: Report, yields: pd.DataFrame) -> None:
    report.say(
        f"\nForecasts from {START} on. 'Whole sample' takes the factors' weights and dynamics from "
        "1985-2007, so it looks ahead. 'Zero mean' does not, but its prior has the factors revert "
        "to zero. Stars mark one-sided tests at 10%, 5% and 1%."
    )
    result = diagnostics.backtest(
        rivals(yields),
        yields,
        start=START,
        horizon=HORIZONS,
        random_seed=options.seed,
        cores=options.cores,
        executor=options.executor,
        cache=options.output / "cache",
        draws=options.draws,
    )
    result.save(report.path("backtest.nc"))
    show(report, result, yields)
