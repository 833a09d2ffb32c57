"""Tortora (2010), third essay: does the yield spread predict growth?"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import data, diagnostics, models
from termzoo._replicate._options import Options
from termzoo._report import Report

SYSTEMS = {"two": ["growth", "spread"], "four": ["growth", "inflation", "spread", "short rate"]}


Fit = tuple[models.TVPVAR, xr.DataTree]


class Run(NamedTuple):
    sample: str
    system: str
    drift_dof: int | None  # of the prior on Q, if not the thesis's 40
    thin: int


RUNS = {
    "thesis_two": Run("thesis", "two", None, 6),
    "thesis_four": Run("thesis", "four", None, 50),
    "thesis_four_tighter": Run("thesis", "four", 70, 10),
    "latest_two": Run("latest", "two", None, 10),
    "latest_four_tighter": Run("latest", "four", 70, 12),
}
PARTS = ("volatility.png", "coefficients.png", "r_squared.png", "r_squared.csv")
FILES = (
    "backtest.nc",
    "real_time.png",
    *(f"{name}.csv" for name in ("correlations", "levels", "modes", "real_time", "flagged")),
    *(f"{label}_{part}" for label in RUNS for part in PARTS),
)
DRAWS = ("chain", "draw")
BETWEEN_MODES = 0.015  # W's largest eigenvalue is near 0.002 in one mode and 0.1 in the other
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


def _show(report: Report, name: str, title: str, table: pd.DataFrame, digits: int = 3) -> None:
    report.table(title, table, digits)
    report.csv(f"{name}.csv", table)


def _fit(options: Options, run: Run, frame: pd.DataFrame, training: int) -> Fit:
    model = models.TVPVAR(
        frame, training=training, preset="thesis", stable=True, drift_dof=run.drift_dof
    )
    draws = options.draws or 1600
    # Only with 36 coefficients do Q's 40 degrees of freedom call for so long a run.
    thin = run.thin if frame.shape[1] == 4 else min(run.thin, 12)
    sampling: dict[str, Any] = {"draws": draws, "tune": min(draws, 100), "thin": thin, "chains": 2}
    return model, model.fit(**options.sampling | sampling)


def _draw_paths(report: Report, label: str, model: models.TVPVAR, idata: xr.DataTree) -> None:
    sds, bands = idata["posterior"]["residual_sd"], (0.68,)
    report.figure(f"{label}_volatility.png", diagnostics.plot_paths(sds, bands))
    equations = model.coefficient_paths(idata).sel(equation=SYSTEMS["two"])
    equations = equations.stack(term=("equation", "regressor"))
    names = [": ".join(term) for term in equations.indexes["term"]]
    equations = equations.drop_vars(["term", "equation", "regressor"]).assign_coords(term=names)
    report.figure(f"{label}_coefficients.png", diagnostics.plot_paths(equations, bands))


def _measures(whole: Fit, smaller: Fit) -> dict[str, xr.DataArray]:
    """Give draws of growth's R², and of the spread's part in it."""
    model, measures = whole[0], {}
    some, others = (fit.isel(draw=slice(None, None, 3)) for _, fit in (whole, smaller))
    for h in (4, 8):
        measures[f"overall, {h} quarters"] = overall = model.predictability(some, h)
        measures[f"marginal, {h} quarters"] = overall - smaller[0].predictability(others, h)
    hidden = model.predictability(some, 4, without="spread")
    measures["within the model, 4 quarters"] = measures["overall, 4 quarters"] - hidden
    return {name: values.sel(series="growth", drop=True) for name, values in measures.items()}


def _level(r_squared: xr.DataArray) -> dict[str, Any]:
    medians = r_squared.median(DRAWS).to_series().to_period("Q")
    early = medians["1979":"1983"]
    return {
        "peak of 1979-83": early.max(),
        "in": str(early.idxmax()),
        "1990s": medians["1990":"1999"].mean(),
        "2009Q1": medians["2009Q1"],
        "last": medians.iloc[-1],
    }


def _modes(report: Report, idata: xr.DataTree, r_squared: xr.DataArray) -> None:
    """Split the draws by whether the volatilities swing together or stay nearly constant."""
    drift = idata["posterior"]["volatility_drift"]
    largest = (
        drift[:, :, 0, 0].copy(data=np.linalg.eigvalsh(drift)[..., -1]).reset_coords(drop=True)
    )
    rows = {}
    for name, inside in (
        ("steady", largest < BETWEEN_MODES),
        ("swinging", largest >= BETWEEN_MODES),
    ):
        kept = inside.sel(draw=r_squared["draw"])
        if kept.any():
            exits = int((inside.astype(int).diff("draw") < 0).sum())
            rows[name] = {"share": float(inside.mean()), "exits": exits}
            rows[name] |= _level(r_squared.where(kept))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("volatilities")
    _show(report, "modes", "The modes of the latest four-variable run, and their R²", table)
    report.say("With few exits, the shares are no estimate of the modes' weights.")


def _system(
    options: Options, report: Report, label: str, frame: pd.DataFrame, training: int
) -> dict[str, Any]:
    """Fit with and without the spread. Gives the level of R², and the worse fit's convergence."""
    fits = [_fit(options, RUNS[label], x, training) for x in (frame, frame.drop(columns="spread"))]
    _draw_paths(report, label, *fits[0])
    growth = _measures(*fits)
    together = xr.concat(list(growth.values()), pd.Index(list(growth), name="measure"))
    report.figure(f"{label}_r_squared.png", diagnostics.plot_paths(together, (0.5,)))
    dates = DATES + [str(frame.index[-1].to_period("Q"))] * (frame.index[-1].year > 2009)
    table = pd.concat({name: diagnostics.compare_dates(x, dates, 3) for name, x in growth.items()})
    title = f"R² of growth and the spread's part in it: {label.replace('_', ', ')}"
    _show(report, f"{label}_r_squared", title, table.rename_axis(["measure", "date"]), 2)
    if label == "latest_four_tighter":
        _modes(report, fits[0][1], growth["overall, 4 quarters"])
    checks = [idata["posterior"].attrs for _, idata in fits]
    return _level(growth["overall, 4 quarters"]) | {
        "stable": float(fits[0][1]["sample_stats"]["stable_acceptance"].mean()),
        "R-hat": np.max([check.get("max_r_hat", np.nan) for check in checks]),
        "bulk ESS": np.min([check.get("min_ess_bulk", np.nan) for check in checks]).round(),
    }


