"""Tortora (2010), third essay: does the yield spread predict growth?"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import data, diagnostics, models
from termzoo._replicate._options import Options
from termzoo._report import Report

SYSTEMS = {"two": ["growth", "spread"], "four": ["growth", "inflation", "spread", "short rate"]}
# For each run: the sample, the system, and the degrees of freedom of the prior on Q, if not the
# thesis's 40. With four variables that prior is so heavy-tailed that the posterior has many modes.
RUNS = {
    "thesis_two": ("thesis", "two", None),
    "thesis_four": ("thesis", "four", None),
    "thesis_four_tighter": ("thesis", "four", 70),
    "latest_two": ("latest", "two", None),
    "latest_four_tighter": ("latest", "four", 70),
}
PARTS = ("volatility", "coefficients", "r_squared")
FILES = (
    "backtest.nc",
    "real_time.png",
    *(f"{label}_{part}.png" for label in RUNS for part in PARTS),
)
DATES = ["1981Q1", "1997Q2", "2009Q1"]
CORRELATIONS = [-0.0818, 0.0205, -0.3776, -0.0277, 0.6075, -0.4198]  # Table 1, below the diagonal


def _series(gdp: pd.Series, prices: pd.Series, short: pd.Series, long: pd.Series) -> pd.DataFrame:
    values = 100 * gdp.pct_change(), 400 * np.log(prices).diff(), long - short, short
    return pd.DataFrame(dict(zip(SYSTEMS["four"], values, strict=True))).dropna()


def latest() -> pd.DataFrame:
    macro, rates = (
        data.load("us_macro").resample("QE").last(),
        data.load("us_rates").resample("QE").mean(),
    )
    return _series(macro["GDPC1"], macro["CPIAUCSL"], rates["TB3MS"], rates["GS10"])


def thesis(options: Options, report: Report) -> tuple[pd.DataFrame, int]:
    """Give the series to 2009Q2, and the length of the training sample."""
    raw = options.research_data("us_macro_quarterly.csv")
    if raw is None:
        report.say("No --data folder: the bundled series start in 1959, so the fit starts in 1969.")
        return latest().loc[:"2009-06"], 40
    frame = _series(*(raw[name] for name in ("GDPC1", "CPIAUCSL_last", "TB3MS_avg", "GS10_avg")))
    return frame.loc[:"2009-06"], len(frame.loc[:"1962"]) - 2


def _system(
    options: Options, report: Report, label: str, frame: pd.DataFrame, training: int
) -> None:
    """Fit with and without the spread. The thesis's 35,000 sweeps are shared among two chains."""
    sampling: dict[str, Any] = options.sampling | {
        "draws": options.draws or 1500,
        "tune": 250,
        "thin": 10,
        "chains": 2,
    }
    fits = []
    for columns in (frame.columns, frame.columns.drop("spread")):
        model = models.TVPVAR(
            frame[columns],
            training=training,
            preset="thesis",
            stable=True,
            drift_dof=RUNS[label][2],
        )
        fits.append((model, model.fit(**sampling)))
    (model, idata), bands = fits[0], (0.68,)
    report.figure(
        f"{label}_volatility.png", diagnostics.plot_paths(idata["posterior"]["residual_sd"], bands)
    )
    equations = model.coefficient_paths(idata).sel(equation=SYSTEMS["two"])
    equations = equations.stack(term=("equation", "regressor"))
    names = [": ".join(term) for term in equations.indexes["term"]]
    equations = equations.drop_vars(["term", "equation", "regressor"]).assign_coords(term=names)
    report.figure(f"{label}_coefficients.png", diagnostics.plot_paths(equations, bands))
    some, smaller = (fit.isel(draw=slice(None, None, 3)) for _, fit in fits)
    measures: dict[str, xr.DataArray] = {}
    for h in (4, 8):
        measures[f"overall, {h} quarters"] = model.predictability(some, h)
        measures[f"marginal, {h} quarters"] = model.marginal_predictability(
            some, "spread", h, smaller=(fits[1][0], smaller)
        )
    measures["within the model, 4 quarters"] = model.marginal_predictability(some, "spread", 4)
    growth = {name: values.sel(series="growth", drop=True) for name, values in measures.items()}
    together = xr.concat(list(growth.values()), pd.Index(list(growth), name="measure"))
    report.figure(f"{label}_r_squared.png", diagnostics.plot_paths(together, (0.5,)))
    dates = DATES + [str(frame.index[-1].to_period("Q"))] * (frame.index[-1].year > 2009)
    table = pd.concat({name: diagnostics.compare_dates(x, dates, 3) for name, x in growth.items()})
    report.table(f"R² of growth and the spread's part in it: {label.replace('_', ', ')}", table, 2)
    medians = growth["overall, 4 quarters"].median(("chain", "draw")).to_series()
    report.say(
        f"The four-quarter R² peaks at {medians.max():.2f} in {medians.idxmax().to_period('Q')}, and "
        f"averages {medians['1990':'1999'].mean():.2f} in the 1990s. "
        f"{float(idata['sample_stats']['stable_acceptance'].mean()):.0%} of whole paths were stable."
    )


def _model(frame: pd.DataFrame, columns: list[str]) -> models.TVPVAR:
    return models.TVPVAR(frame[columns])


def _real_time(options: Options, report: Report) -> None:
    rivals: dict[str, Any] = {}
    for system, columns in SYSTEMS.items():
        rivals[system] = partial(_model, columns=columns)
        rivals[f"{system}, no spread"] = partial(
            _model, columns=[c for c in columns if c != "spread"]
        )
    result = diagnostics.backtest(
        rivals,
        latest().loc[:"2019"],
        start="1984Q4",
        horizon=[1, 2, 4, 8],
        draws=options.draws or 100,
        tune=20,
        random_seed=options.seed,
        cores=options.cores,
        cache=options.output / "cache",
    )
    result.save(report.path("backtest.nc"))
    tables = {}
    for system in SYSTEMS:
        pair = result.select([system, base := f"{system}, no spread"])
        columns_by_name = {}
        for score in ("rmsfe", "log_score"):
            columns_by_name[score] = pair.score(score, base)["growth"]
            columns_by_name[f"{score} p"] = pair.test(score, base)["p_value", "growth"]
        tables[system] = pd.DataFrame(columns_by_name)
    report.table(
        "Growth forecasts for 1985-2019 with the spread, against without",
        pd.concat(tables.values()),
    )
    shown = diagnostics.plot_relative_scores(pair.select(series=["growth"]), base, "rmsfe")
    report.figure("real_time.png", shown)


def run(options: Options) -> None:
    report = options.report(FILES)
    if options.part != "forecasts":
        samples = {"thesis": thesis(options, report), "latest": (latest(), 40)}
        ours = (
            samples["thesis"][0]
            .loc["1963":]
            .corr()
            .where(np.tri(4, k=-1, dtype=bool))
            .stack()
            .dropna()
        )
        report.table("Table 1. Correlations", pd.DataFrame({"thesis": CORRELATIONS, "ours": ours}))
        report.say(
            "The thesis's four-variable R² is near 0.6 in the early 1980s and 0.2 in the 1990s."
        )
        for label, (sample, system, _) in RUNS.items():
            frame, training = samples[sample]
            _system(options, report, label, frame[SYSTEMS[system]], training)
    if options.part != "estimates":
        _real_time(options, report)
    report.close()
