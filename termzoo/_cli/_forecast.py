"""The work of ``termzoo forecast``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo import _gaps, _given, _inputs, _plausibility, diagnostics, models
from termzoo._report import Report
from termzoo.data.core import InputError
from termzoo.models.core import check_horizon
from termzoo.models.running import keeping

FILES = ("fit.nc", "forecast.csv", "forecast.png", "volatility.png", _gaps.FILLED)
SHOWN = [(kind, name) for kind in ("inefficiency", "psrf") for name in ("median", "95%", "max")]
# The specification with the best real-time record; see docs/backtests.md.
BEST: dict[str, Any] = {
    "dynamics": "random_walk_level",
    "tightness": 10.0,
    "priors": {"volatility_variance": 0.02},
}
SPECIFICATIONS = {"best": BEST, "paper": {}}


def _intervals(table: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Lay out the first, middle and last horizons side by side."""
    shown = table[table.horizon.isin([1, (horizon + 1) // 2, horizon])]
    text = shown.apply(lambda r: f"{r['mean']:.2f} [{r['lower']:5.2f}, {r['upper']:5.2f}]", axis=1)
    return text.unstack("date").rename_axis("months")


def chosen_model(
    yields: pd.DataFrame,
    name: str,
    bound: str,
    lags: int,
    factors: int,
    volatility: str,
    prior: str,
) -> models.Model:
    if name == "forward-rate":
        if (lags, factors, volatility, prior) != (3, 3, "common", "best"):
            raise InputError(
                "--lags, --factors, --volatility and --prior belong to the no-arbitrage VAR. Leave "
                "them out, or leave out --model."
            )
        return models.ForwardRateVAR(yields, _inputs.lower_bound(bound))
    if bound != "auto":
        raise InputError("The no-arbitrage VAR has no lower bound. Add --model forward-rate.")
    chosen: dict[str, Any] = SPECIFICATIONS[prior] | {"volatility": volatility}
    chosen |= {"priors": None} if volatility == "constant" else {}
    return models.NoArbitrageVAR(yields, lags=lags, factors=factors, **chosen)


def run(
    model: Any,
    sampling: dict[str, Any],
    horizon: int,
    given: Sequence[str],
    shocks: str | None,
    output: Path,
    overwrite: bool,
) -> None:
    check_horizon(horizon)
    yields, adaptive = model.data["yields"], isinstance(model, models.ForwardRateVAR)
    conditions, named = (
        _given.conditions(given, yields.columns),
        _given.shocks(shocks, yields.columns),
    )
    scenario = _plausibility.checked(model, conditions, horizon, named)
    report = Report(output, FILES, overwrite)
    report.say(
        f"Fitting the {'forward-rate' if adaptive else 'no-arbitrage'} VAR to "
        f"{yields.shape[1]} yields, {yields.index[0]:%Y-%m} to {yields.index[-1]:%Y-%m}"
    )
    idata = model.fit(**sampling)
    with keeping(idata):
        models.save(idata, saved := report.path("fit.nc"))
    with keeping(idata, saved):
        _show_convergence(idata, report)
        if scenario is None:
            forecast = model.forecast(idata, horizon)
        else:
            forecast = model.conditional_forecast(idata, conditions, horizon, shocks=named)
            report.say(f"\nGiven {'; '.join(given)}")
            report.say(" ".join(_plausibility.sentences(scenario, forecast, named)))
        _show(model, idata, forecast, report)


def _show_convergence(idata: Any, report: Report) -> None:
    if worst := idata["posterior"].attrs.get("max_r_hat"):
        table = diagnostics.convergence_table(idata)[SHOWN]
        report.table(
            "Convergence", table.rename(columns={"inefficiency": "sweeps/ESS", "psrf": "PSRF"})
        )
        bulk, tail = (idata["posterior"].attrs[f"min_ess_{part}"] for part in ("bulk", "tail"))
        report.say(f"Largest R-hat {worst:.3f}, smallest bulk ESS {bulk:.0f}, tail ESS {tail:.0f}")


def _show(model: Any, idata: Any, forecast: Any, report: Report) -> None:
    horizon = forecast.sizes["date"]
    table = diagnostics.forecast_table(forecast)
    report.table("Forecast in percent a year: mean [90% interval]", _intervals(table, horizon))
    if (share := forecast.attrs.get("explosive_share")) is not None:
        report.say(f"{share:.1%} of the draws are explosive, and are included")
    report.csv("forecast.csv", table)
    report.csv_if_any(_gaps.FILLED, filled := _gaps.filled_table(model, idata))
    last = model.data["yields"].index[-1]
    if filled is not None and last in filled.index:
        report.table(
            "Missing in the last row, and estimated, with 90% intervals", filled.loc[last], 2
        )
    report.figure("forecast.png", diagnostics.plot_forecast(forecast))
    if isinstance(model, models.ForwardRateVAR):
        report.figure("volatility.png", diagnostics.plot_paths(model.volatility(idata)))
    elif "log_volatility" in idata["posterior"]:
        report.figure("volatility.png", diagnostics.plot_volatility(idata))
    else:
        (report.folder / "volatility.png").unlink(
            missing_ok=True
        )  # it would belong to an earlier fit
    report.close()
