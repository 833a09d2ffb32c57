"""Tortora (2010), first essay: exchange-rate forecasts under model uncertainty and breaks."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from termzoo import data, diagnostics, models
from termzoo._replicate._options import Options, published
from termzoo._report import Report
from termzoo.models.breaks import PRESETS

CURRENCIES = {"cad": ("ca", 2, 4, 6), "jpy": ("jp", 3, 5, 8)}  # the country, and its tables
_TABLES = ("inclusion", "convergence", "mean_u", "flagged")
FILES = (
    *(f"table{n}.csv" for n in (2, 3, 4, 5, 6, 8)),
    *(f"{c}_{name}.csv" for c in CURRENCIES for name in _TABLES),
    *(f"{c}_{name}.png" for c in CURRENCIES for name in ("coefficients", "breaks", "errors")),
)
SUBSTITUTED = (
    "Missing: the current account. Substituted: national stock indices for MSCI's; and for Japan, "
    "output, stock prices and interest rates from the GVAR database, so that its sample starts in "
    "1980. The thesis does not give the predictors' units: ours are logs, and percent for rates."
)
_LEVELS = {"output": "gdp", "money": "m1", "prices": "cpi", "stocks": "stock"}
_GROWTH = {"output growth": "output", "money growth": "money", "inflation": "prices"}
_CHECKS = ["max_r_hat", "min_ess_bulk", "min_ess_tail"]
_RATES = ("change", "short rate", "spread")  # the rest are logs


def _research(options: Options, currency: str) -> pd.DataFrame | None:
    raw = options.research_data("fx_fundamentals_quarterly.csv")
    gvar = options.research_data("gvar_us_ca_jp_quarterly.csv")
    if raw is None or gvar is None:
        return None
    raw = raw.assign(
        jp_gdp=np.exp(gvar["jp_y"]),
        jp_stock=np.exp(gvar["jp_eq"]) * raw["jp_cpi"],
        jp_short=gvar["jp_r"],
        jp_long=gvar["jp_lr"],
    )
    home, abroad = (
        raw.filter(regex=f"^{code}_").rename(columns=lambda name: name[3:])
        for code in (CURRENCIES[currency][0], "us")
    )
    frame = pd.DataFrame({name: np.log(home[key] / abroad[key]) for name, key in _LEVELS.items()})
    frame["short rate"] = home["short"] - abroad["short"]
    frame["spread"] = home["long"] - abroad["long"] - frame["short rate"]
    frame = frame.assign(**{name: frame[level].diff(4) for name, level in _GROWTH.items()})
    return frame.assign(
        oil=np.log(raw["oil"]), change=100 * np.log(raw[f"{currency}_per_usd"]).diff()
    )


def _bundled(currency: str) -> pd.DataFrame:
    raw = data.load("us_macro").join(data.load("us_rates")).resample("QE").last()
    return pd.DataFrame(
        {
            "short rate": raw["TB3MS"],
            "spread": raw["GS10"] - raw["TB3MS"],
            "output growth": np.log(raw["GDPC1"]).diff(4),
            "inflation": np.log(raw["CPIAUCSL"]).diff(4),
            "oil": np.log(raw["OILPRICEx"]),
            "change": 100 * np.log(raw[f"EX{currency[:2].upper()}USx"]).diff(),
        }
    )


def sample(options: Options, currency: str) -> pd.DataFrame:
    """Give the quarterly ``change`` in percent, and its predictors before they are lagged."""
    frame = _research(options, currency)
    return (_bundled(currency) if frame is None else frame).loc["1973":"2008"].dropna()


def regression(frame: pd.DataFrame, **options: Any) -> models.BreakRegression:
    return models.BreakRegression(frame["change"], frame.drop(columns="change"), lag=1, **options)


def _in_percent(frame: pd.DataFrame, preset: str) -> models.BreakRegression:
    """Try the other likely reading of the thesis's units, on which its priors depend."""
    return regression(frame * np.where(frame.columns.isin(_RATES), 1, 100), preset=preset)


def _no_change(frame: pd.DataFrame) -> models.WhiteNoise:
    return models.WhiteNoise(frame["change"])


def _show(report: Report, name: str, title: str, table: pd.DataFrame, digits: int = 3) -> None:
    report.table(title, table, digits)
    report.csv(f"{name}.csv", table)


