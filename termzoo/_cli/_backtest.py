"""The work of ``termzoo backtest``."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo import diagnostics, models
from termzoo._cli._forecast import BEST
from termzoo._report import Report
from termzoo.data.core import check_choice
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
}
SCORES = ("rmsfe", "mae", "bias", "hit_rate", "log_score", "crps", "coverage")


def run(
    yields: pd.DataFrame,
    names: str,
    scheduler: str | None,
    options: dict[str, Any],
    output: Path,
    overwrite: bool,
) -> None:
    chosen = [check_choice("--models", name.strip(), list(MODELS)) for name in names.split(",")]
    yields = zero_yields(yields, missing_ok=True)
    options["start"] = options["start"] or yields.index[min(120, len(yields) // 2)]
    report = Report(output, FILES, overwrite)
    with dask_executor(scheduler) as executor:
        rivals = {name: MODELS[name] for name in (BENCHMARK, *chosen)}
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
