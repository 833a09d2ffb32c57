"""The work of ``termzoo forecast``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo import diagnostics, models
from termzoo._report import Report
from termzoo.data.core import InputError, check_choice
from termzoo.data.curves import maturities
from termzoo.data.files import number
from termzoo.models.core import check_horizon

FILES = ("fit.nc", "forecast.csv", "forecast.png", "volatility.png")
SHOWN = [(kind, name) for kind in ("inefficiency", "psrf") for name in ("median", "95%", "max")]
# The specification with the best real-time record; see docs/backtests.md.
BEST: dict[str, Any] = {
    "dynamics": "random_walk_level",
    "tightness": 10.0,
    "priors": {"volatility_variance": 0.02},
}
SPECIFICATIONS = {"best": BEST, "paper": {}}


def specification(name: str, volatility: str) -> dict[str, Any]:
    chosen = SPECIFICATIONS[name] | {"volatility": volatility}
    return chosen | {"priors": None} if volatility == "constant" else chosen


def _intervals(table: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Lay out the first, middle and last horizons side by side."""
    shown = table[table.horizon.isin([1, (horizon + 1) // 2, horizon])]
    text = shown.apply(lambda r: f"{r['mean']:.2f} [{r['lower']:5.2f}, {r['upper']:5.2f}]", axis=1)
    return text.unstack("date").rename_axis("months")


def _conditions(given: Sequence[str], columns: pd.Index, horizon: int) -> dict[int, list[float]]:
    paths = {}
    for text in given:
        name, _, values = text.partition("=")
        months = check_choice("The maturity in --given", maturities([name])[0], columns.tolist())
        numbers = [number(value, ".") for value in values.split(",")]
        if None in numbers or not values or len(numbers) > horizon or months in paths:
            raise InputError(
                f"--given is {text!r}; give each maturity once, with at most {horizon} numbers, as "
                "in 3=0.25,0.5. Leave one empty to leave that period free."
            )
        paths[months] = [value for value in numbers if value is not None]
    return paths


def run(
    yields: pd.DataFrame,
    settings: dict[str, Any],
    sampling: dict[str, Any],
    horizon: int,
    given: Sequence[str],
    output: Path,
    overwrite: bool,
) -> None:
    check_horizon(horizon)
    conditions = _conditions(given, yields.columns, horizon)
    model = models.NoArbitrageVAR(yields, **settings)
    report = Report(output, FILES, overwrite)
    report.say(
        f"Fitting the no-arbitrage VAR to {yields.shape[1]} yields, "
        f"{yields.index[0]:%Y-%m} to {yields.index[-1]:%Y-%m}"
    )
    idata = model.fit(**sampling)
    models.save(idata, report.path("fit.nc"))
    if worst := idata["posterior"].attrs.get("max_r_hat"):
        table = diagnostics.convergence_table(idata)[SHOWN]
        report.table(
            "Convergence", table.rename(columns={"inefficiency": "sweeps/ESS", "psrf": "PSRF"})
        )
        least = idata["posterior"].attrs["min_ess_bulk"]
        report.say(f"Largest R-hat {worst:.3f}, smallest bulk ESS {least:.0f}")

    if conditions:
        forecast = model.conditional_forecast(idata, conditions, horizon)
        report.say(f"\nGiven {'; '.join(given)}")
    else:
        forecast = model.forecast(idata, horizon)
    table = diagnostics.forecast_table(forecast)
    report.table("Forecast in percent a year: mean [90% interval]", _intervals(table, horizon))
    report.say(
        f"{forecast.attrs['explosive_share']:.1%} of the draws are explosive, and are included"
    )
    report.csv("forecast.csv", table)
    report.figure("forecast.png", diagnostics.plot_forecast(forecast))
    if "log_volatility" in idata["posterior"]:
        report.figure("volatility.png", diagnostics.plot_volatility(idata))
    else:
        (output / "volatility.png").unlink(missing_ok=True)  # it would belong to an earlier fit
    report.close()