def _in_sample(options: Options, report: Report, currency: str, frame: pd.DataFrame) -> None:
    paper = published("exchange_rate_inclusion", ["predictor"])
    shares: dict[tuple[str, str], pd.Series] = {}
    checks: dict[str, dict[str, Any]] = {}
    for number, preset in zip(CURRENCIES[currency][1:3], ("nb1", "b1"), strict=True):
        model = regression(frame, preset=f"{currency}-{preset}")
        idata, kind = model.fit(**options.sampling), PRESETS[f"{currency}-{preset}"].breaks
        top, checks[preset] = model.top_models(idata), idata["posterior"].attrs
        shown = top.astype(str).reset_index().set_axis(range(1, len(top) + 1)).T
        report.table(f"Table {number}. {currency.upper()}, breaks: {kind}. Likeliest models", shown)
        report.csv(f"table{number}.csv", top)
        ours = pd.concat(
            [model.inclusion_probabilities(idata), pd.Series({"best model": top.index[0]})]
        )
        shares |= {(kind, "thesis"): paper[f"{currency} {kind}"], (kind, "ours"): ours}
    model = regression(frame)
    idata = model.fit(**options.sampling)
    shares["default priors", "ours"] = model.inclusion_probabilities(idata)
    table = pd.DataFrame(shares).reindex(paper.index)
    title = f"{currency.upper()}: inclusion probabilities, and the best model's"
    _show(report, f"{currency}_inclusion", title, table, 2)
    table = pd.DataFrame(checks | {"default priors": idata["posterior"].attrs}).T
    table = table.reindex(columns=_CHECKS).astype(float).rename_axis("model")
    _show(report, f"{currency}_convergence", f"{currency.upper()}: convergence", table)
    paths, breaks = model.coefficient_paths(idata), model.break_probabilities(idata)
    report.figure(f"{currency}_coefficients.png", diagnostics.plot_paths(paths))
    report.figure(f"{currency}_breaks.png", diagnostics.plot_break_probabilities(breaks))


def _flagged(report: Report, currency: str, result: diagnostics.Backtest) -> None:
    flagged = result._poor() | (result.convergence["notes"] != "")
    flagged[result.failures.index] = True
    table = flagged.drop("rw").groupby("model", sort=False).agg(flagged="sum", fits="size")
    count, fits = table.sum()
    report.say(
        f"\n{currency.upper()}: {count} of {fits} fits ({count / fits:.1%}) are flagged, and at "
        f"most {table['flagged'].max()} of any one model's {table['fits'].max()}."
    )
    report.csv(f"{currency}_flagged.csv", table)


def _out_of_sample(options: Options, report: Report, currency: str, frame: pd.DataFrame) -> None:
    paper = published("exchange_rate_forecasts", ["currency", "model"]).loc[currency]
    rivals: dict[str, Any] = {
        name: partial(regression, preset=f"{currency}-{name}") for name in paper.index[1:]
    }
    rivals |= {
        f"default, {kind}": partial(regression, breaks=kind)
        for kind in ("none", "mixture", "always")
    }
    rivals["tvp1, logs in percent"] = partial(_in_percent, preset=f"{currency}-tvp1")
    result = diagnostics.backtest(
        {"rw": _no_change} | rivals,
        frame,
        start="1989Q4",
        horizon=1,
        draws=options.draws or 120,
        tune=20,
        random_seed=options.seed,
        cores=options.cores,
        executor=options.executor,
        cache=options.output / "cache",
    )
    scores = {
        "U": result.score("rmsfe", "rw"),
        "MAE": result.score("mae"),
        "hit rate": result.score("sign_rate"),
        "Bayes factor": result.score("bayes_factor", "rw"),
        "Bayesian DM": result.score("bayesian_dm", "rw"),
    }
    columns: dict[tuple[str, str], pd.Series] = {}
    for name, score in scores.items():
        columns |= {(name, "thesis"): paper[name], (name, "ours"): score["change"].droplevel(1)}
    table, number = pd.DataFrame(columns).reindex(["rw", *rivals]), CURRENCIES[currency][3]
    title = f"Table {number}. {currency.upper()}: one quarter ahead, 1990-2008"
    _show(report, f"table{number}", title, table)
    kinds = {name: PRESETS[f"{currency}-{name}"].breaks for name in paper.index[1:]}
    means = table["U"].groupby(kinds).mean().rename_axis("breaks")
    _show(report, f"{currency}_mean_u", "Mean U over the thesis's priors", means)
    _flagged(report, currency, result)
    shown = result.select(["rw", "nb3", "b6", "tvp2"])
    report.figure(f"{currency}_errors.png", diagnostics.plot_relative_scores(shown, "rw", "rmsfe"))


def run(options: Options) -> None:
    frames = {currency: sample(options, currency) for currency in CURRENCIES}
    report = options.report(FILES)
    report.say(
        SUBSTITUTED
        if options.data
        else "No --data folder: using monthly-average exchange rates and only US predictors."
    )
    for currency, frame in frames.items():
        if options.part != "forecasts":
            _in_sample(options, report, currency, frame)
        if options.part != "estimates":
            _out_of_sample(options, report, currency, frame)
    report.close()
