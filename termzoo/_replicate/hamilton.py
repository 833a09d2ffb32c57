"""Hamilton (1988), Journal of Economic Dynamics and Control: Tables 2-7 and Figure 1.

The models work in percent a year. The paper quotes the short rate by the quarter and the long rate
by the half-year, and leaves 2 pi out of its likelihoods; results are converted to match.
"""

from typing import Any

import numpy as np
import pandas as pd

from termzoo import data, diagnostics, models
from termzoo._replicate._options import Options, published
from termzoo._report import Report

FILES = (*(f"table{n}.csv" for n in range(2, 8)), "real_yield.csv", "figure1.png")
PAPER_LOGLIKE = {"1": 450.27, "2": 436.86, "3": 482.12, "4": 508.26, "5": 514.18}
PAPER_TABLE_5 = {
    ("to 1987Q3", "level"): (0.1928, 26.21),
    ("to 1987Q3", "arch"): (0.4697, 21.62),
    ("to 1987Q3", "regime"): (0.4845, 27.15),
    ("to 1979Q3", "level"): (0.0288, 5.30),
    ("to 1979Q3", "arch"): (0.241, 3.85),
}
SPECIFICATIONS: dict[str, dict[str, Any]] = {
    "1": {"regimes": 1, "restricted": False},
    "2": {"regimes": 1},
    "3": {"restricted": False, "regime_terms": False},
    "4": {},
    "5, joint": {"restricted": False},
}
TESTS = {
    "restrictions, linear (2 in 1)": ("2", "1"),
    "regimes (1 in 3)": ("1", "3"),
    "restrictions, regimes (4 in 5, joint)": ("4", "5, joint"),
}
SHORT_RATE = ["regime_mean", "ar", "shock_sd", "stay_probability"]
LAGS = 4


def five_models(short: pd.Series, long: pd.Series) -> dict[str, models.MLEResult]:
    """Fit annual rates. The paper's model 5 holds the short rate's parameters at model 4's."""
    fits = {n: models.RegimeSwitchingEH(short, long, **o).mle() for n, o in SPECIFICATIONS.items()}
    held = {name: fits["4"].estimates[name].to_numpy() for name in SHORT_RATE}
    fits["5"] = models.RegimeSwitchingEH(short, long, restricted=False, priors=held).mle(starts=1)
    return dict(sorted(fits.items()))


def paper_loglike(fit: models.MLEResult, dates: int) -> float:
    return fit.loglike + (dates - LAGS) * np.log(4 * 2 * 2 * np.pi)


def paper_parameters(fit: models.MLEResult, per_year: float) -> pd.DataFrame:
    """Give the estimates and their errors as the paper names and scales them."""
    labels, rows = fit.covariance.index, {}

    def add(name: str, scale: float, plus: str, minus: str = "") -> None:
        weights = scale * ((labels == plus).astype(float) - (labels == minus))
        used = weights != 0
        variance = weights[used] @ fit.covariance.loc[used, used].to_numpy() @ weights[used]
        rows[name] = weights[used] @ fit.summary().estimate[used], np.sqrt(variance)

    add("alpha0", 1 / per_year, "regime_mean[0]")
    add("alpha1", 1 / per_year, "regime_mean[1]", "regime_mean[0]")
    add("p", 1, "stay_probability[1]")
    add("q", 1, "stay_probability[0]")
    add("omega0", 1 / per_year, "shock_sd[0]")
    add("omega1", 1 / per_year, "shock_sd[1]", "shock_sd[0]")
    for lag in range(1, LAGS + 1):
        add(f"phi{lag}", 1, f"ar[{lag}]")
    if "long_sd" in labels:
        add("kappa", 1 / 2, "long_intercept")
        add("sigma", 1 / 2, "long_sd")
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "standard_error"])


def printed(table: str) -> pd.DataFrame:
    return published("hamilton_estimates", ["table", "parameter"]).loc[table]


def lagged_probabilities(short: pd.Series, table: str) -> pd.DataFrame:
    """Give P(regime 1 at t - j | data to t) at the parameters that a table prints."""
    p = printed(table).estimate
    values = {
        "regime_mean": [p.alpha0, p.alpha0 + p.alpha1],
        "shock_sd": [p.omega0, p.omega0 + p.omega1],
        "stay_probability": [p.q, p.p],
        "ar": p.filter(like="phi"),
    }
    model = models.RegimeSwitchingAR(short)
    columns = {
        str(j): model.regime_probabilities(values, lag=j).sel(regime=1).to_series().shift(j)
        for j in range(LAGS + 1)
    }
    frame = pd.DataFrame(columns).iloc[LAGS:]
    return frame.set_axis(frame.index.to_period("Q").astype(str))