def _estimates(options: Options, report: Report) -> None:
    samples = {"thesis": thesis(options, report), "latest": (latest(), 40)}
    ours = samples["thesis"][0].loc["1963":].corr().where(np.tri(4, k=-1, dtype=bool))
    table = pd.DataFrame({"thesis": CORRELATIONS, "ours": ours.stack().dropna()})
    _show(report, "correlations", "Table 1. Correlations", table.rename_axis(["series", "with"]))
    levels = {}
    for label, run in RUNS.items():
        frame, training = samples[run.sample]
        levels[label] = _system(options, report, label, frame[SYSTEMS[run.system]], training)
    table = pd.DataFrame.from_dict(levels, orient="index").rename_axis("run")
    _show(report, "levels", "The median four-quarter R² of growth", table)
    report.say(
        "The thesis has about 0.6 in the early 1980s and 0.2 in the 1990s, with the prior of "
        "thesis_four. The tighter runs give Q's prior 70 degrees of freedom for its 40."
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
        draws=options.draws or 200,
        tune=20,
        random_seed=options.seed,
        cores=options.cores,
        executor=options.executor,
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
    title = "Growth forecasts for 1985-2019 with the spread, against without"
    _show(report, "real_time", title, pd.concat(tables.values()))
    flagged = result._poor().groupby("model", sort=False).agg(fits="size", flagged="sum")
    flagged.loc["all"] = flagged.sum()
    _show(report, "flagged", "Fits that are flagged as poorly converged", flagged)
    shown = diagnostics.plot_relative_scores(pair.select(series=["growth"]), base, "rmsfe")
    report.figure("real_time.png", shown)


def run(options: Options) -> None:
    report = options.report(FILES)
    if options.part != "forecasts":
        _estimates(options, report)
    if options.part != "estimates":
        _real_time(options, report)
    report.close()
