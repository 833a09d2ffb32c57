"""Tortora (2010), second essay: time-varying risk and its price, for REITs, stocks and bonds."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import data, diagnostics, models
from termzoo._replicate._options import Options, published
from termzoo._report import Report

FACTORS = ["VW", "PREM", "DSLOPE", "UI", "IP", "CONSUM", "REALTB"]
REITS = ["all_reits", "equity", "mortgage"]
FILES = (
    *(f"table{n}.csv" for n in range(2, 9)),
    *(f"{name}.csv" for name in ("informative", "reit_betas", "convergence")),
    *(f"{name}.png" for name in ("residual_sd", "intercept", *FACTORS)),
)
PERIODS = [("1983-01", "2008-07"), ("1983-01", "1992-12"), ("1998-01", "2008-07")]
SUBSTITUTED = (
    "Missing: hybrid REITs and the Wilshire index. Substituted: long high-grade corporate bonds for "
    "Baa ones; a five-year par bond, repriced from average yields, for intermediate government "
    "bonds; and a later vintage of every series. The thesis does not give its first-pass priors."
)


class Sample(NamedTuple):
    returns: pd.DataFrame
    factors: pd.DataFrame
    instruments: pd.DataFrame


def _monthly(*frames: pd.DataFrame) -> pd.DataFrame:
    joined = pd.concat([frame.to_period("M") for frame in frames], axis=1).sort_index()
    return joined.loc["1978":"2008-07"]


def _surprise(inflation: pd.Series) -> pd.Series:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about starting values
        fit = ARIMA(inflation.dropna().to_numpy(), order=(0, 1, 1)).fit()
    return pd.Series(fit.resid, inflation.dropna().index)


def sample(options: Options) -> Sample:
    if options.data is None:
        french = data.load("french_portfolios").rename(columns={"MktRF": "Mkt-RF"})
        raw = _monthly(french, data.load("us_macro"), data.load("us_rates"))
        gross = raw[french.columns[5:26]]
        raw["infl"] = 100 * raw["CPIAUCSL"].pct_change()
    else:
        names = ("french", "nareit", "goyal_welch", "fred_md_subset")
        french, nareit, goyal, fred = (
            data.read(options.research_path(f"{name}_monthly.csv")) for name in names
        )
        raw = _monthly(french, nareit, goyal, fred.drop(columns=["AAA", "BAA"]))
        duration = (1 - (1 + raw["GS5"] / 200) ** -10) / (raw["GS5"] / 100)
        bonds = {
            "long government": raw["ltr"],
            "corporate": raw["corpr"],
            "intermediate government": raw["GS5"].shift() / 12 - duration * raw["GS5"].diff(),
        }
        gross = raw[french.columns[4:]].assign(**bonds).join(raw[REITS])
        raw = raw.assign(PREM=raw["BAA"] - raw["lty"], JUNK=raw["BAA"] - raw["AAA"])
        raw["DIV"] = 100 * raw["D12"] / raw["Index"]
    raw = raw.assign(VW=raw["Mkt-RF"], TBILL=12 * raw["RF"], HBIT=raw["GS5"] - 12 * raw["RF"])
    raw = raw.assign(
        DSLOPE=raw["HBIT"].diff(), UI=_surprise(raw["infl"]), REALTB=raw["RF"] - raw["infl"]
    )
    raw[["IP", "CONSUM"]] = 100 * raw[["INDPRO", "DPCERA3M086SBEA"]].pct_change()
    instruments = raw.filter(["VW", "HBIT", "JUNK", "DIV", "TBILL"]).shift()
    instruments["January"] = (raw.index.month == 1).astype(float)
    parts = gross.sub(raw["RF"], axis=0), raw.filter(FACTORS), instruments
    return Sample(*(part.loc["1979-12":] for part in parts))


def _beside(
    report: Report, number: int, title: str, paper: pd.DataFrame, ours: pd.DataFrame
) -> None:
    both = pd.concat({"thesis": paper, "ours": ours}, names=["source"])
    both = both.reorder_levels([*range(1, both.index.nlevels), 0])
    labels = [label if isinstance(label, tuple) else (label,) for label in ours.index]
    rows = [(*label, source) for label in labels for source in ("thesis", "ours")]
    table = both.reindex(rows).dropna(how="all")
    report.table(f"Table {number}. {title}", table, 2)
    report.csv(f"table{number}.csv", table)


def _by_period(premia: models.RiskPremia, method: str) -> pd.DataFrame:
    tables = {" to ".join(span): getattr(premia, method)(*span) for span in PERIODS}
    return pd.concat(tables, names=["period", "statistic"])


def _second_pass(
    report: Report, model: models.FactorPricing, idata: xr.DataTree, series: Sample
) -> None:
    paper = published("reits_premia", ["table", "period", "statistic"])
    others = [name for name in series.returns if name not in REITS]

    def show(number: int, title: str, premia: models.RiskPremia, method: str) -> None:
        _beside(report, number, title, paper.loc[str(number)], _by_period(premia, method))

    premia = model.risk_premia(idata)
    show(3, "Average premia", premia, "averages")
    show(4, "The Bayesian Fama-MacBeth statistic", premia, "fama_macbeth")
    show(5, "With median betas", model.risk_premia(idata, betas="median"), "averages")
    ratios = premia.decomposition(series.instruments, *PERIODS[0])
    ratios[["VR1", "VR2"]] = ratios[["VR1", "VR2"]].div(ratios["VR1"] + ratios["VR2"], axis=0)
    title = "Predictable variation, with VR1 and VR2 scaled to sum to one"
    _beside(report, 6, title, published("reits_table6", ["asset"]), ratios)
    premia = model.risk_premia(idata, assets=others)
    show(7, "Average premia without REITs", premia, "averages")
    show(8, "The Bayesian Fama-MacBeth statistic without REITs", premia, "fama_macbeth")
    informed = _by_period(model.risk_premia(idata, prior="informative"), "fama_macbeth")
    report.table("Section 6.2. That statistic under the informative prior", informed, 2)
    report.csv("informative.csv", informed)


def _rise(report: Report, betas: xr.DataArray) -> None:
    before, after = (
        betas.sel(date=slice(*years)).mean("date") for years in (("1995", "1999"), ("2004", "2008"))
    )
    columns = {"1995-1999": before, "2004-2008": after, "P(rise)": after > before}
    table = pd.DataFrame(
        {name: x.mean(("chain", "draw")).to_pandas() for name, x in columns.items()}
    )
    report.table("The market beta of REITs", table.astype(float), 2)
    report.csv("reit_betas.csv", table.astype(float))


def _convergence(report: Report, idata: xr.DataTree) -> None:
    found = idata["posterior"].attrs
    figures = {name: found.get(name) for name in ("max_r_hat", "min_ess_bulk", "min_ess_tail")}
    figures["assets fitted again"] = (found["thin"] > models.FactorPricing.default_thin).sum()
    table = pd.DataFrame({"value": figures}, dtype=float).rename_axis("figure")
    report.table("Convergence of the first pass, over all its numbers", table)
    report.csv("convergence.csv", table)


def run(options: Options) -> None:
    series = sample(options)
    report = options.report(FILES)
    report.say(
        SUBSTITUTED
        if options.data
        else "No --data folder: using other stock portfolios, with no REITs, bonds or credit spread."
    )
    moments = series.returns.join(series.factors).loc["1983":].agg(["mean", "std"]).T
    moments = moments.set_axis(["mean", "sd"], axis=1).rename_axis("series")
    _beside(
        report, 2, "Moments, 1983-01 to 2008-07", published("reits_table2", ["series"]), moments
    )
    model = models.FactorPricing(series.returns, series.factors)
    idata = model.fit(**options.sampling | {"progressbar": True})
    _convergence(report, idata)
    _second_pass(report, model, idata, series)
    some = idata.isel(draw=slice(None, None, int(np.ceil(idata["posterior"].sizes["draw"] / 150))))
    paths = model.coefficient_paths(some)
    if options.data:
        _rise(report, model.coefficient_paths(idata).sel(asset=REITS, coefficient="VW"))
    report.figure("residual_sd.png", diagnostics.plot_paths(model.residual_sd(some), (0.5,)))
    for name in paths["coefficient"].data:
        report.figure(f"{name}.png", diagnostics.plot_paths(paths.sel(coefficient=name), (0.9,)))
    report.close()
