"""Bataa, Kim and Osborn (2006), A Further Examination of the Expectations Hypothesis."""

from typing import Any

import pandas as pd

from termzoo import data, diagnostics
from termzoo._replicate import _eh_corrections
from termzoo._replicate._options import Options, published
from termzoo._report import Report

SAMPLES = {
    "1952-1978": ("mcculloch_kwon_monthly.csv", "mcculloch_kwon"),
    "1982-2003": ("liu_wu_monthly.csv", "us_yields"),
}
CRITERIA, INNER = ("sic", "aic"), 10_000
TABLES = {
    "Tables 1-3. Lag order, ARCH, autocorrelation and stationarity steps": [
        "lags",
        "arch",
        "autocorrelation",
        "stationarity_steps",
    ],
    "Table 4. Statistics and bootstrap p-values": ["lm", "lm_bootstrap", "wald", "wald_bootstrap"],
}
FILES = (
    *(f"{name}.csv" for name in ("tables", "agreement", "readings", "readings_by_pair")),
    *(f"{criterion}_{sample}.png" for criterion in CRITERIA for sample in SAMPLES),
)


def _yields(options: Options, report: Report, sample: str) -> pd.DataFrame:
    research, bundled = SAMPLES[sample]
    yields = options.research_data(research)
    if yields is None:
        report.say(f"No --data folder: {sample} uses the bundled {bundled}, with fewer maturities.")
        yields = data.load(bundled)
    elif sample == "1982-2003":
        report.say("The paper's 1982-2003 yields are not available: using those of Liu and Wu.")
    return yields.loc[sample[:4] : sample[5:]]


def _agreement(paper: pd.DataFrame, ours: pd.DataFrame) -> dict[str, Any]:
    """Compare the legible cells: statistics where the lag orders agree, and decisions everywhere."""
    same = (paper["lags"] == ours["lags"]).fillna(False)
    found: dict[str, Any] = {"pairs": len(ours), "same lags": same.sum()}
    for name in ("lm", "wald", "arch", "autocorrelation"):
        found[f"{name}: median gap, %"] = 100 * (ours[name] / paper[name] - 1)[same].abs().median()
    for name in ("lm", "wald"):
        both = pd.concat([paper[f"{name}_bootstrap"], ours[f"{name}_bootstrap"]], axis=1).dropna()
        first, second = both.round(2).to_numpy().T
        found[f"{name}: mean gap in p"] = abs(first - second).mean()
        found[f"{name}: same decision at 5%"] = (
            f"{sum((first < 0.05) == (second < 0.05))} of {len(both)}"
        )
    found["not converged or unstable"] = (ours["outcome"] != "ok").sum()
    found["failed replications"] = ours["failures"].sum()
    return found


def _printed(criterion: str, sample: str, yields: pd.DataFrame) -> pd.DataFrame:
    """Give one of the paper's panels, for the pairs that we have yields for."""
    printed = published("eh_test", ["criterion", "sample"]).sort_index(kind="stable")
    paper = printed.loc[criterion, sample].set_index(["short", "long"])
    return paper[[set(pair) <= set(yields.columns) for pair in paper.index]].sort_index()


def _panel(
    options: Options, report: Report, yields: pd.DataFrame, criterion: str, sample: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    paper, inner = _printed(criterion, sample, yields), options.draws or INNER
    ours = diagnostics.eh_test_grid(
        yields[sorted({months for pair in paper.index for months in pair})],
        paper.index,
        lags=criterion,
        inner_replications=inner,
        random_seed=options.seed,
        cores=options.cores,
        executor=options.executor,
        cache=options.output / "cache",
    )
    both = pd.concat({"paper": paper, "ours": ours}, axis=1).swaplevel(axis=1)
    for title, names in TABLES.items():
        shown = both[[(name, source) for name in names for source in ("paper", "ours")]]
        shown = shown.join(both[["outcome"]]) if "lm" in names else shown
        report.table(f"{title}: {criterion.upper()}, {sample}, 399 x {inner}", shown, 2)
    report.figure(f"{criterion}_{sample}.png", diagnostics.plot_eh_grid(ours))
    return both, _agreement(paper, ours)


def _readings(options: Options, report: Report, yields: pd.DataFrame) -> None:
    paper = pd.concat([_printed(criterion, "1952-1978", yields) for criterion in CRITERIA])
    pairs = _eh_corrections.by_pair(yields, paper, options.draws or INNER, options.seed)
    summary = _eh_corrections.summary(pairs)
    report.table("Other readings of 1952-1978, at the paper's lag orders", summary, 1)
    report.say(
        "The paper's steps appear when the companion matrix's identity blocks are counted as bias, "
        "and its statistics when the sample also ends a month early. The tables above do neither."
    )
    report.csv("readings.csv", summary)
    report.csv("readings_by_pair.csv", pairs)


def run(options: Options) -> None:
    report = options.report(FILES)
    yields = {sample: _yields(options, report, sample) for sample in SAMPLES}
    panels, agreement = {}, {}
    for sample in SAMPLES:
        for criterion in CRITERIA:
            key = criterion, sample
            panels[key], agreement[key] = _panel(options, report, yields[sample], *key)
    overall = pd.DataFrame(agreement).sort_index(axis=1).rename_axis("measure")
    report.table("Agreement with the paper", overall, 2)
    report.say("A blank in the paper's column is illegible in our copy, or a failure there.")
    report.csv("tables.csv", pd.concat(panels, names=["criterion", "sample"]))
    report.csv("agreement.csv", overall)
    _readings(options, report, yields["1952-1978"])
    report.close()
