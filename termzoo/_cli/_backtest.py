"""The work of ``termzoo backtest``."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo import diagnostics, models
from termzoo._cli._forecast import BEST
from termzoo._report import Report
from termzoo.data.core import InputError, check_choice
from termzoo.models.core import zero_yields
from termzoo.models.running import dask_executor

FILES = ("backtest.nc", "scores.csv", "rmsfe.png", "log_score.png", "calibration.png")
BENCHMARK = "random-walk"
MODELS: dict[str, Any] = {
    BENCHMARK: models.RandomWalk,
    "best": partial(models.NoArbitrageVAR, **BEST),
    "paper": models.NoArbitrageVAR,
    "forward-rate": models.ForwardRateVAR,
    "minnesota": models.MinnesotaVAR,
    "affine": models.AffineModel,
    "estimated-affine": partial(models.AffineModel, dynamics="estimated"),
    "shadow-rate": models.ShadowRateModel,
    "nelson-siegel": models.DynamicNelsonSiegel,
    "arbitrage-free-nelson-siegel": partial(models.DynamicNelsonSiegel, arbitrage_free=True),
}
SCORES = ("rmsfe", "mae", "bias", "hit_rate", "log_score", "crps", "coverage")


def rivals(names: str, volatility: str | None, outliers: bool) -> dict[str, Any]:
    chosen = [check_choice("--models", name.strip(), list(MODELS)) for name in names.split(",")]
    found = {name: MODELS[name] for name in (BENCHMARK, *chosen)}
    if volatility is None and not outliers:
        return found
    if "minnesota" not in found:
        raise InputError(
            "--volatility and --outliers belong to the Minnesota VAR. Add minnesota to --models."
        )
    if outliers and volatility != "separate":
        raise InputError("--outliers needs a volatility for each yield. Add --volatility separate.")
    options: dict[str, Any] = {"volatility": volatility, "outliers": outliers}
    return found | {"minnesota": partial(models.MinnesotaVAR, **options)}


def run(
    yields: pd.DataFrame,
    rivals: dict[str, Any],
    scheduler: str | None,
    options: dict[str, Any],
    output: Path,
    overwrite: bool,
) -> None:
    yields = zero_yields(yields, missing_ok=True)
    options["start"] = options["start"] or yields.index[min(120, len(yields) // 2)]
    report = Report(output, FILES, overwrite)
    with dask_executor(scheduler) as executor:
        result = diagnostics.backtest(
            rivals, yields, executor=executor, cache=output / "cache", **options
        )
    if len(rivals) > 1:
        result = result.pool()
    result.save(report.path("backtest.nc"))
    report.csv(
        "scores.csv", pd.concat({name: result.score(name) for name in SCORES}, names=["score"])
    )
    horizon = options["horizon"]
    shown = (slice(None), sorted({1, (horizon + 1) // 2, horizon}))
    report.table("Averages over maturities", result.summary().loc[shown, :])
    if len(rivals) > 1:
        for score, title in (("rmsfe", "RMSFE over"), ("log_score", "Log score minus")):
            report.table(
                f"{title} the random walk's", result.score(score, BENCHMARK).loc[shown, :], 2
            )
            report.figure(
                f"{score}.png", diagnostics.plot_relative_scores(result, BENCHMARK, score)
            )
    report.figure("calibration.png", diagnostics.plot_calibration(result))
    report.close()
