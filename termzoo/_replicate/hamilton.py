"""Hamilton (1988), Journal of Economic Dynamics and Control: Tables 2-7 and Figure 1.

The models work in percent a year. The paper quotes the short rate by the quarter and the long rate
by the half-year, and leaves 2 pi out of its likelihoods; results are converted to match.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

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
}
STARTS = 150
SHORT_RATE = ["regime_mean", "ar", "shock_sd", "stay_probability"]
LAGS = 4


def search(short: pd.Series, long: pd.Series, starts: int) -> dict[str, models.MLEResult]:
    """Fit models 1-4 to annual rates, from their default starts."""
    return {
        name: models.RegimeSwitchingEH(short, long, **options).mle(
            1 if "regimes" in options else starts
        )
        for name, options in SPECIFICATIONS.items()
    }


def with_model_5(
    short: pd.Series, long: pd.Series, fits: dict[str, models.MLEResult]
) -> dict[str, models.MLEResult]:
    """The paper's model 5 frees the long rate's slopes but holds the short rate at model 4."""
    held = {name: fits["4"].estimates[name].to_numpy() for name in SHORT_RATE}
    return fits | {"5": models.RegimeSwitchingEH(short, long, restricted=False, priors=held).mle(1)}


def nearest(best: models.MLEResult, table: str, per_year: float) -> models.MLEResult:
    """Among the local maxima that a search met, give the one closest to a table's estimates."""
    paper = printed(table)

    def distance(fit: models.MLEResult) -> float:
        gaps = paper_parameters(fit, per_year).estimate - paper.estimate
        return float(((gaps / paper.standard_error) ** 2).sum())

    return min((best, *best.other_maxima), key=distance)


def as_in_paper(fits: dict[str, models.MLEResult]) -> dict[str, models.MLEResult]:
    return fits | {"3": nearest(fits["3"], "3", 4), "4": nearest(fits["4"], "6", 4)}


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
    for label, null, alternative in (
        ("the linear restrictions", "2", "1"),
        ("one regime", "1", "3"),
        ("the restrictions with regimes", "4", "5, joint"),
    ):
        if alternative in fits:
            test = diagnostics.likelihood_ratio(fits[null], fits[alternative])
            report.say(
                f"LR test of {label} ({null} against {alternative}): "
                f"{test.statistic:.2f}, {test.dof} dof, p = {test.p_value:.2g}"
            )
            if test.caveat:
                report.say(f"  {test.caveat}")
    statistic = 2 * (fits["5"].loglike - fits["4"].loglike)
    report.say(
        f"The paper's two-step test (4 against 5): {statistic:.2f}, 8 dof, p = {chi2.sf(statistic, 8):.2g}"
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
    report = options.report(FILES)
    table1 = data.load("hamilton_1988")
    short = table1["short"].rename("Three-month bill yield, percent a quarter")
    annual = 4 * short, 2 * table1["long_as_printed"]
    report.say(
        f"Searching from {STARTS} default starts. The likelihoods have many local maxima, and the "
        "paper's are not the highest. 'ours' is the one found nearest to the printed estimates."
    )
    highest = search(*annual, STARTS)
    fits = with_model_5(*annual, as_in_paper(highest))
    ours = _summary(fits, len(short))
    ours["highest found"] = _summary(with_model_5(*annual, highest), len(short))["log likelihood"]
    paper = pd.DataFrame({"log likelihood": PAPER_LOGLIKE})
    _beside(report, "table2.csv", "Table 2. The five models on the printed data", paper, ours, 3)
    _tests(report, fits)

    model = models.RegimeSwitchingAR(short)
    best = nearest(model.mle(STARTS), "3", 1)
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

    real = real_long_rate(options, report, 4 * short)
    fits = with_model_5(*real, search(*real, STARTS))
    fits["5, joint"] = models.RegimeSwitchingEH(*real, restricted=False).mle(STARTS)
    summary = _summary(fits, len(short))
    report.table(
        "The printed long rate is half the bill's discount rate. Highest maxima with the real yield:",
        summary,
    )
    report.csv("real_yield.csv", summary)
    _tests(report, fits)
    report.close()
