"""Carriero, Clark and Marcellino (2014), CEPR Discussion Paper 9848."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from termzoo import data, diagnostics, models
from termzoo._replicate import _no_arbitrage_forecasts as forecasts
from termzoo._replicate import _no_arbitrage_likelihood as likelihood
from termzoo._replicate._options import Options, published
from termzoo._report import Report
from termzoo.models.conjugate import LAW
from termzoo.models.convergence import LARGEST_RHAT, SMALLEST_ESS
from termzoo.models.core import flattened
from termzoo.models.no_arbitrage import PRICING, SHOCKS

FILES = (
    "table1.csv",
    "table2.csv",
    likelihood.FILE,
    "convergence.csv",
    "figure2.png",
    "figure3.png",
)
TIGHTNESS = {"0.5": 0.5, "1": 1.0, "2": 2.0, "10": 10.0, "estimated": None}
BLOCKS = {
    "affine": PRICING + SHOCKS,
    "tightness": ("tightness",),
    "covariance": ("covariance",),
    "coefficients": ("coefficients",),
    "volatility": ("log_volatility",),
    "volatility law": LAW,
}
PAPER_TIGHTNESS = {"constant": (0.47, 0.053), "common": (0.48, 0.056)}


def sample(options: Options, report: Report) -> pd.DataFrame:
    yields = options.research_data("fama_bliss_unsmoothed_monthly.csv")
    if yields is None:
        report.say(
            "No --data folder: using the bundled Gürkaynak-Sack-Wright yields. They are smoothed, "
            "unlike the paper's Fama-Bliss yields, so expect different estimates."
        )
        yields = data.load("us_yields")
    return yields.loc["1985":"2007", [3, 12, 24, 36, 60, 84, 120]]


def _column(mean: xr.Dataset, sd: xr.Dataset) -> pd.DataFrame:
    """Put estimates in the order and units of Table 2."""
    names = [name for name in (*BLOCKS["affine"], "tightness") if name in mean]
    column = pd.DataFrame({"mean": flattened(mean[names]), "sd": flattened(sd[names])})
    roots = column.index.str.startswith("lambda_q")
    column.loc[roots] *= 100
    return column.set_axis(column.index.where(~roots, "100 " + column.index))


def _table1(report: Report, fits: dict[str, xr.DataTree]) -> None:
    ours = {}
    for volatility, idata in fits.items():
        blocks = {label: names for label, names in BLOCKS.items() if names[0] in idata["posterior"]}
        ours[volatility] = diagnostics.convergence_table(idata, blocks)
    table = pd.concat(ours, names=["volatility"])
    paper = published("no_arbitrage_table1", ["volatility", "block"]).set_axis(
        table.columns, axis=1
    )
    both = pd.concat({"paper": paper, "ours": table}, names=["source"]).reorder_levels([1, 2, 0])
    both = both.loc[[(*row, source) for row in table.index for source in ("paper", "ours")]]
    report.table(
        "Table 1A. Inefficiency factors. The paper keeps every 25th sweep; we keep all.",
        both["inefficiency"],
        digits=2,
    )
    report.table("Table 1B. Potential scale reduction factors", both["psrf"])
    report.csv("table1.csv", both.set_axis(both.columns.map(" ".join), axis=1))


def _table2(report: Report, columns: dict[tuple[str, str], pd.DataFrame]) -> None:
    levels = ["volatility", "tightness", "parameter"]
    paper = published("no_arbitrage_table2", levels)
    for volatility, pair in PAPER_TIGHTNESS.items():  # given in the text of section 5.1
        paper = pd.concat(
            [paper, pd.DataFrame([pair], [(volatility, "estimated", "tightness")], ["mean", "sd"])]
        )
    ours = pd.concat(columns, names=levels)
    both = ours.join(
        paper.set_axis(pd.MultiIndex.from_tuples(paper.index, names=levels)).add_prefix("paper_")
    )
    report.csv("table2.csv", both)
    cells = {
        source: both.apply(lambda r, p=prefix: f"{r[p + 'mean']:.3f} ({r[p + 'sd']:.3f})", axis=1)
        for source, prefix in (("paper", "paper_"), ("ours", ""))
    }
    text = pd.DataFrame(cells).map(
        lambda cell: cell.replace("nan (nan)", "").replace("(nan)", "(edge)")
    )
    titled = {
        "affine model, ML" if kind == "affine" else f"{kind}, {tightness}": part.droplevel([0, 1])
        for (kind, tightness), part in text.groupby(level=[0, 1], sort=False)
    }
    for first in range(0, len(titled), 2):
        shown = dict(list(titled.items())[first : first + 2])
        title = "Table 2. Mean (sd) of the structural parameters, by volatility and tightness"
        report.table(title if first == 0 else "Table 2, continued", pd.concat(shown, axis=1))


def _convergence(report: Report, checks: dict[tuple[str, str], dict[str, Any]]) -> None:
    rows = pd.MultiIndex.from_tuples(checks, names=["volatility", "tightness"])
    names = ["max_r_hat", "min_ess_bulk", "divergences"]
    table = pd.DataFrame(list(checks.values()), rows, names)
    report.table("The worst R-hat and bulk ESS of each fit", table)
    good = (table["max_r_hat"] <= LARGEST_RHAT) & (table["min_ess_bulk"] >= SMALLEST_ESS)
    report.say(f"{good.sum()} of {len(table)} fits converged.")
    report.csv("convergence.csv", table)


def _variants(yields: pd.DataFrame) -> Iterator[tuple[str, str, models.Model]]:
    for label, tightness in reversed(TIGHTNESS.items()):
        for volatility in ("constant", "common"):
            model = models.NoArbitrageVAR(yields, volatility=volatility, tightness=tightness)
            yield volatility, label, model
    yield "constant", "estimated, zero mean", forecasts.ZeroMeanVAR(yields, volatility="constant")


def _in_sample(options: Options, report: Report, yields: pd.DataFrame) -> None:
    fits, columns, checks = {}, {}, {}
    for volatility, label, model in _variants(yields):
        report.say(f"Fitting with {volatility} volatility and tightness {label}")
        idata = model.fit(**options.sampling)
        posterior, draws = idata["posterior"].to_dataset(), ("chain", "draw")
        columns[volatility, label] = _column(posterior.mean(draws), posterior.std(draws))
        checks[volatility, label] = posterior.attrs
        if label == "estimated":
            fits[volatility] = idata
    best = models.AffineModel(yields).mle()
    columns["affine", "mle"] = _column(best.estimates, best.standard_errors)
    _table1(report, fits)
    _table2(report, columns)
    likelihood.run(report, yields)
    _convergence(report, checks)
    figure = diagnostics.plot_volatility(fits["common"])
    figure.axes[0].set_yscale("linear")
    report.figure("figure2.png", figure)
    report.figure("figure3.png", diagnostics.plot_volatility(fits["common"], by_series=True))


def run(options: Options) -> None:
    parts = {"estimates": (FILES, _in_sample), "forecasts": (forecasts.FILES, forecasts.run)}
    chosen = [part for name, part in parts.items() if options.part in (name, "all")]
    report = options.report(name for files, _ in chosen for name in files)
    yields = sample(options, report)
    for _, work in chosen:
        work(options, report, yields)
    report.close()