def _beside(report: Report, name: str, title: str, paper: Any, ours: Any, digits: int = 4) -> None:
    both = pd.concat({"paper": paper, "ours": ours}, axis=1)
    report.table(title, both, digits)
    report.csv(name, both)


def _probabilities(report: Report, short: pd.Series, number: int, source: str) -> None:
    paper, ours = (
        published(f"hamilton_table{number}", ["date"]),
        lagged_probabilities(short, source),
    )
    both = pd.concat({"paper": paper, "ours": ours}, axis=1)
    report.csv(f"table{number}.csv", both)
    title = (
        f"Table {number}. P(regime 1 at t - j | data to t), j = 0-4, at Table {source}'s parameters"
    )
    report.table(title, both.loc["1979Q3":"1983Q4"])
    gaps = (ours - paper).abs().stack().dropna()
    report.say(
        f"Over all {len(gaps)} legible cells the largest gap is {gaps.max():.4f}, and "
        f"{(gaps > 0.002).sum()} are above 0.002. The file has every row."
    )


def _summary(fits: dict[str, models.MLEResult], dates: int) -> pd.DataFrame:
    rows = {
        name: (
            fit.parameters + 10 * (name == "5"),
            paper_loglike(fit, dates),
            fit.estimates["long_sd"].item() / 2,
        )
        for name, fit in fits.items()
    }
    return pd.DataFrame.from_dict(
        rows, "index", columns=["parameters", "log likelihood", "long-rate sd"]
    ).rename_axis("model")


def _tests(report: Report, fits: dict[str, models.MLEResult]) -> None:
    for label, (null, alternative) in TESTS.items():
        test = diagnostics.likelihood_ratio(fits[null], fits[alternative])
        report.say(
            f"LR test of {label}: {test.statistic:.2f} on {test.dof} dof, p = {test.p_value:.2g}"
        )
        if test.caveat:
            report.say(f"  {test.caveat}")
    report.say(
        f"The paper's two-step 4 against 5: {2 * (fits['5'].loglike - fits['4'].loglike):.2f} on 8 dof"
    )


def real_long_rate(
    options: Options, report: Report, short: pd.Series
) -> tuple[pd.Series, pd.Series]:
    daily = options.research_data("us_rates_first_day_of_quarter.csv")
    if daily is not None:
        return short, daily["DGS10"]
    report.say(
        "\nNo --data folder: using bundled averages over each quarter's first month for both rates."
    )
    monthly = data.load("us_rates").loc["1962":"1987-07"].iloc[::3]
    return data.discount_to_yield(monthly["TB3MS"]), monthly["GS10"]


def run(options: Options) -> None:
    report = Report(options.output, FILES, options.overwrite)
    table1 = data.load("hamilton_1988")
    short = table1["short"].rename("Three-month bill yield, percent a quarter")
    fits = five_models(4 * short, 2 * table1["long_as_printed"])
    paper = pd.DataFrame({"log likelihood": PAPER_LOGLIKE})
    _beside(
        report,
        "table2.csv",
        "Table 2. The five models on the printed data",
        paper,
        _summary(fits, len(short)),
        3,
    )
    _tests(report, fits)

    model = models.RegimeSwitchingAR(short)
    best = model.mle()
    _beside(
        report,
        "table3.csv",
        "Table 3. The short rate alone",
        printed("3"),
        paper_parameters(best, 1),
    )
    _probabilities(report, short, 4, "3")
    filtered = model.regime_probabilities(best, lag=0).sel(regime=1)
    tests = {
        "to 1987Q3": diagnostics.heteroskedasticity_tests(short, LAGS, filtered),
        "to 1979Q3": diagnostics.heteroskedasticity_tests(short[:"1979-09"], LAGS),
    }
    paper = pd.DataFrame.from_dict(PAPER_TABLE_5, "index", columns=["slope", "statistic"])
    ours = pd.concat(tests, names=["sample"])[["slope", "statistic", "p_value"]]
    _beside(
        report, "table5.csv", "Table 5. Heteroskedasticity tests", paper.set_axis(ours.index), ours
    )
    _beside(
        report,
        "table6.csv",
        "Table 6. Both rates, restricted",
        printed("6"),
        paper_parameters(fits["4"], 4),
        5,
    )
    _probabilities(report, short, 7, "6")
    report.figure("figure1.png", diagnostics.plot_regimes(short, model.regime_probabilities(best)))

    fits = five_models(*real_long_rate(options, report, 4 * short))
    summary = _summary(fits, len(short))
    report.table(
        "The printed long rate is half the bill's discount rate. With the real ten-year yield:",
        summary,
    )
    report.csv("real_yield.csv", summary)
    _tests(report, fits)
    report.close()
